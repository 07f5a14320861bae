"""Keeps planes on disk until a file's last one is known, so that memory holds only a few."""

import tempfile
from collections.abc import Hashable

import numpy as np
from imagecodecs import zstd_decode, zstd_encode

_IN_MEMORY = 1 << 22  # bytes: the compressed planes of a small file need no disk


class PlaneSpool:
    def __init__(self, folder: str | None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # noqa: SIM115
        self._entries: dict[Hashable, tuple[int, int, np.dtype, tuple[int, ...]]] = {}

    def __setitem__(self, key: Hashable, plane: np.ndarray) -> None:
        data = zstd_encode(np.ascontiguousarray(plane).view(np.uint8), level=1)
        self._entries[key] = self._file.seek(0, 2), len(data), plane.dtype, plane.shape
        self._file.write(data)

    def __getitem__(self, key: Hashable) -> np.ndarray:
        start, length, dtype, shape = self._entries[key]
        self._file.seek(start)
        return np.frombuffer(zstd_decode(self._file.read(length)), dtype).reshape(shape)

    def close(self) -> None:
        self._file.close()
