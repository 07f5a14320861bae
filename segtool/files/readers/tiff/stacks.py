"""The axes of TIFF stacks: OME, Micro-Manager, ImageJ and the others that tifffile knows.

Each function returns no series for a file that is not of its kind, and raises `UnusableHeader` if
the header does not fit the file.
"""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.core.calibration import Calibration
from segtool.files.frame import corrupt
from segtool.files.named_axes import Series, flat_index
from segtool.files.readers.tiff.calibration import (
    imagej_calibration,
    maker_calibration,
    resolution_calibration,
)
from segtool.files.readers.tiff.imagej_values import value_calibration
from segtool.files.readers.tiff.ome_xml import OmeImage
from segtool.files.readers.tiff.planes import REDUCED, TiffPlanes

_UIC2 = 33629  # MetaMorph's tag with an entry for each plane


class UnusableHeader(Exception):
    """The pages can be read, but not as the stack that the header describes."""


def ome_series(planes: TiffPlanes, images: list[OmeImage], names_files: bool) -> list[Series]:
    all_series, found, used = planes.tiff.series, [], set()
    if len(all_series) != len(images) or any(series.kind != "ome" for series in all_series):
        raise UnusableHeader("it does not fit the pages")
    for series, image in zip(all_series, images, strict=True):
        missing = 0 if image.is_split else sum(page is None for page in series.pages)
        if missing and not names_files:
            raise corrupt("a plane that its header lists is missing")
        # Micro-Manager lists the planned planes, also of an acquisition that was stopped early.
        warnings = image.warnings + (
            (f"{missing} planes that its header lists are missing",) if missing else ()
        )
        found.append(
            planes.from_library(
                series,
                calibration=image.calibration or resolution_calibration(series.keyframe),
                channel_names=image.channel_names,
                warnings=warnings,
            )
        )
        used |= {page.index for level in series.levels for page in level.pages if page is not None}
    for index in sorted(set(range(len(planes.tiff.pages))) - used):
        if not (page := planes.page(index)).subfiletype & REDUCED and not planes.reading.level:
            warnings = ("its OME header does not describe this page",)
            found.append(replace(planes.from_pages(page, {}, {0: index}), warnings=warnings))
    return found


def micro_manager_series(planes: TiffPlanes) -> list[Series]:
    """Read the index of a file whose OME header is in another file of its acquisition."""
    about = planes.tiff.micromanager_metadata if planes.tiff.is_micromanager else None
    rows = [] if not about or about.get("IndexMap") is None else about["IndexMap"].tolist()
    numbers = {
        planes.tiff.pages.get(n).offset: n for n in range(len(planes.tiff.pages) * bool(rows))
    }
    indices = {
        numbers.get(row[4]): dict(zip(("C", "Z", "T", "series"), row, strict=False)) for row in rows
    }
    if not about or not rows or indices.keys() != set(numbers.values()):
        return []
    axes = {axis: 1 + max(i[axis] for i in indices.values()) for axis in ("series", "T", "Z", "C")}
    pages = {flat_index(axes, indices[number]): number for number in numbers.values()}
    if len(pages) < len(numbers):
        return []
    summary = about.get("Summary", {})
    size, depth = summary.get("PixelSize_um"), summary.get("z-step_um")
    calibration = Calibration.of(size, size, depth, "µm", summary.get("Interval_ms"), "ms")
    series = planes.from_pages(planes.page(0), axes, pages)
    return [replace(series, calibration=calibration, channel_names=summary.get("ChNames", ()))]


def imagej_series(planes: TiffPlanes) -> list[Series]:
    tiff, key = planes.tiff, planes.page(0)
    if not tiff.is_imagej:
        return []
    fields = tiff.imagej_metadata or {}
    count, stored = int(fields.get("images", 1)), len(tiff.pages)
    planes.reading.check_pages(count)
    if stored > count:
        raise UnusableHeader(f"its ImageJ header describes {count} of its {stored} pages")
    sizes = {
        axis: int(fields.get(name, 1))
        for axis, name in zip("TZC", ("frames", "slices", "channels"), strict=True)
    }
    order = str(fields.get("order", "czt")).upper()[::-1]  # it names the fastest axis first
    axes = {axis: sizes[axis] for axis in (order if sorted(order) == sorted(sizes) else sizes)}
    warnings: tuple[str, ...] = ()
    if math.prod(axes.values()) != count:
        if max(axes.values()) > 1 and sizes["C"] != key.samplesperpixel:
            warnings = ("the axes in its ImageJ header do not fit its pages, so all count as Z",)
        axes = {"Z": count}
    pages = {index: index for index in range(count)}
    series = planes.from_block(key, axes) if stored < count else planes.from_pages(key, axes, pages)
    try:
        if convert := value_calibration(fields, key.dtype if key.samplesperpixel == 1 else None):
            stored_values = series.read

            def read(*place: Any) -> np.ndarray:
                return convert(stored_values(*place))

            series = replace(series, read=read, read_box=series.read_box and read)
    except ValueError as error:
        warnings += (str(error),)
    return [replace(series, calibration=imagej_calibration(key, fields), warnings=warnings)]


def named_series(planes: TiffPlanes) -> list[Series]:
    """Read an LSM or FluoView stack, or an array that tifffile saved with the names of its axes."""
    tiff, key = planes.tiff, planes.page(0)
    description = key.shaped_description or ""
    has_names = '"axes"' in description and "truncated" not in description and len(tiff.pages) > 1
    if not (tiff.is_lsm or tiff.is_fluoview or has_names):
        return []
    all_series = [each for each in tiff.series if not each.keyframe.subfiletype & REDUCED]
    count = sum(not planes.page(n).subfiletype & REDUCED for n in range(len(tiff.pages)))
    if sum(map(len, all_series)) != count or any(
        set(each.axes) & set("IQ") or each.size != len(each) * each.keyframe.size
        for each in all_series
    ):
        return []
    return [planes.from_library(each, calibration=maker_calibration(tiff)) for each in all_series]


def hidden_axes(tiff: Any, key: Any) -> dict[str, int]:
    """Return the axes of a stack that has one directory for all its planes."""
    if key.index == 0 and tiff.is_stk and _UIC2 in key.tags and key.tags[_UIC2].count > 1:
        return {"T" if "T" in tiff.series[0].axes else "Z": key.tags[_UIC2].count}
    if not key.is_shaped or '"truncated": true' not in key.shaped_description:
        return {}
    about = json.loads(key.shaped_description)
    count = math.prod(about["shape"]) // key.size
    axes = dict(zip(about.get("axes", "").partition("Y")[0], about["shape"], strict=False))
    return axes if math.prod(axes.values()) == count and set(axes) <= set("TZC") else {"Z": count}
