"""Works through the tiles of a plane on threads, and tells a watcher how far it is."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from segtool import watching
from segtool.kernels.bands import allowed_threads, thread_allowance

T = TypeVar("T")
R = TypeVar("R")
_AHEAD = 2  # results for each thread that may wait for their turn


def in_order(
    title: str, work: Callable[[T], R], items: Sequence[T], threads: int = 1
) -> Iterator[R]:
    """Yield the result of `work` for each item, with all idle cores or with so many `threads`."""
    threads, pending = max(threads, allowed_threads()), deque[Future[R]]()

    def run(item: T) -> R:
        with thread_allowance(lambda: max(threads // len(items), 1)):
            return work(item)

    pool = ThreadPoolExecutor(threads)
    try:
        for done in range(len(items)):
            watching.tell(title, done, len(items))
            for item in items[done + len(pending) : done + _AHEAD * threads]:
                pending.append(pool.submit(run, item))
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
