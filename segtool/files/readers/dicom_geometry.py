"""Where the frames of a DICOM file lie in space and time."""

from collections import Counter
from typing import Any

import numpy as np

from segtool.core.calibration import Calibration
from segtool.files.named_axes import Index

_AXES = {"series": "StackID", "T": "TemporalPositionIndex", "Z": "InStackPositionNumber"}


def frame_field(image: Any, index: int, group: str, name: str) -> Any:
    """Return a field of one frame. An enhanced file keeps it in a group, for each frame or all."""
    own = image.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]
    for groups in (*own, *image.get("SharedFunctionalGroupsSequence", [])):
        for item in groups.get(group, []):
            if item.get(name) is not None:
                return item.get(name)
    return image.get(name)


def frame_indices(image: Any, count: int) -> list[Index]:
    """Return each frame's position along the axes. Frames at one position differ in axis I."""
    columns = {}
    for axis, name in _AXES.items():
        values = [frame_field(image, n, "FrameContentSequence", name) for n in range(count)]
        if None not in values and len(distinct := sorted(set(values))) > 1:
            ranks = {value: rank for rank, value in enumerate(distinct)}
            columns[axis] = [ranks[value] for value in values]
    is_movie = "FrameTime" in image or "FrameTimeVector" in image
    rest = "T" if is_movie and "T" not in columns else "I" if "Z" in columns else "Z"
    seen, indices = Counter[tuple[int, ...]](), []
    for number in range(count):
        index = {axis: column[number] for axis, column in columns.items()}
        indices.append(index | {rest: seen[key := tuple(index.values())]})
        seen[key] += 1
    return indices


def calibrations(
    image: Any, indices: list[Index]
) -> tuple[list[Calibration | None], tuple[str, ...]]:
    """Return each frame's calibration, and any warning about it."""
    gaps, found = _slice_gaps(image, indices), []
    times = np.atleast_1d(image.get("FrameTimeVector") or [])[1:]
    interval = image.get("FrameTime") or (np.mean(times) if times.size else None)
    for number, index in enumerate(indices):
        spacing, between, thickness = (
            frame_field(image, number, "PixelMeasuresSequence", name)
            for name in ("PixelSpacing", "SpacingBetweenSlices", "SliceThickness")
        )
        down, across = spacing or image.get("ImagerPixelSpacing") or (None, None)
        depth = gaps.get(index.get("series", 0), (None, 0))[0] or between or thickness
        found.append(Calibration.of(across, down, depth, "mm", interval, "ms"))
    is_uneven = any(deviation > 0.05 * gap for gap, deviation in gaps.values())
    return found, (
        ("its slices are unevenly spaced, so the median spacing is used",) if is_uneven else ()
    )


def _slice_gaps(image: Any, indices: list[Index]) -> dict[int, tuple[float, float]]:
    """Return for each series the median distance between slices, and its largest deviation."""
    offsets = np.atleast_1d(image.get("GridFrameOffsetVector") or [])
    positions: dict[int, dict[int, Any]] = {}
    for number, index in enumerate(indices):
        position = frame_field(image, number, "PlanePositionSequence", "ImagePositionPatient")
        position = [offsets[number]] if offsets.size == len(indices) else position
        if position is not None and "Z" in index:
            positions.setdefault(index.get("series", 0), {})[index["Z"]] = list(position)
    found = {}
    for series, slices in positions.items():
        points = np.array([slices[z] for z in sorted(slices)], float)
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        if gaps.size and (gap := round(float(np.median(gaps)), 6)) > 0:
            found[series] = gap, float(np.abs(gaps - gap).max())
    return found
