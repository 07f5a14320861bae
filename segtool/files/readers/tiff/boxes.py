"""Reads a box of a TIFF page, from only the tiles, strips or rows that it touches."""

import math
import threading
from itertools import product
from typing import Any, BinaryIO

import numpy as np
import tifffile

from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.block_cache import BlockCache
from segtool.files.frame import ReadOptions, truncated
from segtool.files.frame_source import at_place
from segtool.files.readers.tiff.pixels import check_claims, needs_libtiff

_LARGEST_SEGMENT = 1 << 26  # pixels
_RAW_ROWS, _RAW_BYTES = 128, 1 << 15  # of a block, and of each of its rows
_JPEGS = (7, 33007, 34892)


def has_boxes(page: Any) -> bool:
    """Return whether a part of a page can be decoded without all the rest."""
    if page.dtype is None or page.imagedepth > 1 or needs_libtiff(page):
        return False
    if page.compression in fax.COMPRESSIONS or page.compression not in tifffile.TIFF.DECOMPRESSORS:
        return False
    # A header that only claims a huge page does not get the higher limit of those with boxes.
    if _is_raw(page):
        return bool(page.dataoffsets[0] + page.nbytes <= page.parent.filehandle.size)
    is_small = 0 < math.prod(_segment_shape(page)) <= _LARGEST_SEGMENT
    return is_small and min(len(page.dataoffsets), len(page.databytecounts)) >= math.prod(
        page.chunked
    )


def _is_raw(page: Any) -> bool:
    is_plain = page.predictor == page.fillorder == 1 and not (page.is_tiled or page.is_subsampled)
    return bool(is_plain and page.is_contiguous)


def _segment_shape(page: Any) -> tuple[int, int]:
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return min(page.rowsperstrip, page.imagelength), page.imagewidth


def _raw_shape(page: Any) -> tuple[int, int]:
    """Raw pixels are read in wide blocks, since a read for each row of a box takes too long."""
    pixel_bytes = page.shaped[-1] * page.dtype.itemsize
    return _RAW_ROWS, min(_RAW_BYTES // pixel_bytes + 1, page.imagewidth)


class TiffBoxes:
    """Threads take turns to read the file, and decode side by side."""

    def __init__(self, file: BinaryIO, size: int, reading: ReadOptions) -> None:
        self._file, self._size, self._reading = file, size, reading
        self.lock, self._cache = threading.RLock(), BlockCache()

    def read(self, page: Any, box: Box, start: int | None = None) -> np.ndarray:
        """Return (height, width, samples). A raw plane may lie at another `start` than its page."""
        planes, *_, samples = page.shaped
        out = np.empty((planes, *box.shape, samples), page.dtype)
        if start is None and _is_raw(page):
            start = page.dataoffsets[0]
        tall, wide = _segment_shape(page) if start is None else _raw_shape(page)
        whole = Box(0, 0, page.imagelength, page.imagewidth)
        down, across = -(-page.imagelength // tall), -(-page.imagewidth // wide)
        rows = range(box.top // tall, -(-box.bottom // tall))
        columns = range(box.left // wide, -(-box.right // wide))
        if not page.is_tiled:  # the next box of a row needs these very strips
            held = (len(rows) + 1) * tall * wide * min(len(columns) + 1, across)
            self._cache.reserve(held * out[:, 0, 0].nbytes)
        for plane, row, column in product(range(planes), rows, columns):
            own = Box(0, 0, tall, wide).moved(row * tall, column * wide).inside(whole)
            index, shared = (plane * down + row) * across + column, own.inside(box)
            key = page.offset, start, index
            if (segment := self._cache.get(key)) is None:
                with at_place(own, "tile" if page.is_tiled else "strip"):
                    segment = (
                        self._decode(page, index, own)
                        if start is None
                        else self._read_raw(page, start, plane, own)
                    )
                if shared != own:
                    self._cache.put(key, segment)
            out[plane, *shared.slices_in(box)] = segment[shared.slices_in(own)]
        return out[0] if planes == 1 else np.moveaxis(out[..., 0], 0, -1)

    def _read_raw(self, page: Any, start: int, plane: int, own: Box) -> np.ndarray:
        stored = page.dtype.newbyteorder(page.parent.byteorder)
        segment = np.empty((*own.shape, page.shaped[-1]), stored)
        size, is_wide = segment[0, 0].nbytes, own.shape[1] == page.imagewidth
        first = start + ((plane * page.imagelength + own.top) * page.imagewidth + own.left) * size
        with self.lock:
            for y, row in enumerate(segment.reshape(1 if is_wide else len(segment), -1).view("u1")):
                self._file.seek(first + y * page.imagewidth * size)
                if self._file.readinto(row) < row.size:  # type: ignore[attr-defined]
                    raise truncated()
        return segment

    def _decode(self, page: Any, index: int, own: Box) -> np.ndarray:
        start, length = page.dataoffsets[index], page.databytecounts[index]
        if start + length > self._size:
            raise truncated()
        shape = *own.shape, page.shaped[-1]
        if not (start and length):  # by the format's definition, such a tile is empty
            return np.full(shape, page.nodata, page.dtype)
        with self.lock:
            check_claims(page, self._file, [(start, length)], self._reading)
            self._file.seek(start)
            data, decode, tables = self._file.read(length), page.decode, {}
            if page.compression in _JPEGS:
                tables = {"jpegtables": page.jpegtables, "jpegheader": page.jpegheader}
        segment = decode(data, index, **tables)[0][0, : shape[0], : shape[1]]
        if segment.shape != shape:
            raise ValueError("it has fewer pixels than it should")
        return np.asarray(segment)

    def find_damage(self, page: Any) -> SegtoolError | None:
        """Return the error of a page's first bad tile, which says where that is."""
        tall, wide = _segment_shape(page)
        for top, left in product(range(0, page.imagelength, tall), range(0, page.imagewidth, wide)):
            try:
                self.read(page, Box(top, left, top + 1, left + 1))
            except SegtoolError as error:
                return error
        return None
