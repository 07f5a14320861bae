"""Reads the planes of a Zarr array, decoding each chunk once and checking that it is whole."""

import os
from collections import OrderedDict
from itertools import product
from typing import Any

import numpy as np

from segtool.errors import SegtoolError

_KEPT_BYTES = 1 << 28  # of decoded planes that share their chunks with one that was asked for
_BLOSC_HEADER = 16  # bytes, of which the last four are the size of the whole chunk
Selection = tuple[int | slice, ...]


class ZarrPlanes:
    """`channel_axis` is the position of C, whose planes are asked for in turn."""

    def __init__(self, array: Any, folder: str, channel_axis: int | None) -> None:
        self._array, self._folder, self._channel_axis = array, folder, channel_axis
        self._is_blosc = not array.shards and "blosc" in repr(array.compressors[-1:]).lower()
        self._slabs: OrderedDict[Any, tuple[list[slice], np.ndarray]] = OrderedDict()

    def plane(self, selection: Selection) -> np.ndarray:
        """Return a whole plane, and keep the others in its chunks."""
        slab = self._slab_around(selection)
        key = None if self._channel_axis is None else slab[self._channel_axis].start
        if key not in self._slabs or self._slabs[key][0] != slab:
            self._slabs.pop(key, None)
            values = self.read(tuple(slab))
            while self._slabs and sum(v.nbytes for _, v in self._slabs.values()) > _KEPT_BYTES:
                self._slabs.popitem(last=False)
            if all(
                not isinstance(i, int) or s.stop - s.start == 1
                for i, s in zip(selection, slab, strict=True)
            ):
                return values[tuple(0 if isinstance(i, int) else slice(None) for i in selection)]
            self._slabs[key] = slab, values
        within = (
            at - span.start if isinstance(at, int) else slice(None)
            for at, span in zip(selection, slab, strict=True)
        )
        return np.array(self._slabs[key][1][tuple(within)])

    def read(self, selection: Selection) -> np.ndarray:
        self._check_chunks(selection)
        return np.asarray(self._array[selection])

    def _slab_around(self, selection: Selection) -> list[slice]:
        """Return the planes that share chunks with one, or as many of them as may be kept."""
        array = self._array
        in_plane = [
            n for n, at in zip(array.shape, selection, strict=True) if isinstance(at, slice)
        ]
        room, slab = max(_KEPT_BYTES // (in_plane[0] * in_plane[1] * array.dtype.itemsize), 1), []
        for at, size, chunk in reversed(
            list(zip(selection, array.shape, array.chunks, strict=True))
        ):
            if isinstance(at, slice):
                slab.append(slice(0, size))
            else:
                depth = min(chunk, room)
                start, room = at - at % chunk % depth, room // depth
                slab.append(slice(start, min(start + depth, at - at % chunk + chunk, size)))
        return slab[::-1]

    def _check_chunks(self, selection: Selection) -> None:
        """Blosc reads beyond the end of a short chunk, and zarr skips an empty shard."""
        array, spans = self._array, []
        for at, size, chunk in zip(
            selection, array.shape, array.shards or array.chunks, strict=True
        ):
            start, stop, _ = at.indices(size) if isinstance(at, slice) else (at, at + 1, 1)
            spans.append(range(start // chunk, -(-stop // chunk)))
        for place in product(*spans):
            name = os.path.join(array.path, array.metadata.encode_chunk_key(place))
            try:
                with open(os.path.join(self._folder, name), "rb") as file:
                    head, size = file.read(_BLOSC_HEADER), file.seek(0, 2)
            except FileNotFoundError:  # by the format's definition, such a chunk is empty
                continue
            claimed = int.from_bytes(head[12:], "little") if self._is_blosc else 1
            if size < max(claimed, _BLOSC_HEADER * self._is_blosc):
                message = f"its chunk {name} is cut short; copy or export the folder again"
                raise SegtoolError(message, "truncated")
