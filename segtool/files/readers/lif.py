"""Leica LIF, with the `microscopy` extra. Each of its images is a series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.lazy import extra
from segtool.files.frame import Frame, ReadOptions, ignored_warnings, require_length, unsupported
from segtool.files.named_axes import Index, Series, frames_of
from segtool.files.streams import borrowed

_MICROMETERS = 1e6  # in a meter


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    liffile = extra("liffile", "microscopy", "reading LIF")
    with ignored_warnings("liffile"), liffile.LifFile(borrowed(file)) as container:
        images = [image for image in container.images if not image.is_flim and image.ndim > 1]
        if not images:
            raise unsupported("a LIF file with no image in it", "export its data as TIFF first")
        all_series = [_series(image, file, reading) for image in images]
        if left_out := len(container.images) - len(images):
            warning = (
                f"{left_out} of its data sets are raw lifetime data or lines, and were not read"
            )
            all_series[0] = replace(all_series[0], warnings=(warning,))
        yield frames_of(all_series, reading)


def _series(image: Any, file: BinaryIO, reading: ReadOptions) -> Series:
    # The two axes of a plane are usually Y and X, but a vertical section has Z and X.
    (rows, height), (columns, width), *_ = (in_plane := image.frames.frame_sizes).items()
    axes = {axis: size for axis, size in image.sizes.items() if axis not in in_plane}
    # In a stack of vertical sections, it is Y that leads from plane to plane.
    stored = {"Z" if axis in ("X", "Y") and "Z" not in axes else axis: axis for axis in axes}
    axes = {axis: axes[own] for axis, own in stored.items()}
    reading.check_size(width, height)
    reading.check_buffer(width, height, in_plane.get("S", 1))
    reading.check_pages(max(axes.values(), default=1))
    require_length(file, image.memory_block.offset + image.nbytes)

    def read(index: Index, reading: ReadOptions) -> np.ndarray:
        return reading.gray(image.frame(**{stored[axis]: n for axis, n in index.items()}))

    def step(axis: str, factor: float) -> float | None:
        values = image.coords.get(axis, ())
        return factor * (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else None

    x, y = (step(axis, _MICROMETERS) if axis in "XYZ" else None for axis in (columns, rows))
    z = step(stored["Z"], _MICROMETERS) if "Z" in axes else None
    calibration = Calibration.of(x, y, z, "µm", step("T", 1) if "T" in axes else None)
    names = [name for name in image.coords.get("C", ()) if isinstance(name, str)]
    cost = 3 * in_plane.get("S", 1) * image.dtype.itemsize
    return Series(axes, width, height, cost, read, calibration, names, is_color="S" in in_plane)
