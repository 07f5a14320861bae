"""Nikon ND2, with the `microscopy` extra. Each stage position is a series."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.lazy import extra
from segtool.files.frame import Frame, ReadOptions, ignored_warnings, truncated
from segtool.files.named_axes import Index, Series, all_indices, flat_index, frames_of
from segtool.files.streams import borrowed

_LAST_CHUNK = b"ND2 CHUNK MAP SIGNATURE"
_MOST_TIMES = 100


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    nd2 = extra("nd2", "microscopy", "reading ND2")
    file.seek(max(file.seek(0, 2) - 40, 0))
    if not file.read().startswith(_LAST_CHUNK):
        raise truncated()
    with ignored_warnings("nd2"), closing(nd2.ND2File(borrowed(file))) as image:
        yield frames_of([series_of(image, reading)], reading)


def series_of(image: Any, reading: ReadOptions) -> Series:
    sizes = {"series" if axis == "P" else axis: size for axis, size in image.sizes.items()}
    height, width, samples = (sizes.pop(axis, 1) for axis in "YXS")
    channels = sizes.pop("C", 1)
    reading.check_size(width, height)
    reading.check_buffer(width, height, channels * samples)

    def read(index: Index, reading: ReadOptions) -> np.ndarray:
        frame = image.read_frame(flat_index(sizes, index))
        plane = frame.reshape(channels, height, width, samples)[index["C"]]
        # The library gives the samples of a color camera as they are stored, with blue first.
        return reading.gray(np.array(plane[..., ::-1] if samples == 3 else plane[..., 0]))

    axes, planned = sizes | {"C": channels}, math.prod(sizes.values())
    # The library would give zeros for the frames of an acquisition that was stopped early.
    recorded = min(image.attributes.sequenceCount, planned)
    reading.check_pages(recorded * channels)
    warning = f"the acquisition ended after {recorded} of its {planned} frames"
    about = getattr(image.metadata, "channels", None) or []
    return Series(
        axes,
        width,
        height,
        (channels + 2) * samples * image.dtype.itemsize,
        read,
        _calibration(image, about, "Z" in sizes),
        [each.channel.name for each in about],
        stored=list(islice(all_indices(axes), recorded * channels)),
        warnings=((warning,) if recorded < planned else ()),
        is_color=samples == 3,
    )


def _calibration(image: Any, channels: list[Any], has_depth: bool) -> Calibration | None:
    # The library gives a size of 1 for an axis that has none.
    known = channels[0].volume.axesCalibrated if channels else (False,) * 3
    x, y, z = (size * bool(flag) for size, flag in zip(image.voxel_size(), known, strict=True))
    periods = [loop.parameters.periodMs for loop in image.experiment if loop.type == "TimeLoop"]
    period = sum(periods[:1]) or _recorded_period(image)
    return Calibration.of(x, y, z * has_depth, "µm", period / 1000)


def _recorded_period(image: Any) -> float:
    """Return the median milliseconds between time points, where no interval was planned."""
    loops = {axis: size for axis, size in image.sizes.items() if axis not in "CYXS"}
    if loops.get("T", 1) < 2:
        return 0
    stride = flat_index(loops, dict.fromkeys(loops, 0) | {"T": 1})
    frames = range(0, min(image.attributes.sequenceCount, stride * loops["T"]), stride)
    times = [image.frame_metadata(n).channels[0].time.relativeTimeMs for n in frames[:_MOST_TIMES]]
    return round(float(np.median(np.diff(times))), 3) if len(times) > 1 else 0
