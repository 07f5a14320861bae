"""`--combine`: groups the inputs whose names differ only in a pattern's fields."""

import os
import re
from collections import defaultdict
from itertools import islice, pairwise, product

from segtool.batch.naming import Input
from segtool.core.file_pattern import FilePattern, in_order
from segtool.errors import UsageError
from segtool.files.streams import Member, Members

Fields = dict[str, str]  # the text at each axis of the pattern
_MOST_CHANNELS = 100
_MOST_NAMED = 1000  # missing files


def combine_inputs(inputs: list[Input], pattern: FilePattern) -> list[Input]:
    """Return one input for each image. A file that does not match stays one of its own."""
    groups: dict[str, list[tuple[Input, Fields]]] = defaultdict(list)
    order: list[Input | str] = []
    for item in inputs:
        if found := pattern.match(item.path):
            order += [found[0]] if found[0] not in groups else []
            groups[found[0]].append((item, found[1]))
        else:
            order.append(item)
    if not groups:
        raise UsageError(
            f"--combine {pattern}: no input's name ends like that, such as {inputs[0].path}; the "
            "pattern must reach to the end of the name, with its extension"
        )
    expected = _channels_of(groups) if "C" in pattern.axes else {}
    numbered = _numbered(set(expected.values()))
    return [
        _image(each, groups[each], pattern, own := expected.get(each), numbered.get(own, []))
        if isinstance(each, str)
        else each
        for each in order
    ]


def _numbered(kinds: set[frozenset[str]]) -> dict[frozenset[str] | None, list[str]]:
    """Return the channels in the order of their numbers, which are the same in the whole batch.

    Where the names are each image's own, as with a serial number in them, they count for it alone.
    """
    every = in_order(frozenset[str]().union(*kinds))
    return {names: every if len(every) <= _MOST_CHANNELS else in_order(names) for names in kinds}


def _channels_of(groups: dict[str, list[tuple[Input, Fields]]]) -> dict[str, frozenset[str]]:
    """Return the channels that each image should have: those of its like in the same folder.

    Otherwise an image that lacks a file would have other numbers for its channels.
    """
    own = {prefix: frozenset(f["C"] for _, f in files) for prefix, files in groups.items()}
    kinds: dict[str, set[frozenset[str]]] = defaultdict(set)
    for prefix, names in own.items():
        kinds[os.path.dirname(prefix)].add(names)
    return {
        prefix: names.union(*(other for other in kinds[os.path.dirname(prefix)] if other & names))
        for prefix, names in own.items()
    }


def _image(
    prefix: str,
    files: list[tuple[Input, Fields]],
    pattern: FilePattern,
    expected: frozenset[str] | None,
    channels: list[str],
) -> Input:
    values = {}
    for axis in pattern.axes:
        texts = {fields[axis] for _, fields in files}
        values[axis] = in_order(expected or () if axis == "C" else _without_gaps(texts))
    ranked = values | ({"C": channels} if channels else {})
    ranks = {axis: {text: n for n, text in enumerate(own, 1)} for axis, own in ranked.items()}
    members = sorted(
        (
            Member(
                item.path,
                item.path,
                {axis: own[fields[axis]] for axis, own in ranks.items() if len(own) > 1},
                fields.get("C"),
            )
            for item, fields in files
        ),
        key=lambda member: list(member.place.values()),
    )
    present: dict[tuple[str, ...], str] = {}
    for item, fields in files:
        twin = present.setdefault(tuple(fields[axis] for axis in values), item.path)
        if twin != item.path:
            raise UsageError(
                f"--combine {pattern}: {twin} and {item.path} would be the same plane; put what "
                "tells them apart before the pattern, or into {C}, {Z} or {T}"
            )
    absent = (texts for texts in product(*values.values()) if texts not in present)
    missing = (prefix + pattern.filled(dict(zip(values, each, strict=True))) for each in absent)
    start = min(files[0][0].start, len(prefix))
    # What comes before the pattern names the image. If that is nothing, its folder does.
    folder, name = os.path.split(prefix[start:])
    name = name.rstrip("_-. ") or os.path.basename(os.path.abspath(prefix or ".")).strip("_-. ")
    group = Members(tuple(members), tuple(islice(missing, _MOST_NAMED)))
    return Input(prefix + pattern.text, start, group, os.path.join(folder, name or "combined"))


def _without_gaps(texts: set[str]) -> set[str]:
    """Add the numbers that are missing from a run with a regular step, such as 3 in 1, 2, 4."""
    if len(texts) < 3 or not all(re.fullmatch(r"-?[0-9]{1,9}", text) for text in texts):
        return texts
    numbers = sorted(map(int, texts))
    steps = [after - before for before, after in pairwise(numbers)]
    step = min(steps)
    if not step or any(each % step for each in steps):
        return texts
    full = range(numbers[0], numbers[-1] + 1, step)
    if len(full) > 1.5 * len(numbers):  # they are no counter, but perhaps times or depths
        return texts
    digits = min(len(text.lstrip("-")) for text in texts)
    return texts | {str(n).zfill(digits + (n < 0)) for n in set(full) - set(numbers)}
