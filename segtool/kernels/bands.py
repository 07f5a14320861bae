"""Splits a large page into bands of rows, one for each idle core.

A kernel takes `top` and `bottom` last and must give the same result however the rows are split.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

from segtool.core import cgroups
from segtool.core.lazy import np

T = TypeVar("T")
Tile = tuple[int, int, int, int]

# Starting a thread takes about 0.15 ms, as long as the quickest kernels take for this many pixels.
_SMALLEST_BAND = 1_000_000
_CHUNK_PIXELS = 1 << 17
_threads: ContextVar[Callable[[], int] | None] = ContextVar("threads", default=None)


def usable_cores() -> int:
    """Return the cores this process may use, by its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cgroups.core_quotas()])


@contextmanager
def thread_allowance(count: Callable[[], int]) -> Iterator[None]:
    """Let kernels called from this thread use `count()` threads, asked anew at each call."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def allowed_threads() -> int:
    return (_threads.get() or _default_threads)()


def _default_threads() -> int:
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    return int(wanted) if wanted.isdigit() else usable_cores()


def in_bands(work: Callable[[int, int], T], shape: tuple[int, ...]) -> list[T]:
    """Run `work(top, bottom)` on bands that cover `shape`, and return the results in order."""
    height = shape[0]
    count = min(height, height * shape[1] // _SMALLEST_BAND)
    if count > 1:
        count = min(count, allowed_threads())
    if count <= 1:
        return [work(0, height)]
    first, *rest = pairwise(height * band // count for band in range(count + 1))
    with ThreadPoolExecutor(len(rest)) as helpers:
        others = [helpers.submit(work, *rows) for rows in rest]
        return [work(*first), *(band.result() for band in others)]


def in_chunks(
    work: Callable[[slice], T], shape: tuple[int, ...], least_rows: int = 1, multiple: int = 1
) -> list[T]:
    """Run `work(rows)` on slices small enough that NumPy's temporaries stay in the cache.

    Each starts at a `multiple` of so many rows.
    """
    step = -(-max(least_rows, _CHUNK_PIXELS // shape[1]) // multiple) * multiple

    def band(top: int, bottom: int) -> list[T]:
        # Chunks start at multiples of the step, so they are the same for any split.
        return [
            work(slice(y, min(y + step, shape[0]))) for y in range(top + -top % step, bottom, step)
        ]

    return [result for results in in_bands(band, shape) for result in results]


def in_tiles(work: Callable[[Tile], object], tiles: list[Tile]) -> None:
    """Run `work(tile)` for each tile, which is its top, left, height and width."""
    pixels = sum(height * width for _, _, height, width in tiles)
    # A network takes a hundred times as long for a pixel as the quickest kernels.
    shape = len(tiles), 8 * pixels // len(tiles)
    in_bands(lambda first, last: [work(tile) for tile in tiles[first:last]], shape)


def fill(out: np.ndarray, loop: Callable[..., object], *arguments: object) -> np.ndarray:
    """Run `loop(*arguments, out, top, bottom)` over all rows of `out`, and return `out`."""
    in_bands(lambda top, bottom: loop(*arguments, out, top, bottom), out.shape)
    return out
