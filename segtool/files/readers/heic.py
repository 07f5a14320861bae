"""HEIC and HEIF, with the `heic` extra. The decoder applies the file's rotation itself."""

from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from segtool.core.lazy import extra
from segtool.files.frame import Dpi, Frame, ReadOptions, exif_resolution
from segtool.files.readers.pillow import ORIENTATION, exif_tags


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    pillow_heif = extra("pillow_heif", "heic", "reading HEIC", "pillow-heif")

    def decode(image: Any) -> np.ndarray:
        return reading.gray(np.array(image), 2 ** image.info["bit_depth"] - 1)

    images = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    primary_first = sorted(images, key=lambda image: not image.info["primary"])
    yield [
        Frame(image.size[0], image.size[1], 12, partial(decode, image), _dpi(image.info))
        for image in primary_first
    ]


def _dpi(about: dict[str, Any]) -> Dpi | None:
    tags = exif_tags(about.get("exif"))
    dpi = exif_resolution(tags)
    return (dpi[1], dpi[0]) if dpi and tags.get(ORIENTATION) in (5, 6, 7, 8) else dpi
