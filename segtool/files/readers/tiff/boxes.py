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


class TiffBoxes:
    """Threads take turns to read the file, and decode side by side."""

    def __init__(self, file: BinaryIO, size: int, reading: ReadOptions) -> None:
        self._file, self._size, self._reading = file, size, reading
        self.lock, self._cache = threading.RLock(), BlockCache()

    def read(self, page: Any, box: Box, start: int | None = None) -> np.ndarray:
        """Return (height, width, samples). A raw plane may lie at another `start` than its page."""
        planes, *_, samples = page.shaped
        out = np.empty((planes, *box.shape, samples), page.dtype)
        if start is not None or _is_raw(page):
            self._read_rows(page, box, page.dataoffsets[0] if start is None else start, out)
        else:
            self._read_segments(page, box, out)
        return out[0] if planes == 1 else np.moveaxis(out[..., 0], 0, -1)

    def _read_rows(self, page: Any, box: Box, start: int, out: np.ndarray) -> None:
        size = out[0, 0, 0].nbytes
        length, stride, file = size * box.shape[1], size * page.imagewidth, self._file
        with self.lock, at_place(box):
            for plane, part in enumerate(out):
                first = start + (plane * page.imagelength + box.top) * stride + box.left * size
                places = range(first, first + len(part) * stride, stride)
                data = b"".join([(file.seek(at), file.read(length))[1] for at in places])
                if len(data) < part.nbytes:
                    raise truncated()
                part[:] = np.frombuffer(data, part.dtype).reshape(part.shape)
        if not page.dtype.newbyteorder(page.parent.byteorder).isnative:
            out.byteswap(inplace=True)

    def _read_segments(self, page: Any, box: Box, out: np.ndarray) -> None:
        (tall, wide), whole = _segment_shape(page), Box(0, 0, page.imagelength, page.imagewidth)
        down, across = -(-page.imagelength // tall), -(-page.imagewidth // wide)
        rows = range(box.top // tall, -(-box.bottom // tall))
        columns = range(box.left // wide, -(-box.right // wide))
        if across == 1:  # every box of a row needs these very strips
            self._cache.reserve((len(rows) + 1) * tall * page.nbytes // page.imagelength)
        for plane, row, column in product(range(len(out)), rows, columns):
            own = Box(0, 0, tall, wide).moved(row * tall, column * wide).inside(whole)
            index, shared = (plane * down + row) * across + column, own.inside(box)
            key = page.offset, index
            if (segment := self._cache.get(key)) is None:
                with at_place(own, "tile" if page.is_tiled else "strip"):
                    segment = self._decode(page, index, own)
                if shared != own:
                    self._cache.put(key, segment)
            out[plane, *shared.slices_in(box)] = segment[shared.slices_in(own)]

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
