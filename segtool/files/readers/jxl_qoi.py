"""JPEG XL and QOI, which imagecodecs decodes whole."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np
from imagecodecs import jpegxl_decode, qoi_decode

from segtool.files.frame import Frame, ReadOptions, truncated
from segtool.files.readers.headers import claimed_sizes

_QOI_END = bytes(7) + b"\1"


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    is_qoi = file.read(4) == b"qoif"
    width, height = struct.unpack(">II", file.read(8)) if is_qoi else claimed_sizes(file)[0][:2]
    reading.check_size(width, height)
    file.seek(0)
    data = file.read()
    if is_qoi:
        if _QOI_END not in data[14:]:  # the decoder would repeat the last pixel
            raise truncated()
        yield [Frame(width, height, 8, lambda: reading.gray(qoi_decode(data)))]
        return

    def decode(index: int) -> np.ndarray:
        return reading.gray(jpegxl_decode(data, index=index, numthreads=1) if index else first)

    first, count = jpegxl_decode(data, index=0, numthreads=1), 1
    while _has_frame(data, count, first):  # the header of an animation does not count its frames
        count += 1
        reading.check_pages(count)
    yield [Frame(width, height, 32, partial(decode, index)) for index in range(count)]


def _has_frame(data: bytes, index: int, like: np.ndarray) -> bool:
    """Probe for a frame. Beyond the last one, the decoder leaves its output unchanged."""
    try:
        return any(
            (
                jpegxl_decode(data, index=index, numthreads=1, out=np.full_like(like, fill)) != fill
            ).any()
            for fill in (0, 1)
        )
    except IndexError:
        return False
