"""Opens an image file by its content, and gives its pages as a viewer shows them."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from importlib import import_module
from itertools import chain
from typing import BinaryIO

from segtool.core.source import Page
from segtool.errors import MAX_PAGES, MAX_PIXELS, SegtoolError, UsageError
from segtool.files import formats, streams
from segtool.files.arranging import arranged
from segtool.files.frame import Frame, ReadOptions, corrupt, unsupported
from segtool.files.frame_source import FrameSource, as_file_errors
from segtool.files.streams import Readable
from segtool.options.config import OPTIONS

# These log harmless flaws, and raise what matters.
for _decoder in ("tifffile", "imagecodecs", "pikepdf", "pydicom", "czifile", "liffile"):
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


def read(
    source: Readable,
    *,
    channel: str | int = "luma",
    dpi: float | None = None,
    max_pixels: int = MAX_PIXELS,
    max_pages: int = MAX_PAGES,
    level: int = 0,
    all_channels: bool = False,
    axes: str | None = None,
    project: str | None = None,
) -> Iterator[Page]:
    """Read the pages of an image file, one at a time.

    Parameters
    ----------
    source : path, bytes or binary file
        The file, or the folder of an OME-Zarr. Its content decides the format, and not its name.
    channel : str or int, default "luma"
        How color is converted to gray: a name such as "red" or "hematoxylin", or the number of a
        channel, counted from 1. In a stack, a channel's number or own name keeps its planes.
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
    axes : str, optional
        What the file's axes are, such as "CZYX", if it does not say or is wrong.
    project : {"max", "mean", "sum"}, optional
        Flatten each Z stack to one page.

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
    if not isinstance(level, int) or level < 0:
        raise UsageError(f"level must be an integer from 0, not {level!r}")
    given = {"channel": channel, "axes": axes, "project": project}
    reading = ReadOptions("luma", dpi, max_pixels, max_pages, level, all_channels=all_channels)
    return read_pages(source, replace(reading, **{n: OPTIONS[n].checked(given[n]) for n in given}))


def read_pages(source: Readable, reading: ReadOptions) -> Iterator[Page]:
    try:
        with open_input(source, reading) as file, open_frames(file, reading) as frames:
            yield from map(FrameSource(frames).read, range(len(frames)))
    except SegtoolError as error:
        if isinstance(source, str | os.PathLike):
            raise SegtoolError(f"{os.fspath(source)}: {error}", error.code) from error
        raise


@contextmanager
def open_input(source: Readable, reading: ReadOptions) -> Iterator[BinaryIO]:
    """Open a source as a file that can seek and that has an end."""
    with ExitStack() as stack:
        with as_file_errors():
            file = streams.seekable(source, reading, stack)
        yield file


@contextmanager
def open_frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    """Open all pages of a file without decoding them, and check their sizes."""
    with ExitStack() as stack:
        if isinstance(file, streams.FileSet):
            from segtool.files.combined import combined_frames

            frames = stack.enter_context(combined_frames(file, reading, _member_frames))
            reading = replace(reading, axes=None)  # they were those of each file
        else:
            frames = []
            for part in _parts_of(file, reading):
                frames += _stored_frames(part, reading, stack)
                reading.check_pages(len(frames))
        frames = arranged(frames, reading)
        reading.check_pages(len(frames))
        for frame in frames:
            reading.check_size(frame.width, frame.height, in_boxes=bool(frame.decode_box))
        yield frames


def _parts_of(file: BinaryIO, reading: ReadOptions) -> Iterator[BinaryIO]:
    """A file with a name is one picture, as in any viewer, but a stream may have many."""
    with as_file_errors():
        file.seek(0)
        if streams.is_named(file) or formats.format_of(file.read(16)) not in ("PNG", "JPEG"):
            yield file
            return
        from segtool.files.picture_streams import pictures_in

        with ExitStack() as stack:
            _stored_frames(file, reading, stack)  # which refuses a huge picture from its header
        file.seek(0)
        pictures = pictures_in(data := file.read())
        yield from map(io.BytesIO, chain([next(pictures, data)], pictures))


@contextmanager
def _member_frames(path: str, reading: ReadOptions) -> Iterator[list[Frame]]:
    with open_input(path, reading) as file, ExitStack() as stack:
        only_axes = ReadOptions(axes=reading.axes)
        yield arranged(_stored_frames(file, reading, stack), only_axes)


def _stored_frames(file: BinaryIO, reading: ReadOptions, stack: ExitStack) -> list[Frame]:
    with as_file_errors():
        file.seek(0)
        head = file.read(formats.HEAD_BYTES)
        is_folder = isinstance(file, streams.Folder)
        name = "OME-Zarr" if is_folder else formats.format_of(head, named=True)
        if name is None:
            raise streams.not_an_image(head)
        if not (found := formats.FORMATS[name]).reader:
            raise unsupported(name, found.advice)
        file.seek(0)
        if head.startswith(formats.GZIP) and found.may_be_gzipped:
            file = stack.enter_context(streams.unpacked(file))
        module = import_module(f"segtool.files.readers.{found.reader}")
        # A reader yields its frames once, and keeps the file's decoder open until it is closed.
        frames: list[Frame] = next(stack.enter_context(closing(module.frames(file, reading))))
    if not frames:
        raise corrupt("it has no pages")
    reading.check_level(max(frame.levels for frame in frames))
    if reading.image_dpi and name != "PDF":
        return [replace(frame, dpi=(reading.image_dpi,) * 2) for frame in frames]
    return frames
