"""Opens an image file by its content, and gives its pages as a viewer shows them."""

import errno
import io
import logging
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from segtool.calibration import Calibration
from segtool.errors import MAX_PAGES, MAX_PIXELS, SegtoolError, UsageError
from segtool.files import formats
from segtool.files.frame import Dpi, Frame, ReadOptions, corrupt, unsupported
from segtool.files.stack_channels import select_channel
from segtool.kernels.channels import CHANNEL_NAMES, NAMED_CHANNELS

Source = str | os.PathLike[str] | bytes | BinaryIO
_BEYOND_DECODER = re.compile("unsupported|not supported|not implemented", re.IGNORECASE)
_BLOCK = 1 << 20
_IN_MEMORY = 1 << 28  # bytes of a pipe; the rest goes to a temporary file
_PIPED_BYTES_PER_PIXEL = 32

for _decoder in (
    "tifffile",
    "imagecodecs",
    "pikepdf",
    "pydicom",
):  # they log harmless flaws; what matters is raised
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False, repr=False)
class Page:
    """One page of a file, or one plane of a stack. It can be passed straight to `segment`.

    Attributes
    ----------
    pixels : ndarray of shape (height, width)
        The gray pixels, upright and in the file's own bit depth.
    number : int
        The page's number in the file, counted from 1.
    dpi : tuple of float or None
        The horizontal and vertical resolution, if the file records one.
    plane : dict or None
        The position in a stack along each axis, counted from 1, such as ``{"Z": 2, "C": 1}``.
    calibration : Calibration or None
        The pixel size ``x`` and ``y`` and the plane spacing ``z`` in ``unit``, and the time step
        ``t`` in ``time_unit``, if the file records them.

    Examples
    --------
    >>> import segtool
    >>> next(segtool.read(b"P2 3 1 255 0 128 255"))
    <Page 1, 3×1 uint8>
    """

    pixels: np.ndarray
    number: int
    dpi: Dpi | None
    plane: dict[str, int] | None
    calibration: Calibration | None = None
    channels: tuple[np.ndarray, ...] = ()  # only for `ReadOptions.all_channels`

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.pixels, dtype, copy=copy)

    def __repr__(self) -> str:
        (height, width), plane = self.pixels.shape, f", plane={self.plane}" * bool(self.plane)
        return f"<Page {self.number}, {width}×{height} {self.pixels.dtype}{plane}>"


def read(
    source: Source,
    *,
    channel: str | int = "luma",
    dpi: float | None = None,
    max_pixels: int = MAX_PIXELS,
    max_pages: int = MAX_PAGES,
) -> Iterator[Page]:
    """Read the pages of an image file, one at a time.

    Parameters
    ----------
    source : path, bytes or binary file
        The file. Its content decides the format, and not its name.
    channel : str or int, default "luma"
        How color is converted to gray: a name such as "red" or "hematoxylin", or the number of a
        channel, counted from 1. In a stack, a number keeps only the planes of that channel.
    dpi : float, optional
        The resolution at which PDF pages are rendered. By default a scanned page keeps its own.
    max_pixels : int, default 1,000,000,000
        A file with a larger page is refused.
    max_pages : int, default 10,000
        A file with more pages is refused.

    Returns
    -------
    iterator of Page
        Each page, frame or plane, with its ``pixels``, ``number``, ``dpi``, ``plane`` and
        ``calibration``.

    Raises
    ------
    segtool.errors.SegtoolError
        During iteration, if the file cannot be read in full. Its ``code`` names the cause.

    Examples
    --------
    >>> import segtool
    >>> [page.pixels.tolist() for page in segtool.read(b"P2 3 1 255 0 128 255")]
    [[[0, 128, 255]]]
    """
    if channel not in NAMED_CHANNELS and not (isinstance(channel, int) and channel > 0):
        raise UsageError(f"channel must be {CHANNEL_NAMES} or a number from 1, not {channel!r}")
    return read_pages(source, ReadOptions(channel, dpi, max_pixels, max_pages))


def read_pages(source: Source, reading: ReadOptions) -> Iterator[Page]:
    try:
        with open_source(source, reading) as file, open_frames(file, reading) as frames:
            for number, frame in enumerate(frames, 1):
                yield load_page(frame, number)
    except SegtoolError as error:
        if isinstance(source, str | os.PathLike):
            raise SegtoolError(f"{os.fspath(source)}: {error}", error.code) from error
        raise


@contextmanager
def open_source(source: Source, reading: ReadOptions) -> Iterator[BinaryIO]:
    """Open a source as a file that can seek and that has an end."""
    with ExitStack() as stack:
        with _as_file_errors():
            if isinstance(source, str | os.PathLike):
                source = stack.enter_context(_Bounded(io.FileIO(source)))
            if isinstance(source, bytes):
                source = io.BytesIO(source)
            elif not source.seekable() or _is_device(source):
                source = stack.enter_context(_copy_of(source, reading))
        yield source


class _Bounded(io.BufferedReader):
    """A file allocates what it is asked for, and a damaged length field may ask for gigabytes."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _BLOCK and self.seekable() and not _is_device(self):
            size = min(size, os.fstat(self.fileno()).st_size)
        return super().read(size)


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
        raise _not_an_image(head)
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


def _not_an_image(head: bytes) -> SegtoolError:
    cause = "it is not an image of a known format" if head else "the file is empty"
    return SegtoolError(f"{cause}; segtool reads {', '.join(formats.READERS)}", "not-an-image")


@contextmanager
def open_frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    """Open all pages of a file without decoding them, and check their sizes."""
    with ExitStack() as stack:
        with _as_file_errors():
            file.seek(0)
            head = file.read(formats.HEAD_BYTES)
            name = formats.format_of(head, named=True)
            if name is None:
                raise _not_an_image(head)
            if name in formats.REFUSED:
                raise unsupported(name, formats.REFUSED[name])
            file.seek(0)
            module = import_module(f"segtool.files.readers.{formats.READERS[name]}")
            # A reader yields its frames once, and keeps the file's decoder open until it is closed.
            frames = next(stack.enter_context(closing(module.frames(file, reading))))
        if not frames:
            raise corrupt("it has no pages")
        frames = select_channel(frames, reading)
        reading.check_pages(len(frames))
        for frame in frames:
            reading.check_size(frame.width, frame.height)
        yield frames


def load_page(frame: Frame, number: int) -> Page:
    with _as_file_errors():
        pixels = frame.decode()
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise corrupt("a page decodes to no picture")
    turn = frame.orientation if frame.orientation in range(1, 9) else 1
    dpi, sizes = frame.dpi, frame.calibration
    if turn > 4:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
        sizes = sizes and sizes._replace(x=sizes.y, y=sizes.x)
    pixels = pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    planes = np.moveaxis(pixels, 2, 0) if pixels.ndim == 3 else [pixels]
    gray, *channels = (
        np.require(plane, plane.dtype.newbyteorder("="), ("C", "A", "W")) for plane in planes
    )
    if frame.siblings:
        channels = [
            gray if each.plane == frame.plane else load_page(each, number).pixels
            for each in frame.siblings
        ]
    return Page(gray, number, dpi, frame.plane, sizes, tuple(channels))


@contextmanager
def _as_file_errors() -> Iterator[None]:
    """Turn the many exceptions that decoders raise on bad data into a SegtoolError."""
    try:
        yield
    except (SegtoolError, MemoryError, ImportError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            message = f"it cannot be read ({error.strerror}); check the path and its permissions"
            raise SegtoolError(message, "unreadable") from error
        if isinstance(error, NotImplementedError) or _BEYOND_DECODER.search(str(error)):
            way_out = "convert it to TIFF or PNG first"
            raise unsupported(f"this variant of its format ({error})", way_out) from error
        raise corrupt(str(error) or type(error).__name__) from error
