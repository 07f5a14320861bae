"""JPEG. Only the first picture counts: what follows it is a preview, a gain map or a video."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import simplejpeg

from segtool.files.frame import (
    Dpi,
    Frame,
    ReadOptions,
    corrupt,
    exif_resolution,
    tagged_resolution,
    truncated,
)
from segtool.files.readers.headers import FRAME_MARKERS, jpeg_segments

_JFIF = 0xE0
_EXIF = 0xE1
_LOST_DATA = re.compile("premature end|bad huffman|bad arithmetic|instead of RST", re.IGNORECASE)


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    size: tuple[int, ...] = ()
    dpi: Dpi | None = None
    tags: dict[int, Any] = {}
    for marker, body in jpeg_segments(file):
        if marker in FRAME_MARKERS:
            size = struct.unpack_from(">BHHB", body)
            reading.check_size(size[2], size[1])
        elif marker == _JFIF and body.startswith(b"JFIF\0") and len(body) >= 12:
            unit, x, y = struct.unpack_from(">BHH", body, 7)
            dpi = tagged_resolution(x, y, unit + 1)
        elif marker == _EXIF and body.startswith(b"Exif\0") and not tags:
            from segtool.files.readers.pillow import exif_tags

            tags = exif_tags(body)
    if not size:
        raise corrupt("it has no frame header")
    bits, height, width, colors = size
    dpi = dpi or exif_resolution(tags)
    yield [
        Frame(
            width,
            height,
            3 * colors,
            lambda: _decode(file, bits, colors, reading),
            dpi,
            tags.get(0x0112),
        )
    ]


def _decode(file: BinaryIO, bits: int, colors: int, reading: ReadOptions) -> np.ndarray:
    file.seek(0)
    data = file.read()
    if bits != 8:
        if data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda"):
            raise truncated()
        from imagecodecs import jpeg_decode

        return reading.gray(jpeg_decode(data), 2**bits - 1)
    # JPEG stores luma, and decoding only that takes a third of the time of going through RGB.
    space = "CMYK" if colors == 4 else "GRAY" if reading.channel == "luma" or colors == 1 else "RGB"
    try:
        # Strict, because libjpeg otherwise paints what is missing gray and calls it a warning.
        samples = simplejpeg.decode_jpeg(data, space, strict=True)
        if space == "GRAY" and colors == 3 and reading.all_channels:
            return np.dstack([samples, simplejpeg.decode_jpeg(data, "RGB", strict=True)])
        if colors != 4:
            return reading.gray(samples)
    except ValueError as error:
        if _LOST_DATA.search(str(error)):
            raise truncated() if "end of JPEG file" in str(error) else corrupt(error) from None
    # Pillow knows the two conventions of CMYK, odd subsampling, and which flaws do no harm.
    from PIL.JpegImagePlugin import JpegImageFile

    from segtool.files.readers.pillow import gray_of

    return gray_of(JpegImageFile(io.BytesIO(data)), reading)
