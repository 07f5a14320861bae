"""The cores and memory that the tasks in one process share, and the signal to stop."""

import ctypes
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from segtool.batch.job import Job
from segtool.core import cgroups
from segtool.files.frame import Frame
from segtool.files.frame_source import reads_boxes
from segtool.kernels.bands import thread_allowance
from segtool.options.config import Config
from segtool.pipeline.tiling import check_whole, is_large, tile_size

_METHOD_BYTES_PER_PIXEL = 20  # above what the hungriest method takes
_LABELS_BYTES_PER_PIXEL = 50  # what splitting and measuring add, when the mask is nearly full
_MODEL_BYTES_PER_PIXEL = 12  # what a model adds for each channel
_LARGEST_AUTO_SCALE = 3


# Is given an input's name, the title of a step, its tiles that are done, and their number.
TileWatcher = Callable[[str, str, int, int], None]


class Stopped(Exception):
    """The batch is ending, so this task is dropped."""


def memory_budget() -> int:
    """Return half of the memory that the machine, the container and the batch system allow."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    limits += cgroups.memory_limits()
    return min(limits, default=8 << 30) // 2


def memory_needed(frames: list[Frame], job: Job, config: Config, cores: int = 1) -> int:
    """Estimate the bytes that the largest page of a file takes."""
    growth = (_LARGEST_AUTO_SCALE if config.scale == "auto" else config.scale) ** 2
    work = _METHOD_BYTES_PER_PIXEL + config.needs_labels * _LABELS_BYTES_PER_PIXEL
    work += job.bytes_per_pixel
    work += _MODEL_BYTES_PER_PIXEL * (config.model.channel_count if config.model else 0)

    def needed(frame: Frame) -> int:
        area, read = frame.width * frame.height, frame.bytes_per_pixel * (1 + len(frame.siblings))
        if not (side := tile_size(frame.shape, config)):
            return area * (read + int(growth * work))
        # With its halo, a tile may be twice as wide. A network sees a small image whole.
        at_once = min(cores * (2 * side) ** 2, area)
        if not is_large(frame.shape, config):
            at_once = area
        return at_once * (read + work) + (0 if reads_boxes(frame) else area * read)

    return job.planes_at_once(len(frames), config) * max(map(needed, frames))


def check_sizes(frames: list[Frame], config: Config) -> None:
    """Refuse at once a page that can be neither tiled nor held in memory."""
    for frame in frames:
        # No method does with less than the page's samples, its gray and its mask.
        held = (
            2 * memory_budget() // (min(frame.bytes_per_pixel // 3, 3) + 2)
            if is_large(frame.shape, config)
            else config.max_pixels
        )
        check_whole(frame.shape, frame.levels, config, min(held, config.max_pixels))


def keep_freed_memory() -> None:
    """Have glibc reuse the buffers of one page for the next.

    By default it hands each back to the system and faults it in again, and threads queue for
    that: two tasks took 1.5 times as long.
    """
    trim_threshold, mmap_threshold = -1, -3  # from malloc.h
    with suppress(AttributeError, OSError, TypeError):  # any other C library is left as it is
        ctypes.CDLL(None).gnu_get_libc_version()
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)
        ctypes.CDLL(None).mallopt(trim_threshold, 256 << 20)


class Resources:
    def __init__(
        self, cores: int, memory: int | None = None, on_tiles: TileWatcher | None = None
    ) -> None:
        self.stopping, self.on_tiles = threading.Event(), on_tiles
        self.cores, self._memory = cores, memory or memory_budget()
        self._changed = threading.Condition()
        self._waiting: deque[object] = deque()
        self._pages = self._reserved = 0

    def check(self) -> None:
        if self.stopping.is_set():
            raise Stopped

    def threads_for(self, frames: list[Frame], job: Job, config: Config) -> int:
        """Return how many threads may work on a file. Each holds a tile, so memory limits them."""
        if not any(tile_size(frame.shape, config) for frame in frames):
            return self.cores
        room = max(self._memory, memory_needed(frames, job, config))
        return max(
            n for n in range(1, self.cores + 1) if memory_needed(frames, job, config, n) <= room
        )

    @contextmanager
    def admit(self, size: int, most_threads: int | None = None) -> Iterator[None]:
        """Wait in line for `size` bytes. What is larger than the whole budget runs alone."""
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            self._changed.wait_for(
                lambda: (
                    self._waiting[0] is ticket
                    and (not self._pages or self._reserved + size <= self._memory)
                )
            )
            self._waiting.popleft()
            self._pages, self._reserved = self._pages + 1, self._reserved + size
            self._changed.notify_all()
        try:
            self.check()
            with thread_allowance(
                lambda: min(max(1, self.cores // self._pages), most_threads or self.cores)
            ):
                yield
        finally:
            with self._changed:
                self._pages, self._reserved = self._pages - 1, self._reserved - size
                self._changed.notify_all()
