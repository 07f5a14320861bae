"""Hooks that the command line sets to hear of compiling, without having to import Numba."""

from collections.abc import Callable
from pathlib import Path


def _ignore(*_: object) -> None:
    pass


on_compile: Callable[[], None] = _ignore
on_save: Callable[[Path], None] = _ignore
