"""Which file a path leads to, however it is spelled."""

import os
from collections.abc import Iterator

from segtool.batch.naming import STREAM

Identity = int | str
_MOST_LINKS = 40


def resolved(path: str) -> str:
    """Resolve `new/../a` to `a`, which is where it will lead once `new` has been made."""
    return os.path.realpath(path) if os.pardir in path and not os.path.lexists(path) else path


def file_identity(path: str) -> Identity | None:
    """Return one value for a file under all its names and links, or None if it is missing."""
    try:
        status = os.fstat(0) if path == STREAM else os.stat(resolved(path))
    except (OSError, ValueError):
        return None
    if status.st_ino == 0:  # some network drives number every file so, and seldom mind the case
        return os.path.realpath(path).casefold()
    return status.st_dev << 128 | status.st_ino


def names_of(path: str) -> Iterator[str]:
    """Yield the path, and each name that its symbolic links lead through."""
    path = resolved(path)
    for _ in range(_MOST_LINKS):
        yield path
        try:
            path = os.path.join(os.path.dirname(path), os.readlink(path))
        except (OSError, ValueError):
            return
