"""Converts any gray image to integer levels, and thresholds back to the image's own units."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.histogram import histogram, look_up

_LARGEST = sys.float_info.max
_OUTLIER_FRACTION = 1e-4  # this fraction of the pixels at each end may be hot or dead


@dataclass(frozen=True)
class Histogram:
    """Counts from the first used bin to the last. Bin `i` starts at level `first + i·width`."""

    counts: np.ndarray
    first: int
    width: int = 1

    def level(self, index: float) -> float:
        """Return the level that separates the bins up to `index` from those above it."""
        return (
            index + self.first
            if self.width == 1
            else self.first + (int(index) + 1) * self.width - 1
        )

    def merged(self, most: int) -> "Histogram":
        """Return the histogram in at most `most` bins."""
        factor = -(-self.counts.size // most)
        counts = np.add.reduceat(self.counts, np.arange(0, self.counts.size, factor))
        return Histogram(counts, self.first, self.width * factor)


@dataclass(frozen=True)
class Levels:
    """A uint8 or uint16 `image`, whose level `k` stands for the value `offset + k·step`."""

    image: np.ndarray
    valid: np.ndarray | None
    offset: float = 0
    step: float = 1
    is_integer: bool = True  # the input holds integers
    rounded: bool = False  # a level stands for a range of values
    pooled: np.ndarray | None = None  # the counts of a whole stack, which stand for the page's
    page_area: int = 0  # if the image is a tile, and `pooled` has the counts of its page

    @cached_property
    def counts(self) -> np.ndarray:
        return histogram(self.image, self.valid) if self.pooled is None else self.pooled

    @cached_property
    def exact_histogram(self) -> Histogram:
        used = np.flatnonzero(self.counts)
        return Histogram(self.counts[used[0] : used[-1] + 1], int(used[0]))

    @cached_property
    def histogram(self) -> Histogram:
        """Continuous data has no levels of its own, and gets as many bins as it can fill."""
        exact = self.exact_histogram
        size = self.image.size if self.pooled is None else int(self.pooled.sum())
        size = self.page_area or size
        return exact.merged(min(max(size // 64, 256), 4096)) if self.rounded else exact

    def value(self, level: float, terms: float = 1) -> float:
        """Return the threshold, in the input's units, between `level` and the next.

        `terms` is how many gray values were summed in the quantity that is thresholded.
        """
        if self.rounded or not self.is_integer:
            level = math.floor(level) + 0.5
        level = int(level) if level == int(level) else float(level)
        value = max(min(self.offset * terms + level * self.step, _LARGEST), -_LARGEST)
        return math.floor(value) if self.is_integer and self.rounded else value

    def quantile(self, fraction: float) -> int:
        """Return the lowest level with at least `fraction` of the pixels at or below it."""
        running = np.cumsum(self.counts)
        return int(np.searchsorted(running, max(fraction * running[-1], 1)))

    @cached_property
    def bulk(self) -> tuple[int, int]:
        """The lowest and highest level, leaving out a few pixels that lie far from the rest."""
        used = np.flatnonzero(self.counts)
        strays = _OUTLIER_FRACTION + 1.5 / self.counts.sum()
        low, high = self.quantile(min(strays, 0.5)), self.quantile(max(1 - strays + 1e-12, 0.5))
        if high > low:
            used = used[(used >= low - (high - low) / 2) & (used <= high + (high - low) / 2)]
        return int(used[0]), int(used[-1])

    @cached_property
    def tonal_range(self) -> tuple[float, float]:
        """The levels of black and of white, for methods that compare brightness by ratio."""
        if self.image.dtype == np.uint8:
            return 0, 255
        (low, high), zero = self.bulk, -self.offset / self.step
        if zero > low or high - low < (high - zero) / 8:  # zero says nothing about this data
            return low, max(high, low + 1)
        brightest = (high - zero) * self.step
        if self.is_integer:
            return zero, zero + (2 ** round(brightest).bit_length() - 1) / self.step
        exponent = math.ceil(math.log2(min(brightest, _LARGEST)) - 1e-6)
        return zero, zero + (2.0**exponent if exponent < 1024 else _LARGEST) / self.step

    def narrowed(self, low: float, high: float) -> "Levels":
        """Return 256 levels from `low` to `high`. An 8-bit image stays as it is."""
        if self.image.dtype == np.uint8:
            return self
        step = max(high - low, 1) / 255
        table = np.clip((np.arange(65536) - low) / step + 0.5, 0, 255).astype(np.uint8)
        offset = self.offset + low * self.step
        pooled = np.bincount(table, self.counts, 256).astype(np.int64) if self.page_area else None
        return Levels(
            look_up(table, self.image), self.valid, offset, step * self.step, self.is_integer, True,
            pooled, self.page_area,
        )  # fmt: skip


def find_levels(pixels: np.ndarray, valid: np.ndarray | None) -> Levels:
    """Return the levels of finite `pixels`. A picture gets the same ones in any type."""
    if pixels.dtype == np.uint8:
        return Levels(pixels, valid)
    is_integer = pixels.dtype.kind != "f"
    sample = pixels[:: max(1, pixels.shape[0] // 32), :: max(1, pixels.shape[1] // 32)]
    for offset, step, dtype in lattices_of(pixels):
        if on_lattice(sample, offset, step, dtype) is not None:
            image = on_lattice(pixels, offset, step, dtype)
            if image is not None:
                return Levels(image, valid, offset, step, is_integer)
    if pixels.dtype == np.uint16:
        return Levels(pixels, valid)
    low, high = pixels.min().item(), pixels.max().item()
    if is_integer and high - low <= 65535:
        return Levels(shifted(pixels, low), valid, low)
    return binned(pixels, valid, *range_without_outliers(pixels, valid, low, high))


def shifted(pixels: np.ndarray, low: int, dtype: type = np.uint16) -> np.ndarray:
    """Subtract `low`. The low bits of the difference are right even where it wraps around."""
    moved = np.subtract(pixels, low, dtype=pixels.dtype) if low else pixels
    return moved.astype(dtype, copy=False)


def lattices_of(pixels: np.ndarray) -> list[tuple[float, float, type]]:
    """List the (offset, step, type) with which 8- and 16-bit images are stored in wider types."""
    if pixels.dtype.kind == "f":
        return [
            (0, 1, np.uint8),
            (0, 1 / 255, np.uint8),
            (0, 1, np.uint16),
            (0, 1 / 65535, np.uint16),
        ]
    least, span = int(np.iinfo(pixels.dtype).min), 2 ** (8 * pixels.itemsize) - 1
    lattices: list[tuple[float, float, type]] = [(0, 1, np.uint8), (least, span // 255, np.uint8)]
    if pixels.itemsize > 1:
        lattices += [(0, 257, np.uint8), (0, 256, np.uint8)]
    if pixels.itemsize > 2:
        lattices += [(least, span // 65535, np.uint16)]
    return lattices if pixels.itemsize < 8 else [lattices[0], lattices[2]]


def on_lattice(pixels: np.ndarray, offset: float, step: float, dtype: type) -> np.ndarray | None:
    """Return the levels, if every pixel lies on the lattice."""
    out: np.ndarray = np.empty(pixels.shape, dtype)

    def convert(rows: slice) -> bool:
        out[rows], is_on = nearest_on_lattice(pixels[rows], offset, step, dtype)
        return bool(is_on.all())

    return out if all(in_chunks(convert, pixels.shape)) else None


def nearest_on_lattice(
    pixels: np.ndarray, offset: float, step: float, dtype: type
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's nearest level, and whether it lies on that."""
    slack = 2 * float(np.finfo(np.float32).eps) if step < 1 else 0
    with np.errstate(over="ignore"):
        exact = (pixels.astype(np.float64) - offset) / step
    nearest = np.clip(np.rint(exact), 0, np.iinfo(dtype).max)
    return nearest.astype(dtype), np.abs(exact - nearest) <= slack * nearest


def range_without_outliers(
    pixels: np.ndarray, valid: np.ndarray | None, low: float, high: float
) -> tuple[float, float]:
    stride = outlier_stride(pixels.size)
    sample = pixels[::stride, ::stride]
    sample = sample.ravel() if valid is None else sample[valid[::stride, ::stride]]
    return trimmed_range(sample, low, high)


def outlier_stride(area: int) -> int:
    return max(1, math.isqrt(area >> 18))


def trimmed_range(sample: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """Narrow the range from `low` to `high`, if it reaches far beyond the bulk of a sample."""
    skip = 1 + int(_OUTLIER_FRACTION * sample.size)
    if sample.size <= 4 * skip:
        return low, high
    near, far = map(float, np.partition(sample, (skip, -1 - skip))[[skip, -1 - skip]])
    margin = 16 * (far - near)  # leaves the bulk 2,000 of the 65,536 levels
    return (max(low, near - margin), min(high, far + margin)) if margin else (low, high)


def binned(pixels: np.ndarray, valid: np.ndarray | None, low: float, high: float) -> Levels:
    step = (high / 65535 - low / 65535) or 1.0
    out = np.empty(pixels.shape, np.uint16)

    def convert(rows: slice) -> None:
        with np.errstate(over="ignore"):
            out[rows] = np.clip((pixels[rows].astype(np.float64) - low) / step + 0.5, 0, 65535)

    in_chunks(convert, pixels.shape)
    return Levels(out, valid, low, step, pixels.dtype.kind != "f", rounded=True)
