"""Lets whoever has started a long piece of work follow its steps, and stop it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int], None]  # is given a step's title, its parts done, and in all
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell `watcher` of the work on this thread. It may raise to end that."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def tell(title: str, done: int, total: int) -> None:
    if watcher := _watcher.get():
        watcher(title, done, total)
