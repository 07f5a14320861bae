"""Binary PBM."""

from typing import BinaryIO

from segtool.files.signatures import SIGNATURE
from segtool.files.writers.base import Mask, NotKept, inverted, packed_bands


class PbmWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, mask: Mask) -> None:
        height, width = mask.pixels.shape
        self._file.write(b"P4\n# %s\n%d %d\n" % (SIGNATURE, width, height))
        for rows in packed_bands(mask.pixels):
            self._file.write(inverted(rows, width).tobytes())

    def close(self) -> list[NotKept]:
        return []
