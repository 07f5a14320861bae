"""JPEG 2000. Pillow reads the header, but would cut deep color down to 8 bits."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from imagecodecs import jpeg2k_decode
from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

from segtool.files.frame import Frame, ReadOptions, resolution, truncated
from segtool.files.readers.headers import claimed_sizes
from segtool.files.readers.pillow import gray_of


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    for size in claimed_sizes(file):  # the stream's own, which the outer header may understate
        reading.check_size(*size[:2])
        reading.check_buffer(*size)
    file.seek(0)
    header = Jpeg2KImageFile(file)

    def decode() -> np.ndarray:
        file.seek(0)
        data = file.read()
        # Coded data never holds these two markers, so the last tile must be followed by the end.
        if data.rfind(b"\xff\xd9") < data.rfind(b"\xff\x90\x00\x0a"):
            raise truncated()
        if header.mode in ("CMYK", "P", "PA"):
            return gray_of(header, reading)
        bits = (data[data.index(b"\xff\x4f\xff\x51") + 42] & 0x7F) + 1
        return reading.gray(jpeg2k_decode(data), 2**bits - 1)

    dpi = resolution(*header.info.get("dpi", (0, 0)))
    yield [Frame(*header.size, 8 * len(header.getbands()), decode, dpi)]
