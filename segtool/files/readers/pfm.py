"""PFM: floats, stored from the bottom row up."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from segtool.files.frame import Frame, ReadOptions, corrupt, read_values

_HEADER = re.compile(rb"P([Ff])\s+(\d+)\s+(\d+)\s+(-?)[-+.\deE]+\r?\s")


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    if not (header := _HEADER.match(file.read(256))):
        raise corrupt("its header is not valid")
    shape = int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1

    def decode() -> np.ndarray:
        return reading.gray(
            read_values(file, header.end(), "<f4" if header[4] else ">f4", shape)[::-1]
        )

    yield [Frame(shape[1], shape[0], 16 * shape[2], decode)]
