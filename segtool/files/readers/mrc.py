"""MRC and CCP4 maps, with the `microscopy` extra. Rows stay in the order of the file."""

import math
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.lazy import extra
from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    read_values,
    require_length,
    truncated,
    unsupported,
)
from segtool.files.named_axes import Index, Series, flat_index, frames_of

_IMOD_STAMP = 1146047817
_IMOD_FIELDS = 152  # where its stamp and its flags are


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    mrcfile = extra("mrcfile", "microscopy", "reading MRC")
    layout = mrcfile.dtypes.HEADER_DTYPE
    if len(head := file.read(layout.itemsize)) < layout.itemsize:
        raise truncated()
    # The byte order stamp is often wrong, but only one order gives a small axis number and mode.
    headers = [np.frombuffer(head, layout.newbyteorder(order)) for order in "<>"]
    header: Any = min(
        (each.view(np.recarray).reshape(()) for each in headers),
        key=lambda each: sum(int(each[name]) % 2**32 for name in ("mode", "mapc", "nx", "ny")),
    )
    try:
        dtype = mrcfile.utils.data_dtype_from_header(header)
    except ValueError:
        raise unsupported(
            f"MRC mode {header.mode}", "convert it first, for example with newstack"
        ) from None
    if dtype.itemsize == 1 and _has_unsigned_bytes(head, header):
        dtype = np.dtype(np.uint8)
    *deeper, height, width = mrcfile.utils.data_shape_from_header(header)
    axes, start = (
        dict(zip("TZ"[2 - len(deeper) :], deeper, strict=True)),
        len(head) + int(header.nsymbt),
    )
    if start < len(head):
        raise corrupt("its extended header has a negative size")
    plane_bytes = height * width * dtype.itemsize

    def read(index: Index, reading: ReadOptions) -> np.ndarray:
        offset = start + flat_index(axes, index) * plane_bytes
        return reading.gray(read_values(file, offset, dtype, (height, width)))

    steps = [float(header.cella[axis]) / (int(header[f"m{axis}"]) or math.inf) for axis in "xyz"]
    order = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    if sorted(order) == [0, 1, 2]:
        steps = [steps[axis] for axis in order]
    x, y, z = (float(f"{step:.7g}") for step in steps)  # they are stored as 32-bit floats
    calibration = Calibration.of(x, y, z if deeper else None, "Å")
    found = frames_of([Series(axes, width, height, 3 * dtype.itemsize, read, calibration)], reading)
    require_length(file, start + len(found) * plane_bytes)
    yield found


def _has_unsigned_bytes(head: bytes, header: Any) -> bool:
    """MRC2014 has signed bytes. IMOD says so by a flag, and older files by their range."""
    stamp, flags = np.frombuffer(head, header.mode.dtype, 2, _IMOD_FIELDS)
    if stamp == _IMOD_STAMP:
        return not flags & 1
    return bool(header.dmin >= 0 and 127 < header.dmax <= 255)
