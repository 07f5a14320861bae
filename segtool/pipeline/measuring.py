"""`--measure`: the size, position, shape and brightness of each object."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.calibration import Calibration
from segtool.kernels.medians import group_medians
from segtool.kernels.outlines import convex_hulls, perimeters
from segtool.kernels.regions import border_of
from segtool.kernels.tracing import imagej_perimeters
from segtool.pipeline.result import Table

EXTRA_COLUMNS = ("median_gray", "orientation", "aspect_ratio", "circularity_imagej")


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


def measure_objects(
    labels: np.ndarray,
    gray: np.ndarray,
    channels: Sequence[np.ndarray],
    valid: np.ndarray | None,
    calibration: Calibration,
    extra: bool = False,
    origin: tuple[int, int] = (0, 0),
) -> Table:
    """Measure objects that are numbered from 1. The center of the first pixel is at `origin`.

    With `extra`, the EXTRA_COLUMNS follow. Their shapes are defined as in ImageJ.
    """
    sums = sums_of(labels, gray, channels, border_of(labels.shape, valid), calibration, origin)
    count, (dx, dy, _) = sums.pixels.size, calibration.spacing
    table = columns_of(sums, perimeters(labels, count, dx, dy), calibration)
    if not extra:
        return table
    inside = labels > 0
    medians = group_medians(labels[inside] - 1, gray[inside], count)
    return table | extra_columns(
        sums, medians, imagej_perimeters(labels, count, dx, dy), calibration
    )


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


def columns_of(sums: Sums, perimeter: np.ndarray, calibration: Calibration) -> Table:
    (dx, dy, unit), pixels, xx, yy = calibration.spacing, sums.pixels, sums.xx, sums.yy
    starts = np.append(0, np.cumsum(sums.bottom - sums.top + 1))
    hull_pixels, feret_max, feret_min = convex_hulls(sums.lefts, sums.rights, starts, dx, dy)
    area, eccentric = pixels * (dx * dy), np.hypot((xx - yy) / 2, sums.xy)
    with np.errstate(all="ignore"):  # a dot has no perimeter
        table = {
            "object": np.arange(1, pixels.size + 1),
            "area": area,
            "centroid_x": sums.center_x * dx,
            "centroid_y": sums.center_y * dy,
            "left": sums.left * dx,
            "top": sums.top * dy,
            "width": (sums.right + 1 - sums.left) * dx,
            "height": (sums.bottom + 1 - sums.top) * dy,
            "equivalent_diameter": np.sqrt(area * (4 / np.pi)),
            "mean_gray": sums.total / pixels,
            "touches_border": sums.touches_border,
            "unit": np.full(pixels.size, unit),
            "perimeter": perimeter,
            "circularity": np.where(perimeter > 0, 4 * np.pi * area / perimeter**2, np.nan),
            "solidity": pixels / hull_pixels,
            "major_axis": 4 * np.sqrt((xx + yy) / 2 + eccentric),
            "minor_axis": 4 * np.sqrt(np.maximum((xx + yy) / 2 - eccentric, 0)),
            "feret_max": feret_max,
            "feret_min": feret_min,
            "min_gray": sums.darkest,
            "max_gray": sums.brightest,
            "sum_gray": sums.total,
            "std_gray": np.sqrt(sums.variance),
        }
        for number, totals in enumerate(sums.channel_totals, 1):
            table |= {f"mean_c{number}": totals / pixels, f"sum_c{number}": totals}
    return table


def extra_columns(
    sums: Sums, medians: np.ndarray, outlines: np.ndarray, calibration: Calibration
) -> Table:
    """`outlines` are the perimeters as ImageJ has them."""
    dx, dy, _ = calibration.spacing
    # ImageJ takes a pixel for a square and not a point, so a line has a width.
    xx, xy, yy = sums.xx + dx * dx / 12, sums.xy, sums.yy + dy * dy / 12
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    with np.errstate(all="ignore"):
        return {
            "median_gray": medians,
            "orientation": np.round(np.degrees(np.arctan2(-2 * xy, xx - yy)) / 2, 9) % 180,
            "aspect_ratio": np.sqrt((mean + spread) / (mean - spread)),
            "circularity_imagej": np.minimum(
                4 * np.pi * (sums.pixels * (dx * dy)) / outlines**2, 1
            ),
        }


def extremes(groups: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest of the values in each of `count` groups."""
    least, greatest = (
        np.full(count, start, values.dtype)
        for start in (values.max(initial=0), values.min(initial=0))
    )
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest
