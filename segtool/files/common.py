"""BMP, GIF, WebP, AVIF and animated PNG, through imageio. Each frame of an animation is a page."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import imageio.v3 as iio
import numpy as np
from PIL import Image

from segtool.files.frame import Frame, Reading, resolution, truncated
from segtool.files.pillow import ORIENTATION, exif_tags

_FORMATS = ("BMP", "GIF", "PNG", "WEBP", "AVIF")
Image.MAX_IMAGE_PIXELS = None  # --max-pixels is the one limit


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    data = file.read()
    if data.startswith(b"GIF"):
        _check_gif(data, reading)
    # imageio decodes a frame before it tells its size, so the header comes straight from Pillow.
    with Image.open(io.BytesIO(data), formats=_FORMATS) as header:
        (width, height), about, kind = header.size, header.info, header.format
        reading.check_size(width, height)
        count = getattr(header, "n_frames", 1)
    reading.check_pages(count)
    dpi = resolution(*about.get("dpi", (0, 0)))
    turn = exif_tags(about.get("exif")).get(ORIENTATION)
    images: Any
    with iio.imopen(data, "r", plugin="pillow") as images:

        def decode(index: int) -> np.ndarray:
            if kind == "AVIF" and count == 1 and _has_deep_samples(data):
                return _deep_avif(data, reading)
            return reading.gray(images.read(index=index, mode="RGBA"))

        yield [Frame(width, height, 12, partial(decode, i), dpi, turn) for i in range(count)]


def _check_gif(data: bytes, reading: Reading) -> None:
    """Walk to the trailer: Pillow takes a file cut between two frames for a shorter animation."""

    def table_size(flags: int) -> int:
        return 3 << (flags & 7) + 1 if flags & 0x80 else 0

    try:
        at, count = 13 + table_size(data[10]), 0
        while data[at] != 0x3B:
            if data[at] not in (0x2C, 0x21):
                at += 1
                continue
            count += data[at] == 0x2C
            reading.check_pages(count)
            at += 11 + table_size(data[at + 9]) if data[at] == 0x2C else 2
            while data[at]:
                at += data[at] + 1
            at += 1
    except IndexError:
        raise truncated() from None


def _has_deep_samples(data: bytes) -> bool:
    at = data.find(b"av1C", 0, 4096)
    return at >= 0 and bool(data[at + 6] & 0x40)


def _deep_avif(data: bytes, reading: Reading) -> np.ndarray:
    """Pillow cuts 10 and 12 bits down to 8."""
    from imagecodecs import avif_decode

    twelve_bits = data[data.find(b"av1C") + 6] & 0x20
    return reading.gray(avif_decode(data), 4095 if twelve_bits else 1023)
