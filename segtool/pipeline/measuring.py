"""The sums over each object, from which all columns follow."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Page
from segtool.kernels.medians import group_medians
from segtool.kernels.outlines import convex_hulls, perimeters
from segtool.kernels.regions import border_of
from segtool.kernels.tracing import imagej_perimeters


class Sums(NamedTuple):
    """What the columns are made from. Each has a value for each object, except the two noted."""

    pixels: np.ndarray
    center_x: np.ndarray  # in pixels
    center_y: np.ndarray
    xx: np.ndarray  # the central moments, in the calibration's unit
    xy: np.ndarray
    yy: np.ndarray
    top: np.ndarray  # the outermost rows and columns
    bottom: np.ndarray
    left: np.ndarray
    right: np.ndarray
    lefts: np.ndarray  # these two have the ends of each object's rows in turn
    rights: np.ndarray
    touches_border: np.ndarray
    total: np.ndarray  # of the gray
    variance: np.ndarray
    darkest: np.ndarray
    brightest: np.ndarray
    channel_totals: np.ndarray  # with a row for each channel


class Hull(NamedTuple):
    pixels: np.ndarray
    longest: np.ndarray  # of its widths
    shortest: np.ndarray


class Properties:
    """What the formulas of the columns are given. Each costly one is computed on first use."""

    def __init__(
        self, sums: Sums, calibration: Calibration, labels: Any = None, gray: Any = None
    ) -> None:
        self.sums, self._labels, self._gray = sums, labels, gray
        self.dx, self.dy, self.unit = calibration.spacing
        self.count, self.area = sums.pixels.size, sums.pixels * (self.dx * self.dy)

    @cached_property
    def hull(self) -> Hull:
        sums = self.sums
        starts = np.append(0, np.cumsum(sums.bottom - sums.top + 1))
        return Hull(*convex_hulls(sums.lefts, sums.rights, starts, self.dx, self.dy))

    @cached_property
    def perimeter(self) -> np.ndarray:
        return perimeters(self._labels, self.count, self.dx, self.dy)

    @cached_property
    def imagej_perimeter(self) -> np.ndarray:
        return imagej_perimeters(self._labels, self.count, self.dx, self.dy)

    @cached_property
    def median(self) -> np.ndarray:
        inside = self._labels > 0
        return group_medians(self._labels[inside] - 1, self._gray[inside], self.count)

    def variances(self, of_squares: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the variances along the major and the minor axis. Pixels are points or squares."""
        xx, xy, yy = self.sums.xx, self.sums.xy, self.sums.yy
        if of_squares:
            xx, yy = xx + self.dx * self.dx / 12, yy + self.dy * self.dy / 12
        mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        return mean + spread, np.maximum(mean - spread, 0)


def properties_of(labels: np.ndarray, page: Page, calibration: Calibration) -> Properties:
    """Measure objects that are numbered from 1. The page's `valid` is the region they lie in."""
    border = border_of(labels.shape, page.valid)
    sums = sums_of(labels, page.pixels, page.channels, border, calibration, page.origin)
    return Properties(sums, calibration, labels, page.pixels)


def sums_of(
    labels: np.ndarray,
    gray: np.ndarray,
    channels: Sequence[np.ndarray],
    border: np.ndarray,
    calibration: Calibration,
    origin: tuple[int, int],
) -> Sums:
    dx, dy, _ = calibration.spacing
    inside = labels > 0
    y, x = (
        (at + start).astype(np.int32) for at, start in zip(np.nonzero(inside), origin, strict=True)
    )
    owners, count = labels[inside] - 1, int(labels.max())
    pixels = np.bincount(owners, minlength=count)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values, count).astype(np.float64)

    top, bottom = extremes(owners, y, count)
    starts = np.append(0, np.cumsum(bottom - top + 1))
    lefts, rights = extremes((starts[:-1] - top)[owners] + y, x, int(starts[-1]))
    center_x, center_y = total(x) / pixels, total(y) / pixels
    across, down = (x - center_x[owners]) * dx, (y - center_y[owners]) * dy
    xx, xy, yy = (
        total(a * b) / pixels for a, b in ((across, across), (across, down), (down, down))
    )
    del across, down
    values = gray[inside].astype(np.float64)
    with np.errstate(all="ignore"):  # sums of floats may overflow
        sums = total(values)
        by_channel = [total(channel[inside].astype(np.float64)) for channel in channels]
        return Sums(
            pixels, center_x, center_y, xx, xy, yy, top, bottom, *extremes(owners, x, count),
            lefts, rights, total(border[inside]) > 0,
            sums, total((values - (sums / pixels)[owners]) ** 2) / pixels,
            *extremes(owners, values, count), np.reshape(by_channel, (len(channels), count)),
        )  # fmt: skip


def extremes(groups: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest of the values in each of `count` groups."""
    least, greatest = (
        np.full(count, start, values.dtype)
        for start in (values.max(initial=0), values.min(initial=0))
    )
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest
