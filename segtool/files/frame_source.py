"""The frames of a file as a source of pages, each as a viewer shows it."""

import errno
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from segtool.core.source import Box, Page, Plane, white_of
from segtool.errors import SegtoolError, loading_error
from segtool.files.color_notes import colors_of
from segtool.files.frame import Frame, corrupt, unsupported

_BEYOND_DECODER = re.compile("unsupported|not supported|not implemented", re.IGNORECASE)
_UPSIDE_DOWN, _MIRRORED = (3, 4, 7, 8), (2, 3, 6, 7)  # EXIF codes


class FrameSource:
    def __init__(self, frames: list[Frame]) -> None:
        self.frames = frames
        self.planes = list(map(_plane_of, frames))
        self._decoded: dict[int, Page] = {}  # the latest plane that cannot be read in boxes
        self._lock = threading.Lock()

    def read(self, index: int, box: Box | None = None, channels: bool = True) -> Page:
        frame = self.frames[index]
        if box is None:
            return _load(frame, index + 1, channels)
        if reads_boxes(frame):
            return _load(frame, index + 1, channels, box)
        with self._lock:
            if index not in self._decoded:
                self._decoded.clear()
                self._decoded[index] = _load(frame, index + 1, True)
            page = self._decoded[index]
        return (page if channels else replace(page, channels=())).part(box)


def reads_boxes(frame: Frame) -> bool:
    return all(each.decode_box for each in (frame, *frame.siblings) if each)


def _plane_of(frame: Frame) -> Plane:
    shape = (frame.width, frame.height) if _orientation(frame) > 4 else (frame.height, frame.width)
    messages = {"metadata": "; ".join(frame.warnings), "not-read": frame.omitted}
    warnings = tuple((code, message) for code, message in messages.items() if message)
    unnamed = frame.stack_shape if frame.has_unnamed_axes else ()
    plane = Plane(shape, frame.plane, frame.channel_name, warnings, unnamed)
    if pdf := frame.pdf_page:
        return plane._replace(is_scan=pdf.is_scan, text_boxes=pdf.text_boxes)
    return plane


def _orientation(frame: Frame) -> int:
    return int(frame.orientation) if frame.orientation in range(1, 9) else 1


def _as_stored(box: Box, frame: Frame) -> Box:
    """Return where a box of the upright page lies in the file."""
    turn, (top, left, bottom, right) = _orientation(frame), box
    height, width = _plane_of(frame).shape
    if turn in _UPSIDE_DOWN:
        top, bottom = height - bottom, height - top
    if turn in _MIRRORED:
        left, right = width - right, width - left
    return Box(left, top, right, bottom) if turn > 4 else Box(top, left, bottom, right)


def _load(frame: Frame, number: int, with_siblings: bool, box: Box | None = None) -> Page:
    with as_file_errors():
        if box and frame.decode_box:
            pixels = frame.decode_box(_as_stored(box, frame), with_siblings)
        else:
            pixels = frame.decode()
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise corrupt("a page decodes to no picture")
    turn, dpi, sizes = _orientation(frame), frame.dpi, frame.calibration
    if turn > 4:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
        sizes = sizes and sizes._replace(x=sizes.y, y=sizes.x)
    pixels = pixels[:: -1 if turn in _UPSIDE_DOWN else 1, :: -1 if turn in _MIRRORED else 1]
    valid = None
    if type(pixels) is not np.ndarray and isinstance(pixels, np.ma.MaskedArray):
        valid, pixels = ~np.ma.getmaskarray(pixels), pixels.data
        valid = np.ascontiguousarray(valid[..., 0] if valid.ndim == 3 else valid)
    colors, pixels = colors_of(pixels), pixels.view(np.dtype(pixels.dtype.str))
    planes = np.moveaxis(pixels, 2, 0) if pixels.ndim == 3 else [pixels]
    gray, *channels = (
        np.require(plane, (colors.dtype if n else plane.dtype).newbyteorder("="), ("C", "A", "W"))
        for n, plane in enumerate(planes)
    )
    if frame.siblings and with_siblings:
        channels = [_sibling(each, frame, gray, box) for each in frame.siblings]
    names = tuple(each.channel_name if each else None for each in frame.siblings if with_siblings)
    return Page(
        gray, number, dpi, frame.plane, sizes, tuple(channels), valid,
        origin=box[:2] if box else (0, 0),
        reduction=frame.reduction, channel_names=names, picture_height=frame.picture_height,
        white=colors.white if colors.white != white_of(colors.dtype) else None,
    )  # fmt: skip


def _sibling(sibling: Frame | None, frame: Frame, gray: np.ndarray, box: Box | None) -> np.ndarray:
    if sibling is None:  # it keeps the place, so that the later channels keep their numbers
        return np.full(gray.shape, np.nan, np.float32)
    return gray if sibling.plane == frame.plane else _load(sibling, 0, False, box).pixels


@contextmanager
def as_file_errors() -> Iterator[None]:
    """Turn the many exceptions that decoders raise on bad data into a SegtoolError."""
    try:
        yield
    except (SegtoolError, MemoryError):
        raise
    except Exception as error:
        if failure := loading_error(error):
            raise failure from error
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            way_out = "check the path" + " and its permissions" * (error.errno != errno.ENOENT)
            message = f"it cannot be read ({error.strerror}); {way_out}"
            raise SegtoolError(message, "unreadable") from error
        if isinstance(error, NotImplementedError) or _BEYOND_DECODER.search(str(error)):
            way_out = "convert it to TIFF or PNG first"
            raise unsupported(f"this variant of its format ({error})", way_out) from error
        raise corrupt(str(error) or type(error).__name__) from error


@contextmanager
def at_place(box: Box, noun: str = "part") -> Iterator[None]:
    """Add to a failure the place in the page at which it happened."""
    try:
        with as_file_errors():
            yield
    except SegtoolError as error:
        place = "x={left}, y={top} ({width}×{height} pixels)".format(**box.as_report())
        raise SegtoolError(f"in the {noun} at {place}, {error}", error.code) from error
