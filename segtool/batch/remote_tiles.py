"""Sends the tiles of one image to the workers of a cluster, each of which opens the file itself."""

import pickle
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

from segtool.batch.batch import Batch, Task
from segtool.core.source import Source
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.frame_source import FrameSource
from segtool.files.reader import open_frames, open_input
from segtool.files.streams import Readable
from segtool.kernels.bands import thread_allowance

R = TypeVar("R")
_MOST_PENDING = 64  # tiles, each of which takes a thread and some memory of the client's
_IDLE_SECONDS = 30  # after which a worker closes a file


class Input(NamedTuple):
    run_id: str  # a file may change between runs
    readable: Readable
    reading: ReadOptions


class RemoteTiles:
    """`run` has a function of no arguments run on a worker, and waits for its bytes."""

    def __init__(
        self, task: Task, batch: Batch, run: Callable[[Callable[[], bytes]], bytes], threads: int
    ) -> None:
        self._input, self._run = Input(batch.run_id, batch.readable(task), batch.reading), run
        self.threads = min(2 * threads, _MOST_PENDING)

    def call(self, task: Callable[[Source], R]) -> R:
        answer = _unpacked(self._run(partial(_work_on, self._input, _packed(task))))
        if isinstance(answer, SegtoolError):
            raise answer
        result: R = answer
        return result


def _packed(value: object) -> bytes:
    """Masks and labels shrink a hundredfold."""
    from imagecodecs import zstd_encode

    return bytes(zstd_encode(pickle.dumps(value), level=1))


def _unpacked(data: bytes) -> Any:
    from imagecodecs import zstd_decode

    return pickle.loads(zstd_decode(data))


def _work_on(given: Input, task: bytes) -> bytes:
    try:
        with _open_files.source(given) as source, thread_allowance(lambda: 1):
            return _packed(_unpacked(task)(source))
    except SegtoolError as error:
        return _packed(error)


class _OpenFiles:
    """Keeps a file open while its tiles keep coming, since a slide is slow to open."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[str, tuple[ExitStack, Source]] = {}
        self._users: Counter[str] = Counter()
        self._timers: dict[str, threading.Timer] = {}

    @contextmanager
    def source(self, given: Input) -> Iterator[Source]:
        key = repr(given)
        with self._lock:
            if timer := self._timers.pop(key, None):
                timer.cancel()
            if key not in self._open:
                with ExitStack() as stack:
                    file = stack.enter_context(open_input(given.readable, given.reading))
                    frames = stack.enter_context(open_frames(file, given.reading))
                    self._open[key] = stack.pop_all(), FrameSource(frames)
            self._users[key] += 1
        try:
            yield self._open[key][1]
        finally:
            with self._lock:
                self._users[key] -= 1
                if not self._users[key]:
                    timer = self._timers[key] = threading.Timer(_IDLE_SECONDS, self._close, [key])
                    timer.daemon = True
                    timer.start()

    def _close(self, key: str) -> None:
        with self._lock:
            if self._timers.get(key) is threading.current_thread():
                del self._timers[key], self._users[key]
                self._open.pop(key)[0].close()


_open_files = _OpenFiles()
