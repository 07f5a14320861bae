"""Binary PBM."""

from typing import BinaryIO

import numpy as np

from segtool.files.signatures import SIGNATURE
from segtool.files.writers.base import Mask, NotKept, bands_of


class PbmWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, mask: Mask) -> None:
        height, width = mask.pixels.shape
        self._file.write(b"P4\n# %s\n%d %d\n" % (SIGNATURE, width, height))
        for rows in bands_of(mask.pixels):
            self._file.write(np.packbits(~rows, axis=1).tobytes())

    def close(self) -> list[NotKept]:
        return []
