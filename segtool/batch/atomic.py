"""Writes every output, so that it appears complete or not at all and replaces only what it may."""

import errno
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, Self

from segtool.batch.identity import file_identity, resolved
from segtool.batch.temporary import remove_stale_files, temporary_name
from segtool.errors import SegtoolError
from segtool.files.signatures import has_signature, looks_untouched

Record = dict[str, Any]  # an output's entry in a report: its name, sha256 and bytes
_DIGEST_ATTRIBUTE = "user.segtool.sha256"


class DiskFull(SegtoolError):
    """Every later file would fail too, so the batch stops."""


def write_error(name: str, error: OSError) -> SegtoolError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DiskFull(
            f"cannot write {name}: the disk is full; free some space and run again with --resume",
            "disk-full",
        )
    return SegtoolError(
        f"cannot write {name} ({error.strerror or error}); check the output folder", "unwritable"
    )


def sha256_of(file: BinaryIO) -> str:
    digest, place = hashlib.sha256(), file.tell()
    file.seek(0)
    while block := file.read(1 << 18):
        digest.update(block)
    file.seek(place)
    return digest.hexdigest()


def sha256_at(path: str) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        return sha256_of(file)
    return None


def is_truncated(path: str, record: Record) -> bool:
    """Return whether an output of ours is a part of what it was, as after a power cut."""
    size = os.path.getsize(path)
    return not size or (
        size < record["bytes"] and has_signature(path) and not looks_untouched(path)
    )


class AtomicWriter:
    """Writes temporary files, and renames them in order on `commit`.

    Leaving the `with` block removes any that were not committed. `owner` is the path of the last
    file, whose presence says that the others are complete. `inputs` are never replaced. `earlier`
    has what an earlier report says of the files that are already there.
    """

    def __init__(
        self,
        owner: str,
        inputs: Iterable[str],
        overwrite: bool = False,
        durable: bool = False,
        earlier: Mapping[str, Record] | None = None,
        run: str = "",
    ) -> None:
        self._owner, self._overwrite, self._durable, self._run = owner, overwrite, durable, run
        self._inputs, self._earlier = set(map(file_identity, inputs)) - {None}, earlier or {}
        self._pending: list[tuple[str, str]] = []
        self._passed: dict[str, tuple[int, ...]] = {}
        self.records: list[Record] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for temporary_file, _path in self._pending:
            with suppress(OSError):
                os.unlink(temporary_file)

    def check(self, path: str) -> None:
        """Raise an error unless `path` may be written. `commit` checks again before it renames."""
        name, target = path.removeprefix(os.path.join(os.getcwd(), "")), resolved(path)
        if not os.path.lexists(target):
            return
        if file_identity(target) in self._inputs:
            message = f"{name} is an input, and inputs are never overwritten; choose another output"
            raise SegtoolError(message, "output-is-input")
        if os.path.exists(target) and not os.path.isfile(target):
            message = f"{name} is in the way and is not a plain file; choose another output"
            raise SegtoolError(message, "output-exists")
        if self._overwrite or self._passed.get(path) == (state := _state(target)):
            return
        if not self._is_ours(target):
            is_edited = os.path.basename(path) in self._earlier or has_signature(target)
            cause = (
                "was changed after segtool wrote it"
                if is_edited
                else "exists and segtool did not write it"
            )
            raise SegtoolError(f"{name} {cause}; add --overwrite to replace it", "output-exists")
        self._passed[path] = state

    def _is_ours(self, path: str) -> bool:
        if not os.path.isfile(path):
            return False
        if record := self._earlier.get(os.path.basename(path)):
            return sha256_at(path) == record["sha256"] or is_truncated(path, record)
        with suppress(OSError, AttributeError):
            return os.getxattr(path, _DIGEST_ATTRIBUTE).decode("latin-1") == sha256_at(path)
        return looks_untouched(path)

    @contextmanager
    def create(self, path: str, recorded: bool = True) -> Iterator[BinaryIO]:
        """Open a temporary file that will become `path`.

        Its digest is added to `records` for the report, or else kept in an extended attribute.
        """
        folder = os.path.dirname(path)
        temporary_file = os.path.join(
            folder, temporary_name(os.path.basename(self._owner), self._run)
        )
        self._pending.append((temporary_file, path))
        try:
            make_folder(folder, self._durable)
            with open(temporary_file, "x+b") as file:
                yield file
                record = {"name": os.path.basename(path), "sha256": sha256_of(file)}
                if recorded:
                    self.records.append(record | {"bytes": file.seek(0, 2)})
                else:
                    with suppress(OSError, AttributeError):
                        os.setxattr(temporary_file, _DIGEST_ATTRIBUTE, record["sha256"].encode())
                if self._durable:
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise write_error(path, error) from error

    def commit(self) -> None:
        for _, path in self._pending:
            self.check(path)
        path, folder = self._owner, os.path.dirname(self._owner)
        try:
            if len(self._pending) > 1:  # an old report must never vouch for new masks
                with suppress(FileNotFoundError):
                    os.unlink(path)
                    self._sync(folder)
            for number, (temporary_file, path) in enumerate(self._pending):
                if path == self._owner and number:
                    self._sync(folder)
                os.replace(temporary_file, path)
            self._sync(folder)
        except OSError as error:
            raise write_error(path, error) from error
        self._pending.clear()

    @contextmanager
    def single_file(self) -> Iterator[BinaryIO]:
        """Write only the owner, as for a summary or a sheet."""
        with self:
            with self.create(self._owner, recorded=False) as file:
                yield file
            self.commit()
        remove_stale_files(os.path.dirname(self._owner), [os.path.basename(self._owner)])

    def _sync(self, folder: str) -> None:
        if self._durable:
            _sync_folder(folder)


def make_folder(folder: str, durable: bool) -> None:
    if folder and not os.path.isdir(folder):
        os.makedirs(folder, exist_ok=True)
        above = os.path.realpath(folder)
        while durable and above != (above := os.path.dirname(above)):
            _sync_folder(above)


def _sync_folder(folder: str) -> None:
    try:
        handle = os.open(folder or ".", os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and keeps a journal of names itself
        return
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EROFS):
            raise
    finally:
        os.close(handle)


def _state(path: str) -> tuple[int, ...]:
    status = os.stat(path) if os.path.exists(path) else os.lstat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
