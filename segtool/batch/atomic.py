"""Writes every output, so that it appears complete or not at all and replaces only what it may."""

import errno
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from segtool.batch.identity import Identity, file_identity, resolved
from segtool.batch.stamps import Stamp, attach_stamp, read_stamp, write_stamp_beside
from segtool.batch.temporary import remove_stale_files, temporary_name
from segtool.errors import SegtoolError
from segtool.files.digests import sha256_at, sha256_of
from segtool.files.formats import format_of, read_head
from segtool.files.signatures import ends_properly, has_signature, looks_untouched

Record = dict[str, Any]  # an output's entry in a report: its name, sha256 and bytes
_BLOCK = 1 << 18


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


def edited_error(name: str, is_foreign: bool = False) -> SegtoolError:
    cause = (
        "exists and segtool did not write it"
        if is_foreign
        else "was changed after segtool wrote it, so it counts as edited"
    )
    way_out = "to keep it, rename it or choose another output; to replace it, add --overwrite"
    return SegtoolError(f"{name} {cause}; {way_out}", "output-exists")


def may_be_prefix(path: str, record: Record) -> bool:
    """Return whether an output could be only the start of what was written, as after a power cut.

    Only the same output, made again, can prove it.
    """
    return os.path.getsize(path) < record["bytes"] and not ends_properly(path)


def digests_of(record: Record | None) -> list[str]:
    """Return what a file may be. After a kill, it is either the old or the new one."""
    return [] if record is None else [record["sha256"], *record.get("replaces", ())]


def is_image_or_table(path: str) -> bool:
    try:
        return os.path.isfile(path) and bool(path.endswith(".csv") or format_of(read_head(path)))
    except OSError:
        return False


def _is_cut_from(path: str, prefix_path: str) -> bool:
    with open(path, "rb") as whole, open(prefix_path, "rb") as prefix:
        while block := prefix.read(_BLOCK):
            if whole.read(len(block)) != block:
                return False
        # Some editors save a table with no last line break, so that is no sign of a cut.
        is_whole_row = whole.read(2) == b"\r\n"
    return not (is_whole_row and prefix_path.endswith(".csv"))


class AtomicWriter:
    """Writes temporary files, and renames them in order on `commit`.

    Leaving the `with` block removes any that were not committed. `owner` is the path of the last
    file, whose presence says that the others are complete. `inputs` are never replaced. `earlier`
    has what an earlier report says of the files that are already there. With `keep_edits`, an
    image or table that the user made from the very same output stays, and is listed in `kept`.
    """

    def __init__(
        self,
        owner: str,
        inputs: Iterable[str],
        overwrite: bool = False,
        durable: bool = False,
        earlier: Mapping[str, Record] | None = None,
        run: str = "",
        keep_edits: bool = False,
        columns: Collection[str] = (),
    ) -> None:
        self._owner, self._overwrite, self._durable, self._run = owner, overwrite, durable, run
        self._inputs: set[Identity | None] = set()
        self._earlier, self._has_folders = earlier or {}, False
        for path in inputs:
            self._inputs |= {file_identity(path)} - {None}
            self._has_folders = self._has_folders or os.path.isdir(path)
        self._pending: list[tuple[str, str]] = []
        self._open_files: dict[BinaryIO, str] = {}
        self._unattached: Stamp | None = None
        self._passed: dict[str, tuple[int, ...]] = {}
        self._keep_edits, self._columns = keep_edits, columns
        self.records: list[Record] = []
        self.kept: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for file in self._open_files:
            with suppress(OSError):
                file.close()
        for temporary_file, _path in self._pending:
            with suppress(OSError):
                os.unlink(temporary_file)

    def check(self, path: str, replacement: str | None = None) -> None:
        """Raise an error unless `path` may be written.

        `commit` checks again, and settles the cases that depend on the `replacement` file.
        """
        name, target = path.removeprefix(os.path.join(os.getcwd(), "")), resolved(path)
        if self._has_folders and self._inputs & _folders_above(target):
            message = f"{name} is inside an input, and inputs never change; choose another output"
            raise SegtoolError(message, "output-is-input")
        if not os.path.lexists(target):
            return
        if file_identity(target) in self._inputs:
            message = f"{name} is an input, and inputs are never overwritten; choose another output"
            raise SegtoolError(message, "output-is-input")
        if os.path.exists(target) and not os.path.isfile(target):
            message = f"{name} is in the way and is not a plain file; choose another output"
            raise SegtoolError(message, "output-exists")
        if self._overwrite or self._passed.get(path) == (state := file_state(target)):
            return
        record = self._earlier.get(os.path.basename(path)) if os.path.isfile(target) else None
        if record and not replacement and (self._keep_edits or may_be_prefix(target, record)):
            return
        if not self._is_ours(target, replacement):
            is_edited = os.path.basename(path) in self._earlier or has_signature(target)
            raise edited_error(name, is_foreign=not is_edited)
        self._passed[path] = state

    def _is_ours(self, path: str, replacement: str | None) -> bool:
        if not os.path.isfile(path):
            return False
        if record := self._earlier.get(os.path.basename(path)):
            return sha256_at(path) in digests_of(record) or bool(
                replacement and may_be_prefix(path, record) and _is_cut_from(replacement, path)
            )
        stamp = read_stamp(path)
        return stamp.sha256 == sha256_at(path) if stamp else looks_untouched(path, self._columns)

    def open(self, path: str) -> BinaryIO:
        """Open a temporary file that will become `path`."""
        folder, owner = os.path.dirname(path), os.path.basename(self._owner)
        temporary_file = os.path.join(folder, temporary_name(owner, self._run))
        self._pending.append((temporary_file, path))
        try:
            make_folder(folder, self._durable)
            file: BinaryIO = open(temporary_file, "x+b")  # noqa: SIM115
        except OSError as error:
            raise write_error(path, error) from error
        self._open_files[file] = path
        return file

    def finish(self, file: BinaryIO, recorded: bool = True) -> None:
        """Close a file. Its digest goes to `records`, or else into an extended attribute."""
        path = self._open_files.pop(file)
        try:
            with file:
                record = {"name": os.path.basename(path), "sha256": sha256_of(file)}
                if recorded:
                    self.records.append(record | {"bytes": file.seek(0, 2)})
                elif not attach_stamp(file.name, stamp := Stamp(record["sha256"], record["name"])):
                    self._unattached = stamp
                if self._durable:
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise write_error(path, error) from error

    @contextmanager
    def create(self, path: str, recorded: bool = True) -> Iterator[BinaryIO]:
        file = self.open(path)
        try:
            yield file
        except OSError as error:
            raise write_error(path, error) from error
        self.finish(file, recorded)

    def commit(self, interim: bytes | None = None) -> None:
        """Rename the files. Meanwhile `interim` stands for the owner, so that a kill loses nothing.

        It is a report that says that the work is unfinished, and lists the old and the new files.
        """
        if self._keep_edits:
            self._drop_edited()
        for temporary_file, path in self._pending:
            self.check(path, temporary_file)
        path, folder = self._owner, os.path.dirname(self._owner)
        try:
            if interim:
                with self.create(path) as file:
                    file.write(interim)
                os.replace(self._pending[-1][0], path)
                self._pending.pop()
                self._sync(folder)
            for number, (temporary_file, path) in enumerate(self._pending):
                if path == self._owner and number:
                    self._sync(folder)
                os.replace(temporary_file, path)
            self._sync(folder)
        except OSError as error:
            raise write_error(path, error) from error
        self._pending.clear()

    def _drop_edited(self) -> None:
        same = {
            each["name"]
            for each in self.records
            if each["sha256"] in digests_of(self._earlier.get(each["name"]))
        }
        for temporary_file, path in list(self._pending):
            is_edit = os.path.basename(path) in same and is_image_or_table(path)
            if is_edit and not self._is_ours(path, temporary_file):
                os.unlink(temporary_file)
                self._pending.remove((temporary_file, path))
                self.kept.append(path)

    @contextmanager
    def single_file(self, check: Callable[[], None] = lambda: None) -> Iterator[BinaryIO]:
        """Write only the owner, as for a sheet. No other run comes between `check` and renaming."""
        with self:
            with self.create(self._owner, recorded=False) as file:
                yield file
            with _locked(os.path.dirname(self._owner)):
                check()
                self.commit()
                if self._unattached and self._owner.endswith(".csv"):
                    write_stamp_beside(self._owner, self._unattached)
        remove_stale_files(os.path.dirname(self._owner), [os.path.basename(self._owner)])

    def _sync(self, folder: str) -> None:
        if self._durable:
            _sync_folder(folder)


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Hold a lock on a folder, where the system has such locks."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            stack.callback(os.close, handle := os.open(folder or ".", os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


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


def _folders_above(path: str) -> set[Identity | None]:
    return {file_identity(str(folder)) for folder in Path(os.path.realpath(path)).parents}


def file_state(path: str) -> tuple[int, ...]:
    status = os.stat(path) if os.path.exists(path) else os.lstat(path)
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
