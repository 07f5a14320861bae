"""Gives each input an output name of its own, before any work starts."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import count
from pathlib import PurePath
from typing import NamedTuple

from segtool.core.mask_formats import MASK_SUFFIXES
from segtool.files.streams import Members
from segtool.sinks.report import REPORT_ENDING

_PAGE_NUMBER = re.compile(r"-\d{4,}\Z")
STREAM = "-"  # standard input, or standard output


class Input(NamedTuple):
    """A path, whose part from `start` on is mirrored in the output folder."""

    path: str
    start: int
    members: Members | None = None  # with --combine, the files that `path` stands for
    image_name: str = ""  # likewise, what comes before the pattern

    @property
    def relative(self) -> str:
        if self.members:
            return self.image_name + os.path.splitext(self.members.present[0].name)[1]
        return "stdin" if self.path == STREAM else self.path[self.start :]


def name_key(name: str) -> str:
    """Return a key that is equal for names that a case-insensitive disk takes for one."""
    key = unicodedata.normalize("NFC", name).casefold()
    return name if key == name else key  # a million keys then share their names' memory


def without_extension(name: str) -> str:
    return os.path.splitext(name)[0]


def possible_stems(name: str) -> set[str]:
    """Return the stems that could have an output called `name`."""
    stem = without_extension(name)
    mask = re.sub(r"\.(explain|objects|ome|labels|cells|spots|overlay|preview|rois)\Z", "", stem)
    return {stem, mask, _PAGE_NUMBER.sub("", mask)}


def output_stems(
    inputs: list[Input], has_pages: Callable[[str], bool], infixes: tuple[str, ...] = ()
) -> list[str]:
    """Return the stem of each input. `has_pages(path)` says whether it will give numbered files."""
    stems = [without_extension(item.relative) for item in inputs]
    uses = Counter(map(name_key, stems))
    # A name is also spoken for by a folder called b.png, or by an input called b-0001.
    folders = {parent for folder in set(map(os.path.dirname, uses)) for parent in _lineage(folder)}
    blocked = {without_extension(f) for f in folders if f.endswith((*MASK_SUFFIXES, REPORT_ENDING))}
    blocked |= {key.removesuffix(".explain") for key in uses if key.endswith(".explain")}
    for infix in infixes:  # with ".ome", both b and b.ome would give b.ome.tif
        blocked |= {key.removesuffix(infix) for key in uses if key.endswith(infix)}
    numbered = {_PAGE_NUMBER.sub("", key) for key in uses if _PAGE_NUMBER.search(key)}

    def is_blocked(key: str, item: Input) -> bool:
        return key in blocked or (key in numbered and has_pages(item.path))

    clashes = defaultdict(list)
    for index, stem in enumerate(stems):
        if uses[key := name_key(stem)] > 1 or is_blocked(key, inputs[index]):
            clashes[key].append(index)
    for indices in clashes.values():
        indices.sort(key=lambda index: inputs[index].path)
        for index, name in zip(indices, _tell_apart([inputs[i] for i in indices]), strict=True):
            choices = (f"{name}~{n}" if n > 1 else name for n in count(1))
            stems[index] = next(
                stem
                for stem in choices
                if name_key(stem) not in uses and not is_blocked(name_key(stem), inputs[index])
            )
            uses[name_key(stems[index])] = 1
    return stems


def _lineage(folder: str) -> list[str]:
    return [folder, *_lineage(os.path.dirname(folder))] if folder else []


def _tell_apart(group: list[Input]) -> list[str]:
    """Give clashing inputs distinct names, by the fewest parent folders or else by extension."""
    parents = [PurePath(os.path.abspath(item.path[: item.start])).parts[1:] for item in group]
    choices = (
        [
            os.path.join(*above[max(0, len(above) - depth) :], item.relative)
            for above, item in zip(parents, group, strict=True)
        ]
        for depth in range(max(map(len, parents)) + 1)
    )
    names = max(choices, key=lambda names: len(set(map(name_key, names))))
    uses = Counter(name_key(without_extension(name)) for name in names)
    return [
        without_extension(name)
        if name != item.relative and uses[name_key(without_extension(name))] == 1
        else name
        for name, item in zip(names, group, strict=True)
    ]
