"""Opens an image file by its content, and gives its pages as a viewer shows them."""

import errno
import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from segtool.calibration import Calibration
from segtool.errors import MAX_PAGES, MAX_PIXELS, SegtoolError, UsageError, loading_error
from segtool.files import formats, sources
from segtool.files.frame import Dpi, Frame, ReadOptions, corrupt, unsupported
from segtool.files.sources import Source
from segtool.files.stack_channels import select_channel
from segtool.kernels.channels import CHANNEL_NAMES, NAMED_CHANNELS

_BEYOND_DECODER = re.compile("unsupported|not supported|not implemented", re.IGNORECASE)

# These log harmless flaws, and raise what matters.
for _decoder in ("tifffile", "imagecodecs", "pikepdf", "pydicom", "czifile", "liffile"):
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
    channels : tuple of ndarray
        The separate channels, if there are several and ``all_channels`` was given.
    valid : ndarray of bool or None
        False where the file marks pixels as padding. `segment` treats them as outside the region.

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
    channels: tuple[np.ndarray, ...] = ()
    valid: np.ndarray | None = None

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
    level: int = 0,
    all_channels: bool = False,
) -> Iterator[Page]:
    """Read the pages of an image file, one at a time.

    Parameters
    ----------
    source : path, bytes or binary file
        The file, or the folder of an OME-Zarr. Its content decides the format, and not its name.
    channel : str or int, default "luma"
        How color is converted to gray: a name such as "red" or "hematoxylin", or the number of a
        channel, counted from 1. In a stack, a number keeps only the planes of that channel.
    dpi : float, optional
        The resolution at which PDF pages are rendered. By default a scanned page keeps its own.
    max_pixels : int, default 1,000,000,000
        A file with a larger page is refused.
    max_pages : int, default 10,000
        A file with more pages is refused.
    level : int, default 0
        The level of a slide's or an OME-Zarr's pyramid, where 0 is the full size.
    all_channels : bool, default False
        Also keep each page's separate ``channels``, for measuring them or for a color model.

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
    if not isinstance(level, int) or level < 0:
        raise UsageError(f"level must be an integer from 0, not {level!r}")
    return read_pages(
        source, ReadOptions(channel, dpi, max_pixels, max_pages, level, all_channels=all_channels)
    )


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
            file = sources.seekable(source, reading, stack)
        yield file


@contextmanager
def open_frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    """Open all pages of a file without decoding them, and check their sizes."""
    with ExitStack() as stack:
        with _as_file_errors():
            file.seek(0)
            head = file.read(formats.HEAD_BYTES)
            is_folder = isinstance(file, sources.Folder)
            name = "OME-Zarr" if is_folder else formats.format_of(head, named=True)
            if name is None:
                raise sources.not_an_image(head)
            if name in formats.REFUSED:
                raise unsupported(name, formats.REFUSED[name])
            file.seek(0)
            if head.startswith(formats.GZIP) and name in formats.GZIPPED:
                file = stack.enter_context(sources.unpacked(file))
            module = import_module(f"segtool.files.readers.{formats.READERS[name]}")
            # A reader yields its frames once, and keeps the file's decoder open until it is closed.
            frames = next(stack.enter_context(closing(module.frames(file, reading))))
        if not frames:
            raise corrupt("it has no pages")
        reading.check_level(max(frame.levels for frame in frames))
        frames = select_channel(frames, reading)
        if reading.image_dpi and name != "PDF":
            frames = [replace(frame, dpi=(reading.image_dpi,) * 2) for frame in frames]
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
    valid = None
    if type(pixels) is not np.ndarray and isinstance(pixels, np.ma.MaskedArray):
        valid, pixels = ~np.ma.getmaskarray(pixels), pixels.data
    planes = np.moveaxis(pixels, 2, 0) if pixels.ndim == 3 else [pixels]
    gray, *channels = (
        np.require(plane, plane.dtype.newbyteorder("="), ("C", "A", "W")) for plane in planes
    )
    if frame.siblings:
        channels = [
            gray if each.plane == frame.plane else load_page(each, number).pixels
            for each in frame.siblings
        ]
    return Page(gray, number, dpi, frame.plane, sizes, tuple(channels), valid)


@contextmanager
def _as_file_errors() -> Iterator[None]:
    """Turn the many exceptions that decoders raise on bad data into a SegtoolError."""
    try:
        yield
    except (SegtoolError, MemoryError):
        raise
    except Exception as error:
        if failure := loading_error(error):
            raise failure from error
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            message = f"it cannot be read ({error.strerror}); check the path and its permissions"
            raise SegtoolError(message, "unreadable") from error
        if isinstance(error, NotImplementedError) or _BEYOND_DECODER.search(str(error)):
            way_out = "convert it to TIFF or PNG first"
            raise unsupported(f"this variant of its format ({error})", way_out) from error
        raise corrupt(str(error) or type(error).__name__) from error
