"""Outputs appear whole or not at all, and replace only what may be replaced."""

import errno
import os
import re
import socket
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Self

from segtool.batch.inputs import file_identity
from segtool.errors import SegtoolError
from segtool.files.formats import written_by_segtool

_DRAFT = re.compile(r"\.segtool-(?P<owner>\w{8})-(?P<host>\w{8})-(?P<process>\d+)-\w+\.tmp")


class DiskFull(SegtoolError):
    """Every later file would fail too, so the batch stops."""


def _tag(text: str) -> str:
    return f"{zlib.crc32(os.fsencode(text)):08x}"


def write_error(name: str, error: OSError) -> SegtoolError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DiskFull(
            f"cannot write {name}: the disk is full; free some space and run again with --resume",
            "disk-full",
        )
    return SegtoolError(
        f"cannot write {name} ({error.strerror or error}); check the output folder", "unwritable"
    )


def would_overwrite_input(name: str) -> SegtoolError:
    return SegtoolError(
        f"{name} is an input, and inputs are never overwritten; choose another output",
        "output-is-input",
    )


def check_replaceable(path: str, name: str, overwrite: bool) -> None:
    if not os.path.lexists(path):
        return
    if os.path.exists(path) and not os.path.isfile(path):
        raise SegtoolError(
            f"{name} is in the way and is not a plain file; choose another output", "output-exists"
        )
    if not overwrite and not written_by_segtool(path):
        raise SegtoolError(
            f"{name} exists and segtool did not write it; add --overwrite to replace it",
            "output-exists",
        )


def check_side_output(path: str, inputs: Iterable[str], overwrite: bool) -> None:
    """The checks for a summary or a sheet, which belongs to no one input."""
    identity = file_identity(path)
    if identity is not None and identity in map(file_identity, inputs):
        raise would_overwrite_input(path)
    check_replaceable(path, path, overwrite)


class Staging:
    """Drafts that take their names on `commit`, in order. Leaving the block removes the rest.

    `owner` is the path of the last file, whose presence says that the others are complete.
    """

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._drafts: list[tuple[str, str]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for draft, _path in self._drafts:
            with suppress(OSError):
                os.unlink(draft)

    @contextmanager
    def create(self, path: str) -> Iterator[BinaryIO]:
        folder, owner = os.path.dirname(path), os.path.basename(self._owner)
        writer = f"{_tag(socket.gethostname())}-{os.getpid()}"
        name = f".segtool-{_tag(owner)}-{writer}-{os.urandom(6).hex()}.tmp"
        self._drafts.append((os.path.join(folder, name), path))
        try:
            if folder and not os.path.isdir(folder):
                os.makedirs(folder, exist_ok=True)
            with open(self._drafts[-1][0], "xb") as file:
                yield file
        except OSError as error:
            raise write_error(path, error) from error

    def commit(self) -> None:
        path = self._owner
        try:
            if len(self._drafts) > 1:  # an old report must never vouch for new masks
                with suppress(FileNotFoundError):
                    os.unlink(path)
            for draft, path in self._drafts:
                os.replace(draft, path)
        except OSError as error:
            raise write_error(path, error) from error
        self._drafts.clear()


def sweep_drafts(folder: str, owners: Iterable[str]) -> None:
    """Remove the drafts for `owners` (file names) that this process or a dead one left behind."""
    try:
        with os.scandir(folder or ".") as entries:
            drafts = [match for entry in entries if (match := _DRAFT.fullmatch(entry.name))]
    except OSError:
        return
    ours = set(map(_tag, owners)) if drafts else set()
    for draft in drafts:
        in_use = draft["host"] == _tag(socket.gethostname()) and _is_running(int(draft["process"]))
        if draft["owner"] in ours and not in_use:
            with suppress(OSError):
                os.unlink(os.path.join(folder, draft[0]))


def _is_running(process: int) -> bool:
    """Whether another live process has this number. Only Linux can tell without side effects."""
    try:
        with open(f"/proc/{process}/stat", "rb") as status:
            return process != os.getpid() and status.read().rpartition(b") ")[2][:1] not in b"ZX"
    except OSError:
        return False
