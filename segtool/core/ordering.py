"""Keeps some work under way, and gives it back in the order in which it was asked for."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
F = TypeVar("F")


def submitted_in_order(
    items: Iterable[T],
    submit: Callable[[T], F],
    most: Callable[[], int],
    pending: deque[F] | None = None,
) -> Iterator[F]:
    """Yield the future of each item in turn, with no more than `most()` of them `pending`."""
    pending = deque() if pending is None else pending
    for item in items:
        pending.append(submit(item))
        while len(pending) >= most():
            yield pending[0]
            pending.popleft()
    while pending:
        yield pending[0]
        pending.popleft()
