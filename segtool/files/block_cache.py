"""Keeps the blocks of a file that were decoded last, since neighboring boxes share some."""

import threading
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

_USUAL, _MOST = 1 << 25, 1 << 30  # bytes


class BlockCache:
    def __init__(self) -> None:
        self._blocks: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._lock, self._held, self._room = threading.Lock(), 0, _USUAL

    def reserve(self, size: int) -> None:
        """Make room for at least `size` bytes."""
        self._room = min(max(self._room, size), _MOST)

    def get(self, key: Hashable) -> np.ndarray | None:
        with self._lock:
            if key in self._blocks:
                self._blocks.move_to_end(key)
            return self._blocks.get(key)

    def put(self, key: Hashable, block: np.ndarray) -> None:
        with self._lock:
            if key not in self._blocks:
                self._blocks[key], self._held = block, self._held + block.nbytes
            while self._held > self._room and len(self._blocks) > 1:
                self._held -= self._blocks.popitem(last=False)[1].nbytes
