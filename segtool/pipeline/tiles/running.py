"""Works through the tiles of a plane on threads, and tells a watcher how far it is."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from segtool.core import watching
from segtool.core.ordering import submitted_in_order
from segtool.kernels.bands import allowed_threads, thread_allowance

T = TypeVar("T")
R = TypeVar("R")
_AHEAD = 2  # results for each thread that may wait for their turn


def in_order(
    title: str, work: Callable[[T], R], items: Sequence[T], threads: int = 1
) -> Iterator[R]:
    """Yield the result of `work` for each item, with all idle cores or with so many `threads`."""
    threads = max(threads, allowed_threads())

    def run(item: T) -> R:
        with thread_allowance(lambda: max(threads // len(items), 1)):
            return work(item)

    pool = ThreadPoolExecutor(threads)
    try:
        futures = submitted_in_order(
            items, lambda item: pool.submit(run, item), lambda: _AHEAD * threads
        )
        for done, future in enumerate(futures):
            watching.tell(title, done, len(items))
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
