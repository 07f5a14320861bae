"""The digest and the name of an output that no report lists, kept with the file itself.

They go into extended attributes. On a disk that has none, they go into a hidden file beside it.
"""

import os
from contextlib import suppress
from typing import NamedTuple

_ATTRIBUTES = "user.segtool.sha256", "user.segtool.name"


class Stamp(NamedTuple):
    sha256: str
    name: str = ""  # release 0.3 did not record it


def _beside(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name}.sha256")


def attach_stamp(path: str, stamp: Stamp) -> bool:
    """Return whether the disk has taken it."""
    with suppress(OSError, AttributeError):
        for attribute, value in zip(_ATTRIBUTES, stamp, strict=True):
            os.setxattr(path, attribute, os.fsencode(value))
        return True
    return False


def write_stamp_beside(path: str, stamp: Stamp) -> None:
    with suppress(OSError):
        with suppress(FileNotFoundError):
            os.unlink(_beside(path))  # it may be a link
        with open(_beside(path), "x") as file:
            file.write(stamp.sha256)


def read_stamp(path: str) -> Stamp | None:
    values: list[str] = []
    with suppress(OSError, AttributeError):
        for attribute in _ATTRIBUTES:
            values.append(os.fsdecode(os.getxattr(path, attribute)))  # the second may fail
    if not values:
        with suppress(OSError, ValueError), open(_beside(path)) as file:
            values = [file.read(64)]
    return Stamp(*values) if values and values[0] else None
