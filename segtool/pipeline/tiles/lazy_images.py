"""Masks and labels that are too large for memory, and are read a box at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from segtool.core import watching
from segtool.core.source import Box
from segtool.pipeline.spool import Spool
from segtool.pipeline.tiles.running import in_order

BAND = 256  # rows that are stored together, so that a row of the plane costs little to read
_BLOCK = 2048  # pixels on a side, in which a layer is gone through


class LazyImage:
    """`read` returns a box of it, and `np.asarray` puts all of it together."""

    is_in_memory = False

    def __init__(
        self,
        shape: tuple[int, int],
        dtype: Any,
        read: Callable[[Box], np.ndarray] | None = None,
        nonzero: int | None = None,
    ) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(dtype), read
        self.box, self.size = Box(0, 0, *shape), shape[0] * shape[1]
        self._known_nonzero = nonzero

    def read(self, box: Box) -> np.ndarray:
        assert self._read
        return self._read(box)

    @staticmethod
    def of(pixels: "LazyImage | np.ndarray") -> "LazyImage":
        """Give an array the same interface. This is how sinks take any image of a result."""
        return pixels if isinstance(pixels, LazyImage) else _ArrayImage(pixels)

    def derived(
        self, dtype: Any, convert: Callable[..., np.ndarray], *others: "LazyImage"
    ) -> "LazyImage":
        """Return the layer whose boxes `convert` makes from those of this one and the `others`."""
        return LazyImage(
            self.shape, dtype, lambda box: convert(*(x.read(box) for x in (self, *others)))
        )

    def inverted(self) -> "LazyImage":
        return LazyImage(
            self.shape, bool, lambda box: ~self.read(box), self.size - self.count_nonzero()
        )

    def astype(self, dtype: Any) -> "LazyImage":
        return self.derived(dtype, lambda part: part.astype(dtype, copy=False))

    def copied_to(self, spool: Spool) -> "StoredImage":
        copy = StoredImage(self.shape, self.dtype, _BLOCK, spool)
        list(in_order("storing", lambda box: copy.put(box, self.read(box)), self.box.tiles(_BLOCK)))
        return copy

    def encoded_bands(self, encode: Callable[[np.ndarray], bytes]) -> Iterator[bytes]:
        """Yield what `encode` makes of each BAND of whole rows."""
        height, width = self.shape
        boxes = [Box(top, 0, min(top + BAND, height), width) for top in range(0, height, BAND)]
        return in_order("writing", lambda box: encode(self.read(box)), boxes)

    def packed_bands(self) -> Iterator[np.ndarray]:
        """Yield a mask's rows, a few hundred at a time, with eight pixels in a byte."""

        def pack(top: int) -> np.ndarray:
            parts = Box(top, 0, top + BAND, self.shape[1]).inside(self.box).tiles(_BLOCK)
            return np.hstack([np.packbits(self.read(part), axis=1) for part in parts])

        tops = range(0, self.shape[0], BAND)
        for done, top in enumerate(tops):
            watching.tell("writing", done, len(tops))
            yield pack(top)

    def sampled(self, step: int) -> np.ndarray:
        """Return `[::step, ::step]`."""
        out = np.empty([-(-side // step) for side in self.shape], self.dtype)

        def sample(box: Box) -> None:
            part = self.read(box)[-box.top % step :: step, -box.left % step :: step]
            top, left = -(-box.top // step), -(-box.left // step)
            out[top : top + part.shape[0], left : left + part.shape[1]] = part

        list(in_order("reducing", sample, self.box.tiles(_BLOCK)))
        return out

    def count_nonzero(self) -> int:
        if self._known_nonzero is not None:
            return self._known_nonzero
        boxes = self.box.tiles(_BLOCK)
        return int(sum(in_order("summing up", lambda box: np.count_nonzero(self.read(box)), boxes)))

    def max(self) -> int:
        boxes = self.box.tiles(_BLOCK)
        return int(max(in_order("summing up", lambda box: self.read(box).max(), boxes)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.read(self.box), dtype, copy=copy)


class _ArrayImage(LazyImage):
    """An array is gone through in one piece."""

    is_in_memory = True

    def __init__(self, pixels: np.ndarray) -> None:
        super().__init__(
            (len(pixels), pixels.shape[1]), pixels.dtype, lambda box: pixels[box.slices]
        )
        self._pixels = pixels

    def encoded_bands(self, encode: Callable[[np.ndarray], bytes]) -> Iterator[bytes]:
        yield encode(self._pixels)

    def packed_bands(self) -> Iterator[np.ndarray]:
        yield np.packbits(self._pixels, axis=1)

    def count_nonzero(self) -> int:
        return int(np.count_nonzero(self._pixels))

    def max(self) -> int:
        return int(self._pixels.max())


class StoredImage(LazyImage):
    """Its tiles wait compressed on disk. One that has not been given is 0."""

    def __init__(self, shape: tuple[int, int], dtype: Any, tile: int, spool: Spool) -> None:
        super().__init__(shape, dtype)
        self._tile, self._spool, self._name = tile, spool, object()
        self._even: dict[Box, Any] = {}  # the value of each piece that has only one
        self._nonzero: dict[Box, int] = {}  # by tile

    def put(self, tile: Box, pixels: np.ndarray) -> None:
        """Store a tile of the grid. Threads may do so at once."""
        for piece in _pieces(tile, tile):
            part = pixels[piece.slices_in(tile)]
            if part[0, 0] == part[-1, -1] and part.min() == part.max():
                self._even[piece] = part[:1, :1].copy()
            else:
                self._spool[self._name, piece] = (
                    np.packbits(part, axis=1) if self.dtype == np.bool_ else part
                )
        self._nonzero[tile] = int(np.count_nonzero(pixels))

    def read(
        self, box: Box, convert: Callable[[Box, np.ndarray], np.ndarray] | None = None
    ) -> np.ndarray:
        """Read a box. `convert` is given each tile that it touches, with the values from that."""
        out, size = np.zeros(box.shape, self.dtype), self._tile
        for part in box.tiles(size):
            tile = Box(0, 0, size, size).moved(part.top // size * size, part.left // size * size)
            if not self._nonzero.get(tile := tile.inside(self.box)):
                continue
            for piece in _pieces(tile, part):
                values = self._values(piece, shared := piece.inside(box))
                out[shared.slices_in(box)] = convert(tile, values) if convert else values
        return out

    def _values(self, piece: Box, part: Box) -> np.ndarray:
        if piece in self._even:
            return np.asarray(self._even[piece])
        rows, columns = part.slices_in(piece)
        stored = self._spool[self._name, piece][rows]
        if self.dtype == np.bool_:
            stored = np.unpackbits(stored, 1, columns.stop).view(np.bool_)
        return stored[:, columns]

    def count_nonzero(self) -> int:
        return sum(self._nonzero.values())


def _pieces(tile: Box, part: Box) -> list[Box]:
    """Return the pieces of a tile that a part of it touches."""
    first = part.top - (part.top - tile.top) % BAND
    tops = range(first, part.bottom, BAND)
    return [Box(top, tile.left, min(top + BAND, tile.bottom), tile.right) for top in tops]
