"""HEIC and HEIF, with the `heic` extra. The decoder applies the file's rotation itself."""

from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from segtool.errors import SegtoolError
from segtool.files.frame import Frame, Reading


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    try:
        import pillow_heif
    except ImportError:
        message = (
            "reading HEIC needs the heic extra: "
            "pip install 'segtool[heic]', or pip install pillow-heif"
        )
        raise SegtoolError(message, "missing-extra") from None

    def decode(image: Any) -> np.ndarray:
        return reading.gray(np.array(image), 2 ** image.info["bit_depth"] - 1)

    images = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    primary_first = sorted(images, key=lambda image: not image.info["primary"])
    yield [
        Frame(image.size[0], image.size[1], 12, partial(decode, image)) for image in primary_first
    ]
