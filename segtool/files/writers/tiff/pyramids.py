"""Planes as tiled pyramids, in a TIFF that becomes a BigTIFF if it outgrows 4 GB."""

import struct
from functools import lru_cache
from typing import BinaryIO, NamedTuple

import numpy as np
from imagecodecs import deflate_encode

from segtool.core.source import Box
from segtool.files.fax import LONG, RATIONAL, SHORT, TEXT, directory
from segtool.files.frame import Dpi
from segtool.files.signatures import SIGNATURE, SOFTWARE_TAG
from segtool.files.writers.tiff.chain import INCH, LARGEST, NO_UNIT, dpi_fractions
from segtool.kernels.components import run_edges
from segtool.kernels.run_deflate import zlib_of_runs
from segtool.pipeline.spool import Spool
from segtool.pipeline.tiles.lazy_images import LazyImage, StoredImage
from segtool.pipeline.tiles.running import in_order

TILE = 512  # pixels on a side. The last level is one tile
_BLOCK = 4 * TILE  # what a thread encodes at a time
_LONG8, _DEFLATE = 16, 8
_TYPES = {TEXT: "u1", SHORT: "<u2", LONG: "<u4", RATIONAL: "<u4", _LONG8: "<u8"}
_SOFTWARE = 305
_SHORT_RUN = 16  # pixels: a mask with shorter ones on average needs a real search to get small
Tags = dict[int, tuple[int, object]]  # the type and the values, by code


class _Level(NamedTuple):
    shape: tuple[int, int]
    bits: int
    dpi: Dpi | None
    starts: np.ndarray  # of each tile in the file
    lengths: np.ndarray


class Pyramids:
    """The tiles are written as they come, and all directories at the end."""

    def __init__(self, file: BinaryIO, scratch: str | None) -> None:
        self._file, self._scratch, self._planes = file, scratch, list[list[_Level]]()
        # The signature stands twice, since a BigTIFF's header covers the first.
        file.write(b"II*\0\0\0\0\0" + (SIGNATURE + b"\0") * 2)

    def add(self, pixels: np.ndarray, dpi: Dpi | None) -> None:
        """Each level has every other pixel of the one before, so that labels keep their values."""
        layer: LazyImage | None = LazyImage.of(pixels)
        self._planes.append([])
        while layer:
            layer = self._add_level(layer, dpi)
            dpi = dpi and (dpi[0] / 2, dpi[1] / 2)

    def _add_level(self, layer: LazyImage, dpi: Dpi | None) -> LazyImage | None:
        """Write a level, and return the next if there is one."""
        height, width = layer.shape
        half = StoredImage(
            (-(-height // 2), -(-width // 2)), layer.dtype, _BLOCK // 2, Spool(self._scratch)
        )
        starts, lengths = np.zeros((2, -(-height // TILE), -(-width // TILE)), np.int64)

        def encode(block: Box) -> list[tuple[Box, bytes]]:
            pixels = layer.read(block)
            reduced = np.ascontiguousarray(pixels[::2, ::2])
            half.put(Box(0, 0, *reduced.shape).moved(block.top // 2, block.left // 2), reduced)
            return [(box, _encoded(pixels[box.slices_in(block)])) for box in block.tiles(TILE)]

        for tiles in in_order("writing", encode, layer.box.tiles(_BLOCK)):
            for box, data in tiles:
                place = box.top // TILE, box.left // TILE
                starts[place], lengths[place] = self._put(data), len(data)
        self._planes[-1].append(_Level(layer.shape, 8 * layer.dtype.itemsize, dpi, starts, lengths))
        return half if starts.size > 1 else None

    def close(self, description: str) -> None:
        text = np.frombuffer(description.encode(errors="replace") + b"\0", np.uint8)
        levels = [level for plane in self._planes for level in plane]
        rest = text.size + sum(16 * level.starts.size + 512 for level in levels)
        self._is_big = self._file.tell() + rest > LARGEST
        offset = "<Q" if self._is_big else "<I"
        links = [8 if self._is_big else 4]
        starts: list[int] = []
        for full, *reduced in self._planes:
            below = [self._directory(self._tags(each) | {254: (LONG, 1)}) for each in reduced]
            tags = self._tags(full) | ({330: (self._offset_type, below)} if below else {})
            starts.append(self._directory(tags | ({} if starts else {270: (TEXT, text)})))
            links.append(self._file.tell() - struct.calcsize(offset))
        for link, start in zip(links, starts, strict=False):
            self._file.seek(link)
            self._file.write(struct.pack(offset, start))
        if self._is_big:
            self._file.seek(0)
            self._file.write(b"II+\0\x08\0\0\0")
        self._file.seek(0, 2)

    @property
    def _offset_type(self) -> int:
        return _LONG8 if self._is_big else LONG

    def _tags(self, level: _Level) -> Tags:
        (height, width), dots = level.shape, dpi_fractions(level.dpi)
        shorts = {258: level.bits, 259: _DEFLATE, 262: 1, 277: 1, 296: INCH if dots else NO_UNIT}
        longs = {256: width, 257: height, 322: TILE, 323: TILE, 325: level.lengths}
        across, down = dots or [(1, 1)] * 2
        return {
            **{code: (SHORT, value) for code, value in shorts.items()},
            **{code: (LONG, values) for code, values in longs.items()},
            282: (RATIONAL, across),
            283: (RATIONAL, down),
            _SOFTWARE: (TEXT, list(SIGNATURE + b"\0")),
            324: (self._offset_type, level.starts),
        }

    def _directory(self, tags: Tags) -> int:
        """Write a directory after those of its values that it has no room for."""
        entries = {}
        for code, (kind, values) in sorted(tags.items()):
            array = np.asarray(values).astype(_TYPES[kind])
            if len(data := array.tobytes()) <= (8 if self._is_big else 4):
                value = int.from_bytes(data, "little")
            else:
                value = SOFTWARE_TAG[2] if code == _SOFTWARE else self._put(data)
            entries[code] = kind, array.size // 2 if kind == RATIONAL else array.size, value
        return self._put(directory(entries, self._is_big))

    def _put(self, data: bytes) -> int:
        start = self._file.tell()
        self._file.write(data + bytes(len(data) % 2))
        return start


def _encoded(pixels: np.ndarray) -> bytes:
    if not pixels.any():
        return _empty_tile(pixels.itemsize)
    tile = np.zeros((TILE, TILE), pixels.dtype.newbyteorder("<"))
    tile[: len(pixels), : pixels.shape[1]] = pixels
    if tile.dtype == np.bool_:
        if (edges := run_edges(tile.ravel())).size < tile.size // _SHORT_RUN:
            return zlib_of_runs(edges, tile.size)
        tile = tile * np.uint8(255)
    return bytes(deflate_encode(tile, level=1))


@lru_cache
def _empty_tile(itemsize: int) -> bytes:
    return bytes(deflate_encode(bytes(TILE * TILE * itemsize), level=1))
