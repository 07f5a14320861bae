"""BMP, GIF, WebP, AVIF and animated PNG, through imageio. Each frame of an animation is a page."""

from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as iio
import numpy as np
from PIL import Image

from segtool.files.frame import Frame, ReadOptions, exif_resolution, resolution
from segtool.files.readers.gif import check_gif
from segtool.files.readers.headers import claimed_sizes
from segtool.files.readers.pillow import ORIENTATION, exif_tags

_FORMATS = ("BMP", "GIF", "PNG", "WEBP", "AVIF")
Image.MAX_IMAGE_PIXELS = None  # --max-pixels is the one limit


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    if file.read(3) == b"GIF":
        check_gif(file, reading)
    for width, height, _ in claimed_sizes(file):  # WebP's decoder allocates as it is opened
        reading.check_size(width, height)
    file.seek(0)
    # imageio decodes a frame before it tells its size, so the header comes straight from Pillow.
    with Image.open(file, formats=_FORMATS) as header:
        (width, height), about, kind = header.size, header.info, header.format
        reading.check_size(width, height)
        count = getattr(header, "n_frames", 1)
    reading.check_pages(count)
    tags = exif_tags(about.get("exif"))
    dpi, turn = (
        resolution(*about.get("dpi", (0, 0))) or exif_resolution(tags),
        tags.get(ORIENTATION),
    )
    file.seek(0)
    data = file.read()
    images: Any
    with iio.imopen(data, "r", plugin="pillow") as images:

        def decode(index: int) -> np.ndarray:
            if kind == "AVIF" and count == 1 and _has_deep_samples(data):
                return _deep_avif(data, reading)
            return reading.gray(images.read(index=index, mode="RGBA"))

        yield [Frame(width, height, 12, partial(decode, i), dpi, turn) for i in range(count)]


def _has_deep_samples(data: bytes) -> bool:
    at = data.find(b"av1C", 0, 4096)
    return at >= 0 and bool(data[at + 6] & 0x40)


def _deep_avif(data: bytes, reading: ReadOptions) -> np.ndarray:
    """Decode an AVIF of 10 or 12 bits, which Pillow would cut down to 8."""
    twelve_bits = data[data.find(b"av1C") + 6] & 0x20
    return reading.gray(imagecodecs.avif_decode(data), 4095 if twelve_bits else 1023)
