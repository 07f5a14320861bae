"""What each format's reader yields: pages that know their size before they are decoded."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from segtool.errors import SegtoolError

if TYPE_CHECKING:
    import numpy as np

Dpi = tuple[float, float]
MAX_PIXELS, MAX_PAGES = 1_000_000_000, 10_000


@dataclass(frozen=True)
class Reading:
    """How to read a file. `channel` is "luma", a primary, or a number from 1."""

    channel: str | int = "luma"
    dpi: float | None = None
    max_pixels: int = MAX_PIXELS
    max_pages: int = MAX_PAGES

    def check_pages(self, count: int) -> None:
        if count > self.max_pages:
            raise SegtoolError(
                f"it has more than the limit of {self.max_pages} pages; "
                "raise --max-pages to read it",
                "too-many-pages",
            )

    def check_size(self, width: int, height: int) -> None:
        if width < 1 or height < 1:
            raise broken(f"a page measures {width}×{height}")
        if width * height > self.max_pixels:
            raise SegtoolError(
                f"a page of {width}×{height} is over the limit of {self.max_pixels} pixels; "
                "raise --max-pixels to read it",
                "too-large",
            )

    def check_channels(self, count: int) -> None:
        if isinstance(self.channel, int) and self.channel > count:
            raise SegtoolError(
                f"there is no channel {self.channel}; give --channel a number from 1 to {count}",
                "no-such-channel",
            )

    def gray(self, samples: np.ndarray, white: float | None = None) -> np.ndarray:
        """The chosen channel of gray, gray and alpha, RGB or RGBA samples."""
        from segtool.kernels.color import to_gray

        self.check_channels(3 if samples.ndim == 3 and samples.shape[2] > 2 else 1)
        return to_gray(samples, self.channel, white)


@dataclass(frozen=True)
class Frame:
    """One page, as stored. `decode` gives its gray pixels."""

    width: int
    height: int
    bytes_per_pixel: int
    decode: Callable[[], np.ndarray]
    dpi: Dpi | None = None
    orientation: Any = 1  # the EXIF code
    plane: dict[str, int] | None = None


def resolution(x: Any, y: Any, units_per_inch: float = 1) -> Dpi | None:
    """Dots per inch from dots per unit, or None for values that mean "unknown"."""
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


def truncated() -> SegtoolError:
    return SegtoolError("the file is truncated; copy or export it again", "truncated")


def broken(reason: object) -> SegtoolError:
    return SegtoolError(f"the file is damaged ({reason}); copy or export it again", "corrupt")


def unsupported(what: str, way_out: str) -> SegtoolError:
    return SegtoolError(f"{what} is not supported; {way_out}", "unsupported")
