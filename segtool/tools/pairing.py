"""Pairs masks, or images, with their ground truth by name."""

import os
import re
from collections import defaultdict
from collections.abc import Callable

from segtool.batch.inputs import find_inputs
from segtool.batch.naming import Input, name_key, without_extension
from segtool.errors import UsageError
from segtool.jobs.masks.sinks import FIGURE_ENDING

_MARKERS = r"(est)?gt|ground[ _-]?truth|truth|masks?|labels?|bin"
_MARKER = re.compile(rf"[ ._-]({_MARKERS})\Z|(?<![^/\\])gt[_-]")


def _exact(item: Input) -> str:
    return name_key(without_extension(item.relative))


def _unmarked(item: Input) -> str:
    return _MARKER.sub("", _exact(item).removesuffix(".ome"))


def images_in(path: str) -> list[Input]:
    if not os.path.exists(path):
        raise UsageError(f"{path}: no such file or folder; check the path")
    discovery = find_inputs([path])
    found = [item for item in discovery.inputs if not item.path.endswith(FIGURE_ENDING)]
    if discovery.problems or not found:
        raise UsageError("; ".join(discovery.problems) or f"no images found in {path}")
    return found


def pair_by_name(
    ours: list[Input], truths: list[Input]
) -> tuple[list[tuple[Input, Input]], list[Input], list[Input]]:
    """Return the pairs, and the rest of each side. A name that fits several stays unpaired."""
    pairs = []
    keys: list[Callable[[Input], str]] = [
        _exact,
        _unmarked,
        lambda item: os.path.basename(_unmarked(item)),
    ]
    for key in keys:
        groups: dict[str, tuple[list[Input], list[Input]]] = defaultdict(lambda: ([], []))
        for side, items in enumerate((ours, truths)):
            for item in items:
                groups[key(item)][side].append(item)
        ours, truths = [], []
        for left, right in groups.values():
            # Folders may differ only where one side has none.
            if len(left) == len(right) == 1 and (
                key in keys[:2] or not all(os.path.dirname(i.relative) for i in left + right)
            ):
                pairs.append((left[0], right[0]))
            else:
                ours += left
                truths += right
    return sorted(pairs), ours, truths
