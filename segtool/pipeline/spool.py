"""Keeps arrays and tables on disk until they are needed, so that memory holds only a few."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping

import numpy as np
from imagecodecs import zstd_decode, zstd_encode

from segtool.pipeline.result import Table

_IN_MEMORY = 1 << 19  # bytes: the compressed planes of a small file need no disk
_LONG_TABLE = 10_000  # rows


class Spool:
    """A mapping of compressed arrays in a temporary file, which goes when the spool does."""

    def __init__(self, folder: str | None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # noqa: SIM115
        self._entries: dict[Hashable, tuple[int, int, np.dtype, tuple[int, ...]]] = {}
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def __setitem__(self, key: Hashable, array: np.ndarray) -> None:
        data = zstd_encode(np.ascontiguousarray(array).view(np.uint8), level=1)
        with self._lock:
            self._entries[key] = self._file.seek(0, 2), len(data), array.dtype, array.shape
            self._file.write(data)

    def __getitem__(self, key: Hashable) -> np.ndarray:
        start, length, dtype, shape = self._entries[key]
        with self._lock:
            self._file.seek(start)
            data = self._file.read(length)
        return np.frombuffer(zstd_decode(data) if all(shape) else b"", dtype).reshape(shape)


class SpooledTable:
    """A table that is written in parts, and gives those parts back in order."""

    def __init__(self, spool: Spool) -> None:
        self._spool, self._name, self._parts, self._rows = spool, object(), 0, 0
        self._dtype: np.dtype = np.dtype([])

    def append(self, part: Table) -> None:
        dtype = np.dtype([(name, column.dtype) for name, column in part.items()])
        # The parts share one description of their columns, which is larger than a few rows.
        self._dtype = self._dtype if self._dtype == dtype else dtype
        rows = np.empty(len(next(iter(part.values()))), self._dtype)
        for name, column in part.items():
            rows[name] = column
        self._spool[self._name, self._parts] = rows
        self._parts, self._rows = self._parts + 1, self._rows + len(rows)

    def columns(self) -> Mapping[str, np.ndarray]:
        """Return all parts as one table. A long one loads a column each time it is asked for."""
        if self._rows > _LONG_TABLE:
            return _Columns(self._dtype.names or (), self._column)
        rows = np.concatenate([self._spool[self._name, number] for number in range(self._parts)])
        return {name: rows[name] for name in rows.dtype.names or ()}

    def _column(self, name: str) -> np.ndarray:
        parts = (self._spool[self._name, number] for number in range(self._parts))
        return np.concatenate([part[name].copy() for part in parts])

    def __iter__(self) -> Iterator[Table]:
        for number in range(self._parts):
            rows = self._spool[self._name, number]
            yield {name: rows[name].copy() for name in rows.dtype.names or ()}


class _Columns(Mapping[str, np.ndarray]):
    def __init__(self, names: tuple[str, ...], load: Callable[[str], np.ndarray]) -> None:
        self._names, self._load = names, load

    def __getitem__(self, name: str) -> np.ndarray:
        return self._load(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
