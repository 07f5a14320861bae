"""The frames of a file as a source of pages, each as a viewer shows it."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from segtool.errors import SegtoolError, loading_error
from segtool.files.frame import Frame, corrupt, unsupported
from segtool.source import Box, Page, Plane

_BEYOND_DECODER = re.compile("unsupported|not supported|not implemented", re.IGNORECASE)


class FrameSource:
    def __init__(self, frames: list[Frame]) -> None:
        self.frames = frames
        self.planes = list(map(_plane_of, frames))

    def read(self, index: int, box: Box | None = None, channels: bool = True) -> Page:
        page = _load(self.frames[index], index + 1, channels)
        return page if box is None else page.part(box)


def _plane_of(frame: Frame) -> Plane:
    shape = (frame.width, frame.height) if _orientation(frame) > 4 else (frame.height, frame.width)
    messages = {"metadata": "; ".join(frame.warnings), "not-read": frame.omitted}
    warnings = tuple((code, message) for code, message in messages.items() if message)
    unnamed = frame.stack_shape if frame.has_unnamed_axes else ()
    plane = Plane(shape, frame.plane, frame.channel_name, warnings, unnamed)
    if pdf := frame.pdf_page:
        return plane._replace(is_scan=pdf.is_scan, has_text=pdf.has_text)
    return plane


def _orientation(frame: Frame) -> int:
    return int(frame.orientation) if frame.orientation in range(1, 9) else 1


def _load(frame: Frame, number: int, with_siblings: bool) -> Page:
    with as_file_errors():
        pixels = frame.decode()
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise corrupt("a page decodes to no picture")
    turn, dpi, sizes = _orientation(frame), frame.dpi, frame.calibration
    if turn > 4:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
        sizes = sizes and sizes._replace(x=sizes.y, y=sizes.x)
    pixels = pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
    valid = None
    if type(pixels) is not np.ndarray and isinstance(pixels, np.ma.MaskedArray):
        valid, pixels = ~np.ma.getmaskarray(pixels), pixels.data
        valid = np.ascontiguousarray(valid[..., 0] if valid.ndim == 3 else valid)
    planes = np.moveaxis(pixels, 2, 0) if pixels.ndim == 3 else [pixels]
    gray, *channels = (
        np.require(plane, plane.dtype.newbyteorder("="), ("C", "A", "W")) for plane in planes
    )
    if frame.siblings and with_siblings:
        channels = [_sibling(each, frame, gray) for each in frame.siblings]
    names = tuple(each.channel_name if each else None for each in frame.siblings if with_siblings)
    return Page(
        gray, number, dpi, frame.plane, sizes, tuple(channels), valid,
        reduction=frame.reduction, channel_names=names, picture_height=frame.picture_height,
    )  # fmt: skip


def _sibling(sibling: Frame | None, frame: Frame, gray: np.ndarray) -> np.ndarray:
    if sibling is None:  # it keeps the place, so that the later channels keep their numbers
        return np.full(gray.shape, np.nan, np.float32)
    return gray if sibling.plane == frame.plane else _load(sibling, 0, False).pixels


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
            message = f"it cannot be read ({error.strerror}); check the path and its permissions"
            raise SegtoolError(message, "unreadable") from error
        if isinstance(error, NotImplementedError) or _BEYOND_DECODER.search(str(error)):
            way_out = "convert it to TIFF or PNG first"
            raise unsupported(f"this variant of its format ({error})", way_out) from error
        raise corrupt(str(error) or type(error).__name__) from error
