"""FITS: each plane of each image, in physical values, with the first row at the bottom."""

import math
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    plane_positions,
    read_values,
    truncated,
    unsupported,
)

_BLOCK = 2880
_CARD = 80
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
Header = dict[str, str]


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    found: list[Frame] = []
    at, end = 0, file.seek(0, 2)
    while (file.seek(at), file.read(8))[1] in (b"SIMPLE  ", b"XTENSION"):
        header, at = _header(file, at)
        sizes = [int(header[f"NAXIS{axis + 1}"]) for axis in range(int(header["NAXIS"]))]
        extra, item = int(header.get("PCOUNT", 0)), abs(int(header["BITPIX"])) // 8
        if min([extra, *sizes]) < 0 or int(header["BITPIX"]) not in _TYPES:
            raise corrupt("its header is not valid")
        if header.get("ZIMAGE") == "T":
            raise unsupported("tile-compressed FITS", "unpack it first, for example with funpack")
        length = item * (extra + math.prod(sizes)) if sizes else 0
        if header.get("XTENSION", "IMAGE") == "IMAGE" and len(sizes) > 1 and length:
            (width, height, *deeper), names = sizes, ("Z", "T", *map(str, range(5, 1000)))
            reading.check_size(width, height)
            reading.check_pages(len(found) + math.prod(deeper))
            axes = dict(reversed(list(zip(names, deeper, strict=False))))
            for index, place in enumerate(plane_positions(axes)):
                start = at + index * item * width * height
                decode = partial(_decode, file, header, start, (height, width), reading)
                found.append(Frame(width, height, 2 * item + 8, decode, plane=place or None))
        if at + length > end:
            raise truncated()
        at += length + -length % _BLOCK
    if not found:
        raise unsupported("a FITS file with no image in it", "give one with an image extension")
    yield found


def _header(file: BinaryIO, at: int) -> tuple[Header, int]:
    """Its values by keyword, and where its data starts."""
    header: Header = {}
    file.seek(at)
    while len(block := file.read(_BLOCK).decode("latin-1")) == _BLOCK:
        for card in (block[start : start + _CARD] for start in range(0, _BLOCK, _CARD)):
            if card.rstrip() == "END":
                return header, file.tell()
            if card[8] == "=":
                header[card[:8].strip()] = card[9:].partition("/")[0].strip(" '")
    raise truncated()


def _decode(
    file: BinaryIO, header: Header, start: int, shape: tuple[int, int], reading: ReadOptions
) -> np.ndarray:
    stored = read_values(file, start, _TYPES[int(header["BITPIX"])], shape)[::-1]
    scale, zero = (
        float(header.get(key, default).replace("D", "E"))
        for key, default in (("BSCALE", "1"), ("BZERO", "0"))
    )
    undefined = stored == int(header["BLANK"]) if "BLANK" in header else np.False_
    if not undefined.any() and scale == 1 and zero == 0:
        return reading.gray(stored)
    if (
        not undefined.any()
        and scale == 1
        and stored.dtype.kind == "i"
        and zero == -float(np.iinfo(stored.dtype).min)
    ):
        unsigned = stored.view(f"u{stored.itemsize}")  # FITS has no unsigned types of its own
        return reading.gray(unsigned ^ unsigned.dtype.type(int(zero)))
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.result_type(stored.dtype, np.float32)) * scale + zero
    return reading.gray(np.where(undefined, np.nan, values))
