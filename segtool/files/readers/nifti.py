"""NIfTI-1 and NIfTI-2, with the `microscopy` extra. A plane's columns run along the first axis."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.lazy import extra
from segtool.files.frame import Frame, ReadOptions, corrupt, read_values, require_length, truncated
from segtool.files.named_axes import Index, Series, flat_index, frames_of

_AXES = "ZTCVW"  # the third to the seventh; the fifth holds the components of a vector
_LENGTHS = {1: "m", 3: "µm"}  # by their codes; every viewer takes an unknown unit for mm
_TIMES = {8: "s", 16: "ms", 24: "µs"}


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    nibabel = extra("nibabel", "microscopy", "reading NIfTI")
    head = file.read(nibabel.Nifti2Header.sizeof_hdr)
    kind = nibabel.Nifti2Header if head[4:7] == b"n+2" else nibabel.Nifti1Header
    if len(head) < kind.sizeof_hdr:
        raise truncated()
    header = kind(head[: kind.sizeof_hdr], check=False)
    width, height, *deeper = (*header.get_data_shape(), 1)[: max(2, int(header["dim"][0]))]
    axes, dtype = dict(reversed(list(zip(_AXES, deeper, strict=False)))), header.get_data_dtype()
    start, (slope, intercept) = (
        header.get_data_offset() or kind.single_vox_offset,
        header.get_slope_inter(),
    )
    if start < kind.sizeof_hdr or not dtype.itemsize:
        raise corrupt("its header is not valid")
    plane_bytes = width * height * dtype.itemsize

    def read(index: Index, reading: ReadOptions) -> np.ndarray:
        offset = start + flat_index(axes, index) * plane_bytes
        if dtype.names:  # RGB or RGBA
            return reading.gray(read_values(file, offset, "u1", (height, width, dtype.itemsize)))
        values = read_values(file, offset, dtype, (height, width))
        with np.errstate(all="ignore"):
            return reading.gray(nibabel.volumeutils.apply_read_scaling(values, slope, intercept))

    units, (x, y, z, t) = int(header["xyzt_units"]), (f"{n:.7g}" for n in header["pixdim"][1:5])
    time_unit = _TIMES.get(units & 0x38) if axes.get("T", 1) > 1 else None
    calibration = Calibration.of(
        x, y, deeper and z, _LENGTHS.get(units & 7, "mm"), time_unit and t, time_unit or "s"
    )
    series = Series(axes, width, height, 2 * dtype.itemsize + 8, read, calibration)
    found = frames_of([series], reading)
    require_length(file, start + math.prod(axes.values()) * plane_bytes)
    yield found
