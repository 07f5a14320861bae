"""Turns a lazily read array with named axes into pages. All readers of stacks go through here."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Box
from segtool.files.frame import Dpi, Frame, ReadOptions, corrupt

Index = dict[str, int]  # a plane's position along each axis, counted from 0
BoxReader = Callable[[Index, ReadOptions, Box], np.ndarray]


@dataclass(frozen=True)
class Series:
    """One image of a file, with all its planes.

    `axes` has the size of each axis besides the two of a plane, slowest first. The usual names are
    T for time, Z for depth and C for channel. `read` returns one plane, which it has converted with
    `ReadOptions.gray`.
    """

    axes: dict[str, int]
    width: int
    height: int
    bytes_per_pixel: int  # the memory that reading a plane takes
    read: Callable[[Index, ReadOptions], np.ndarray]
    calibration: Calibration | None = None
    channel_names: Sequence[str | None] = ()
    stored: Sequence[Index] | None = None  # the planes that the file holds, if not the whole grid
    levels: int = 1  # in its pyramid
    dpi: Dpi | None = None
    orientation: Any = 1
    warnings: tuple[str, ...] = ()
    hint: str = ""
    is_color: bool = False
    reduction: tuple[float, float, float] = (1, 1, 1)
    read_box: BoxReader | None = None  # like `read`, if the format can decode a part of a plane


def all_indices(axes: dict[str, int]) -> Iterator[Index]:
    """Yield the index of each plane, in the order of a C array."""
    return (dict(zip(axes, index, strict=True)) for index in np.ndindex(*axes.values()))


def flat_index(axes: dict[str, int], index: Index) -> int:
    """Return the number of planes that come before `index` in a C array."""
    flat = 0
    for axis, size in axes.items():
        flat = flat * size + index[axis]
    return flat


def frames_of(all_series: Sequence[Series], reading: ReadOptions) -> list[Frame]:
    """Return a frame for each plane. If there are several series, they are numbered."""
    frames: list[Frame] = []
    for number, series in enumerate(all_series, 1):
        if min(series.axes.values(), default=1) < 1:
            raise corrupt("one of its axes is empty")
        count = math.prod(series.axes.values()) if series.stored is None else len(series.stored)
        reading.check_pages(len(frames) + count)
        reading.check_size(series.width, series.height, series.levels, bool(series.read_box))
        first = {"series": number} if len(all_series) > 1 else {}
        # Along a channel axis, --channel picks among the planes and not among their colors.
        has_channels = series.axes.get("C", 1) > 1
        within = replace(reading, channel="luma", all_channels=False) if has_channels else reading
        names = dict(enumerate(series.channel_names))
        for index in all_indices(series.axes) if series.stored is None else series.stored:
            plane = first | {axis: index[axis] + 1 for axis, n in series.axes.items() if n > 1}
            frames.append(
                Frame(
                    series.width,
                    series.height,
                    series.bytes_per_pixel,
                    partial(series.read, index, within),
                    dpi=series.dpi,
                    orientation=series.orientation,
                    plane=plane or None,
                    calibration=series.calibration,
                    channel_name=names.get(index.get("C", 0)),
                    levels=series.levels,
                    warnings=series.warnings,
                    hint=series.hint,
                    is_color=series.is_color,
                    reduction=series.reduction,
                    decode_box=series.read_box and partial(_box_of, series.read_box, index, within),
                )
            )
    return frames


def _box_of(
    read: BoxReader, index: Index, reading: ReadOptions, box: Box, colors: bool
) -> np.ndarray:
    return read(index, reading if colors else replace(reading, all_channels=False), box)
