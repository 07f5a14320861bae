"""What each format's reader yields: pages that know their size before they are decoded."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from typing import Any, BinaryIO, Protocol, cast

from segtool import kernels
from segtool.core.calibration import Calibration
from segtool.core.channels import is_own_name
from segtool.core.lazy import np
from segtool.core.source import Box, TextBoxes, white_of
from segtool.core.source import Dpi as Dpi
from segtool.errors import MAX_PAGES, MAX_PIXELS, SegtoolError
from segtool.files.color_notes import Colors, noted
from segtool.options.config import Config

_SMALL_BUFFER = 1 << 22  # samples: an ordinary tile may be larger than a small page
_LONGEST_IN_BOXES = 1 << 21  # pixels: a longer, thinner page would have countless tiles


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. `channel` is a name, or a number from 1."""

    channel: str | int = "luma"
    dpi: float | None = None
    max_pixels: int = MAX_PIXELS
    max_pages: int = MAX_PAGES
    level: int = 0  # of a pyramid, where 0 is the full size
    image_dpi: float | None = None  # replaces the resolution that an image records
    all_channels: bool = False  # pages also carry their separate channels
    axes: str | None = None  # replaces those that the file names
    project: str | None = None  # how Z is flattened
    max_box_pixels: int = 0  # a higher limit for pages that can be read box by box

    @classmethod
    def of(cls, config: Config) -> ReadOptions:
        """Take the options of the same names from `config`."""
        shared = {each.name for each in fields(cls)} & vars(config).keys()
        return cls(
            **{name: getattr(config, name) for name in shared},
            all_channels=config.reads_channels,
        )

    def limits_only(self) -> ReadOptions:
        """Return the options for reading a mask or a truth, which share only the limits."""
        return ReadOptions(max_pixels=self.max_pixels, max_pages=self.max_pages)

    def check_pages(self, count: int) -> None:
        if count > self.max_pages:
            raise SegtoolError(
                f"it has more than the limit of {self.max_pages} pages; "
                "raise --max-pages to read it",
                "too-many-pages",
            )

    def check_size(self, width: int, height: int, levels: int = 1, in_boxes: bool = False) -> None:
        if width < 1 or height < 1:
            raise corrupt(f"a page measures {width}×{height}")
        in_boxes = in_boxes and max(width, height) <= _LONGEST_IN_BOXES
        if width * height > (limit := max(self.max_pixels, self.max_box_pixels * in_boxes)):
            smaller = f", or read a smaller level with --level {self.level + 1}"
            raise SegtoolError(
                f"a page of {width}×{height} is over the limit of {limit} pixels; "
                f"raise --max-pixels to read it{smaller * (levels > self.level + 1)}",
                "too-large",
            )

    def check_level(self, count: int) -> None:
        if self.level >= count:
            way_out = f"give a number up to {count - 1}" if count > 1 else "leave --level out"
            raise SegtoolError(f"it has no pyramid level {self.level}; {way_out}", "no-such-level")

    def check_buffer(self, width: int, height: int, samples: int = 1) -> None:
        """Check the size of anything else that a decoder allocates, such as a tile."""
        if width * height * max(samples, 4) > max(4 * self.max_pixels, _SMALL_BUFFER):
            raise SegtoolError(
                f"it holds a block of {width}×{height}{f'×{samples}' if samples > 4 else ''}, "
                f"which is over the limit of {self.max_pixels} pixels; raise --max-pixels to "
                "read it",
                "too-large",
            )

    def check_channels(self, count: int) -> None:
        if isinstance(self.channel, int) and self.channel > count:
            raise SegtoolError(
                f"there is no channel {self.channel}; give --channel a number from 1 to {count}",
                "no-such-channel",
            )

    def gray(self, samples: np.ndarray, white: float | None = None) -> np.ndarray:
        """Return the chosen channel of gray, gray and alpha, RGB or RGBA samples.

        With `all_channels`, a color image gives that channel, red, green and blue on a last axis.
        """
        if samples.dtype.kind not in "biuf":
            raise unsupported(
                f"the sample type {samples.dtype}", "convert it to real numbers first"
            )
        is_color = samples.ndim == 3 and samples.shape[2] > 2
        if is_own_name(self.channel):  # the plane has been picked by that name already
            return replace(self, channel="luma").gray(samples, white)
        self.check_channels(3 if is_color else 1)
        if not (is_color and self.all_channels):
            return kernels.color.to_gray(samples, self.channel, white)
        planes = [kernels.color.to_gray(samples, each, white) for each in (self.channel, 1, 2, 3)]
        dtype = planes[1].dtype
        # In memory the planes stay apart, as a page has them.
        return noted(np.moveaxis(np.stack(planes), 0, 2), Colors(dtype, white or white_of(dtype)))


class PdfPage(Protocol):
    """What the writer of a PDF asks about the page that a mask was made from."""

    is_scan: bool

    def text_boxes(self) -> TextBoxes: ...

    def hidden_words(self, mask: np.ndarray) -> int:
        """Count the words of the page's text that do not show in its mask."""

    def unchanged_image(self, mask: np.ndarray) -> tuple[float, ...] | None:
        """If the page is one 1-bit image that equals the mask, return that image's matrix."""


@dataclass(frozen=True)
class Frame:
    """One page, as stored. `decode` gives its gray pixels, masked where they are padding."""

    width: int
    height: int
    bytes_per_pixel: int
    decode: Callable[[], np.ndarray]
    dpi: Dpi | None = None
    orientation: Any = 1  # the EXIF code
    plane: dict[str, int] | None = None
    calibration: Calibration | None = None
    channel_name: str | None = None
    levels: int = 1  # in the pyramid that it comes from
    pdf_page: PdfPage | None = None
    siblings: tuple[Frame | None, ...] = ()  # all channels at this position, if they are wanted
    warnings: tuple[str, ...] = ()  # about metadata that is present and cannot be used
    hint: str = ""  # advice for the console, which is no part of the report
    omitted: str = ""  # a warning about another part of the file, which is not read
    is_color: bool = False
    stack_shape: tuple[int, ...] = ()  # of the array that it is a plane of, if no axis has a name
    reduction: tuple[float, float, float] = (1, 1, 1)  # of its level, along X, Y and Z
    picture_height: int = 0  # above an instrument's data bar, if the file states it
    # Decodes only a box, if the format allows it. The flag says whether colors are wanted too.
    decode_box: Callable[[Box, bool], np.ndarray] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def has_unnamed_axes(self) -> bool:
        """Whether it could lie along any of several axes."""
        return sum(size > 1 for size in self.stack_shape) > 1 + bool(self.plane)


def require_length(file: BinaryIO, length: int) -> None:
    """Refuse a file that is shorter than its header says."""
    file.seek(max(length - 1, 0))
    if not file.read(2):  # one byte more makes gzip check its sum
        raise truncated()


def read_values(file: BinaryIO, start: int, dtype: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Read uncompressed samples, and return them in this machine's byte order."""
    dtype = np.dtype(dtype)
    size = math.prod(shape) * dtype.itemsize
    require_length(file, start + size)
    file.seek(start)
    return np.frombuffer(file.read(size), dtype).reshape(shape).astype(dtype.newbyteorder("="))


@contextmanager
def ignored_warnings(modules: str) -> Iterator[None]:
    """Ignore the Python warnings of some libraries.

    `warnings.catch_warnings` swaps the whole list of filters, which goes wrong on threads.
    """
    entry = "ignore", None, Warning, re.compile(rf"({modules}|segtool\.files\.readers)\b"), 0
    filters = cast(list[Any], warnings.filters)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)


def resolution(x: Any, y: Any, units_per_inch: float = 1) -> Dpi | None:
    """Convert dots per unit to dots per inch. Return None for values that mean "unknown"."""
    try:
        dpi = [float(value) * units_per_inch for value in (x, y)]
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    if not all(math.isfinite(value) and 1.01 < value < 5e7 for value in dpi):
        return None
    # Whole dots per meter cannot hold 300 dpi exactly.
    across, down = (
        round(value) if abs(value - round(value)) < 0.026 else round(value, 3) for value in dpi
    )
    return across, down


def tagged_resolution(x: Any, y: Any, unit: Any) -> Dpi | None:
    """The resolution from TIFF or EXIF tags, where unit 2 is the inch and 3 the centimeter."""
    return resolution(x, y, 2.54 if unit == 3 else 1) if unit in (None, 2, 3) else None


def exif_resolution(tags: dict[int, Any]) -> Dpi | None:
    return tagged_resolution(tags.get(0x011A), tags.get(0x011B), tags.get(0x0128))


def truncated() -> SegtoolError:
    return SegtoolError("the file is truncated; copy or export it again", "truncated")


def corrupt(reason: object) -> SegtoolError:
    return SegtoolError(f"the file is damaged ({reason}); copy or export it again", "corrupt")


def unsupported(what: str, way_out: str) -> SegtoolError:
    return SegtoolError(f"{what} is not supported; {way_out}", "unsupported")
