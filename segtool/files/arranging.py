"""Arranges the frames of a file as `--axes`, `--project` and `--channel` ask."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from segtool.core.source import Box, Place, unnamed_axes_error
from segtool.errors import SegtoolError
from segtool.files.color_notes import Colors, colors_of, noted
from segtool.files.frame import Frame, ReadOptions
from segtool.files.stack_channels import select_channel


def arranged(frames: list[Frame], reading: ReadOptions) -> list[Frame]:
    if reading.axes:
        by_series = _grouped(frames, lambda place: place.get("series"))
        frames = [each for own in by_series for each in _with_axes(own, reading.axes)]
    if reading.project:
        stacks = _grouped(frames, lambda place: frozenset((place | {"Z": 0}).items()))
        frames = [_projected(stack, reading.project) for stack in stacks]
    return select_channel(frames, reading)


def _grouped(frames: list[Frame], key: Callable[[Place], object]) -> list[list[Frame]]:
    groups = defaultdict(list)
    for frame in frames:
        groups[key(frame.plane or {})].append(frame)
    return list(groups.values())


def _with_axes(frames: list[Frame], axes: str) -> list[Frame]:
    """Give the planes of one series other axes. Their order in the file stays."""
    first = frames[0]
    own = [axis for axis in first.plane or {} if axis != "series"]
    before, in_plane, after = axes.replace("S", "").partition("YX")
    # A letter after YX is for the samples of a pixel. Colors stay together in their plane.
    names = list(before + after * (not first.is_color))
    sizes = [max((frame.plane or {})[axis] for frame in frames) for axis in own] or [len(frames)]
    stored = first.stack_shape or tuple(sizes)
    if len(stored) != len(names):
        if own and own == [axis for axis in names if axis in own]:
            return frames  # the file agrees, and has only one plane along the other axes
        stored = tuple(size for size in stored if size > 1) or (1,) * len(names)
    has_samples = first.is_color or own[-1:] == ["C"]
    fits = in_plane and len(after) <= has_samples and len(stored) == len(names)
    if not fits or math.prod(stored) != len(frames):
        shape = "×".join(map(str, (*stored, first.height, first.width)))
        raise SegtoolError(
            f"it is stored as {shape}, which does not fit --axes {axes}; give one letter for each "
            "of those sizes, with YX for the rows and columns",
            "axes-mismatch",
        )
    series = {axis: n for axis, n in (first.plane or {}).items() if axis == "series"}
    long_axes = [axis for axis, size in zip(names, stored, strict=True) if size > 1]
    keeps_channels = [axis == "C" for axis in own] == [axis == "C" for axis in long_axes]
    indices = np.ndindex(*(size for size in stored if size > 1))
    return [
        replace(
            frame,
            plane=series | {a: n + 1 for a, n in zip(long_axes, index, strict=True)} or None,
            channel_name=frame.channel_name if keeps_channels else None,
            stack_shape=(),
        )
        for frame, index in zip(frames, indices, strict=True)
    ]


def _projected(stack: list[Frame], how: str) -> Frame:
    """Return one frame for the planes along Z. Plain pages count as Z."""
    first = stack[0]
    if first.has_unnamed_axes:
        raise unnamed_axes_error(first.stack_shape)
    if len({(frame.width, frame.height, frame.orientation) for frame in stack}) > 1:
        message = "its pages differ in size, so they are no Z stack; leave out --project"
        raise SegtoolError(message, "not-a-stack")
    decoders = [frame.decode_box for frame in stack if frame.decode_box]

    def decode_box(box: Box, colors: bool) -> np.ndarray:
        return _project((decode(box, colors) for decode in decoders), how)

    return replace(
        first,
        decode=lambda: _project((frame.decode() for frame in stack), how),
        decode_box=decode_box if len(decoders) == len(stack) else None,
        bytes_per_pixel=first.bytes_per_pixel + 16,
        plane={axis: n for axis, n in (first.plane or {}).items() if axis != "Z"} or None,
        calibration=first.calibration and first.calibration._replace(z=None),
        pdf_page=None,
    )


def _project(planes: Iterable[np.ndarray], how: str) -> np.ndarray:
    """Reduce the planes one at a time. Padding counts only where every plane has it."""
    total, counts = np.empty(0), np.zeros((), np.int32)
    for number, plane in enumerate(planes):
        values, is_valid = np.ma.getdata(plane), ~np.ma.getmask(plane)
        if how == "max":
            floor = -np.inf if values.dtype.kind == "f" else np.iinfo(values.dtype).min
            values = np.where(is_valid, values, values.dtype.type(floor))
            total = np.fmax(total, values) if number else values
        else:
            is_exact = how == "sum" and values.dtype.kind != "f"
            values = np.where(is_valid, values, 0).astype(np.int64 if is_exact else np.float64)
            total = total + values if number else values
        counts, colors = counts + is_valid, colors_of(plane)
    if how == "mean":
        total = total / np.maximum(counts, 1)
    if total.ndim == 3:
        white = colors.white * (number + 1 if how == "sum" else 1)
        total = noted(total, colors if how == "max" else Colors(total.dtype, white))
    return (
        total
        if counts.all()
        else np.ma.MaskedArray(total, np.broadcast_to(counts == 0, total.shape))
    )
