"""Binary PBM."""

from typing import BinaryIO

import numpy as np

from segtool.files.signatures import SIGNATURE
from segtool.files.writers import Masks


def write_pbm(file: BinaryIO, masks: Masks) -> None:
    for mask in masks.pages:
        height, width = mask.pixels.shape
        file.write(b"P4\n# %s\n%d %d\n" % (SIGNATURE, width, height))
        file.write(np.packbits(~mask.pixels, axis=1).tobytes())
