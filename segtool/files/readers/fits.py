"""FITS: each image is a series, in physical values. The first row is normally at the bottom."""

import math
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    read_values,
    require_length,
    truncated,
    unsupported,
)
from segtool.files.named_axes import Index, Series, flat_index, frames_of

_LARGEST = 1 << 60  # bytes: beyond any file
_BLOCK = 2880
_CARD = 80
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
Header = dict[str, str]


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    images: list[Series] = []
    at = pages = 0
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
            reading.check_pages(pages := pages + math.prod(deeper))
            axes = dict(reversed(list(zip(names, deeper, strict=False))))
            read = partial(_read, file, header, at, axes, (height, width))
            images.append(Series(axes, width, height, 2 * item + 8, read))
        if at + length > _LARGEST:
            raise truncated()
        require_length(file, at + length)
        at += length + -length % _BLOCK
    if not images:
        raise unsupported("a FITS file with no image in it", "give one with an image extension")
    yield frames_of(images, reading)


def _header(file: BinaryIO, at: int) -> tuple[Header, int]:
    """Return a header's values by keyword, and where its data starts."""
    header: Header = {}
    file.seek(at)
    while len(block := file.read(_BLOCK).decode("latin-1")) == _BLOCK:
        for card in (block[start : start + _CARD] for start in range(0, _BLOCK, _CARD)):
            if card.rstrip() == "END":
                return header, file.tell()
            if card[8] == "=":
                header[card[:8].strip()] = card[9:].partition("/")[0].strip(" '")
    raise truncated()


def _read(
    file: BinaryIO,
    header: Header,
    start: int,
    axes: dict[str, int],
    shape: tuple[int, int],
    index: Index,
    reading: ReadOptions,
) -> np.ndarray:
    dtype = np.dtype(_TYPES[int(header["BITPIX"])])
    start += flat_index(axes, index) * math.prod(shape) * dtype.itemsize
    stored = read_values(file, start, dtype, shape)
    if header.get("ROWORDER", "").upper() != "TOP-DOWN":
        stored = stored[::-1]
    scale, zero = (
        float(header.get(key, default).replace("D", "E"))
        for key, default in (("BSCALE", "1"), ("BZERO", "0"))
    )
    # Floats mark their undefined pixels as NaN, and the standard has BLANK only for integers.
    has_blank = dtype.kind != "f" and header.get("BLANK", "").lstrip("+-").isdigit()
    undefined = stored == int(header["BLANK"]) if has_blank else np.False_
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
