"""Binary PBM."""

from typing import BinaryIO

from segtool.files.signatures import SIGNATURE
from segtool.files.writers.base import Mask, NotKept, inverted
from segtool.pipeline.tiles.lazy_images import LazyImage


class PbmWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, mask: Mask) -> None:
        height, width = mask.pixels.shape
        self._file.write(b"P4\n# %s\n%d %d\n" % (SIGNATURE, width, height))
        for rows in LazyImage.of(mask.pixels).packed_bands():
            self._file.write(inverted(rows, width).tobytes())

    def close(self) -> list[NotKept]:
        return []
