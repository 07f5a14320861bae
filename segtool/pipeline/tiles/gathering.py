"""Gathers what a network has to say about its patches into the report of one image."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.methods.common.blank_paper import BLANK
from segtool.methods.diagnostics import Diagnostics, without_place
from segtool.pipeline.tiles.lazy_images import LazyImage

_MOST_BOXES = 50  # in one warning
_NOTHING_FOUND = (
    "the mask is empty, although the image has edges or texture; if they matter, raise --weight"
)
_SUMMED, _TYPICAL = ("dropped", "restored"), ("object_width", "stroke_width")


class Notes(NamedTuple):
    """What a method has said about one tile."""

    core: Box
    details: dict[str, Any]
    warnings: list[dict[str, Any]]
    is_blank: bool


def gather_patches(
    notes: list[Notes], objects: LazyImage, diagnostics: Diagnostics
) -> dict[str, Any]:
    """Add the warnings, each once with its places, and return the details."""
    details: dict[str, Any] = {}
    for each in notes:
        details |= each.details
    for name in details.keys() & {*_SUMMED, *_TYPICAL}:
        values = [each.details[name] for each in notes if each.details.get(name)] or [0]
        details[name] = sum(values) if name in _SUMMED else round(float(np.median(values)), 1)
    places, messages, everywhere = defaultdict[str, list[Box]](list), dict[str, str](), set()
    for each in notes:
        for warning in each.warnings:
            code, boxes = warning["code"], map(Box.from_report, warning.get("boxes", ()))
            if own := [box for box in boxes if _has_middle_in(box, each.core)]:
                places[code] += own
            elif code == "uncertain":
                places[code].append(each.core)
            elif code != "blank" and "boxes" not in warning:
                everywhere.add(code)
            messages.setdefault(code, without_place(warning))
    for code in (code for code in messages if code in everywhere or code in places):
        largest = sorted(places[code], key=lambda box: -box.area)[:_MOST_BOXES]
        diagnostics.warn(code, messages[code], largest)
    if not (diagnostics.warnings or objects.count_nonzero()):
        is_bare = all(each.is_blank for each in notes)
        diagnostics.warn(*(("blank", BLANK) if is_bare else ("uncertain", _NOTHING_FOUND)))
    return details | {"fields": len(notes), "empty_fields": sum(each.is_blank for each in notes)}


def _has_middle_in(box: Box, core: Box) -> bool:
    y, x = (box.top + box.bottom) // 2, (box.left + box.right) // 2
    return core.top <= y < core.bottom and core.left <= x < core.right
