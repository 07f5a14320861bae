"""Opens a path, bytes, a pipe or a folder as a file that readers can seek in."""

import gzip
import hashlib
import io
import os
import stat
import tempfile
from contextlib import ExitStack
from typing import Any, BinaryIO, NamedTuple, cast

from segtool.errors import SegtoolError
from segtool.files import formats
from segtool.files.frame import ReadOptions, truncated

_BLOCK = 1 << 20
_IN_MEMORY = 1 << 28  # bytes of a pipe; the rest goes to a temporary file
_UNPACKED_IN_MEMORY = 1 << 24
_PIPED_BYTES_PER_PIXEL = 32


class Member(NamedTuple):
    """One of the files that `--combine` joins."""

    name: str  # as the user gave it
    path: str
    place: dict[str, int]
    channel_name: str | None


class Members(NamedTuple):
    present: tuple[Member, ...]
    missing: tuple[str, ...] = ()  # the names of files that the others imply

    def below(self, home: str) -> "Members":
        """Return them with paths that start at the folder `home`."""
        paths = (each._replace(path=os.path.join(home, each.path)) for each in self.present)
        return self._replace(present=tuple(paths))


Readable = str | os.PathLike[str] | bytes | BinaryIO | Members


def seekable(source: Readable, reading: ReadOptions, stack: ExitStack) -> BinaryIO:
    """Open a source. Whatever must be closed afterward is left on `stack`."""
    if isinstance(source, Members):
        return FileSet(source)
    if isinstance(source, str | os.PathLike):
        if formats.is_zarr_image(os.fspath(source)):
            return Folder(os.fspath(source))
        source = stack.enter_context(_Bounded(io.FileIO(source)))
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if not source.seekable() or _is_device(source):
        return stack.enter_context(_copy_of(source, reading))
    return source


class Folder(io.BytesIO):
    """Stands for an input that is a folder. It has a path, and no bytes of its own."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.path = path

    def sha256(self) -> str:
        """Return a digest of the names and contents of all the files inside."""
        digest = hashlib.sha256()
        for folder, folders, names in os.walk(self.path, followlinks=False):
            folders.sort()
            for path in filter(os.path.isfile, (os.path.join(folder, n) for n in sorted(names))):
                digest.update(os.fsencode(os.path.relpath(path, self.path).replace(os.sep, "/")))
                with open(path, "rb") as file:
                    digest.update(b"\0" + hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


class FileSet(io.BytesIO):
    """Stands for an input that is several files."""

    def __init__(self, members: Members) -> None:
        super().__init__()
        self.members, self.missing = members


class _View(io.RawIOBase):
    """Reads through another file, which stays open when this one is closed."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._file.seek(offset, whence))

    def read(self, size: int = -1) -> bytes:
        return bytes(self._file.read(size))

    def readinto(self, buffer: Any) -> int:
        return int(self._file.readinto(buffer))


def borrowed(file: BinaryIO) -> BinaryIO:
    """Wrap a file for a library that would close it, map it, or open others beside it."""
    return cast(BinaryIO, _View(file))


class _Unpacked(_View):
    """A gzip file that is unpacked once, and only as far as it is read."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(tempfile.SpooledTemporaryFile(_UNPACKED_IN_MEMORY))  # noqa: SIM115
        self._packed, self._size = gzip.GzipFile(fileobj=borrowed(file)), 0
        self._source, self._source_position = file, 0

    def read(self, size: int = -1) -> bytes:
        position = self._file.tell()
        self._file.seek(self._size)
        self._source.seek(self._source_position)  # hashing moves it in between
        try:
            while (size < 0 or self._size < position + size) and (
                block := self._packed.read(_BLOCK)
            ):
                self._size += self._file.write(block)
        except EOFError:
            raise truncated() from None
        self._source_position = self._source.tell()
        self._file.seek(position)
        return super().read(min(size, self._size))

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()


def unpacked(file: BinaryIO) -> BinaryIO:
    return cast(BinaryIO, _Unpacked(file))


class _Bounded(io.BufferedReader):
    """A file allocates what it is asked for, and a damaged length field may ask for gigabytes."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _BLOCK and self.seekable() and not _is_device(self):
            size = min(size, os.fstat(self.fileno()).st_size)
        return super().read(size)


def is_named(file: BinaryIO) -> bool:
    """Return whether it is a plain file or a folder that was opened by its path."""
    return isinstance(file, Folder) or (
        isinstance(file, _Bounded) and not str(file.name).startswith("/dev/")
    )


def _is_device(file: BinaryIO) -> bool:
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (OSError, AttributeError):
        return False
    return stat.S_ISCHR(mode) or stat.S_ISBLK(mode)


def _copy_of(stream: BinaryIO, reading: ReadOptions) -> BinaryIO:
    """Copy a pipe to a seekable file. Give up once it cannot be an image within the limit."""
    head = b""
    while len(head) < formats.HEAD_BYTES and (more := stream.read(formats.HEAD_BYTES)):
        head += more
    if len(head) >= formats.HEAD_BYTES and not formats.format_of(head, named=True):
        raise not_an_image(head)
    copy: BinaryIO = io.BytesIO()
    most, block = _IN_MEMORY + _PIPED_BYTES_PER_PIXEL * reading.max_pixels, head
    while block:
        if copy.tell() > most:
            copy.close()
            message = (
                f"the stream is longer than {most} bytes; save it to a file, or raise --max-pixels"
            )
            raise SegtoolError(message, "too-large")
        if isinstance(copy, io.BytesIO) and copy.tell() > _IN_MEMORY:
            block, copy = copy.getvalue() + block, tempfile.TemporaryFile()  # noqa: SIM115
        copy.write(block)
        block = stream.read(_BLOCK)
    return copy


def not_an_image(head: bytes) -> SegtoolError:
    cause = "it is not an image of a known format" if head else "the file is empty"
    known = ", ".join(name for name, each in formats.FORMATS.items() if each.reader)
    return SegtoolError(f"{cause}; segtool reads {known}", "not-an-image")
