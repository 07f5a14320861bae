"""`--measure`: the size, position, shape and brightness of each object."""

from collections.abc import Sequence

import numpy as np

from segtool.calibration import Calibration
from segtool.kernels.medians import group_medians
from segtool.kernels.outlines import convex_hulls, perimeters
from segtool.kernels.regions import border_of
from segtool.kernels.tracing import imagej_perimeters
from segtool.pipeline.result import Table

EXTRA_COLUMNS = ("median_gray", "orientation", "aspect_ratio", "circularity_imagej")


def measure_objects(
    labels: np.ndarray,
    gray: np.ndarray,
    channels: Sequence[np.ndarray],
    valid: np.ndarray | None,
    calibration: Calibration,
    extra: bool = False,
) -> Table:
    """Measure objects that are numbered from 1. The center of the first pixel is at (0, 0).

    With `extra`, the EXTRA_COLUMNS follow. Their shapes are defined as in ImageJ.
    """
    dx, dy, unit = calibration.spacing
    inside = labels > 0
    y, x = (axis.astype(np.int32) for axis in np.nonzero(inside))
    owners, count = labels[inside] - 1, int(labels.max())
    pixels = np.bincount(owners, minlength=count)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, values, count).astype(np.float64)

    top, bottom = extremes(owners, y, count)
    starts = np.append(0, np.cumsum(bottom - top + 1))
    lefts, rights = extremes((starts[:-1] - top)[owners] + y, x, int(starts[-1]))
    left, right = extremes(owners, x, count)
    center_x, center_y = total(x) / pixels, total(y) / pixels
    across, down = (x - center_x[owners]) * dx, (y - center_y[owners]) * dy
    xx, xy, yy = (
        total(a * b) / pixels for a, b in ((across, across), (across, down), (down, down))
    )
    del across, down
    eccentric = np.hypot((xx - yy) / 2, xy)
    hull_pixels, feret_max, feret_min = convex_hulls(lefts, rights, starts, dx, dy)
    area, perimeter = pixels * (dx * dy), perimeters(labels, count, dx, dy)
    values = gray[inside].astype(np.float64)
    with np.errstate(all="ignore"):  # a dot has no perimeter, and sums of floats may overflow
        sums, (darkest, brightest) = total(values), extremes(owners, values, count)
        table = {
            "object": np.arange(1, count + 1),
            "area": area,
            "centroid_x": center_x * dx,
            "centroid_y": center_y * dy,
            "left": left * dx,
            "top": top * dy,
            "width": (right + 1 - left) * dx,
            "height": (bottom + 1 - top) * dy,
            "equivalent_diameter": np.sqrt(area * (4 / np.pi)),
            "mean_gray": sums / pixels,
            "touches_border": total(border_of(labels.shape, valid)[inside]) > 0,
            "unit": np.full(count, unit),
            "perimeter": perimeter,
            "circularity": np.where(perimeter > 0, 4 * np.pi * area / perimeter**2, np.nan),
            "solidity": pixels / hull_pixels,
            "major_axis": 4 * np.sqrt((xx + yy) / 2 + eccentric),
            "minor_axis": 4 * np.sqrt(np.maximum((xx + yy) / 2 - eccentric, 0)),
            "feret_max": feret_max,
            "feret_min": feret_min,
            "min_gray": darkest,
            "max_gray": brightest,
            "sum_gray": sums,
            "std_gray": np.sqrt(total((values - (sums / pixels)[owners]) ** 2) / pixels),
        }
        for number, channel in enumerate(channels, 1):
            sums = total(channel[inside].astype(np.float64))
            table |= {f"mean_c{number}": sums / pixels, f"sum_c{number}": sums}
        if extra:
            # ImageJ takes a pixel for a square and not a point, so a line has a width.
            xx, yy = xx + dx * dx / 12, yy + dy * dy / 12
            mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
            outline = imagej_perimeters(labels, count, dx, dy)
            table |= {
                "median_gray": group_medians(owners, values, count),
                "orientation": np.round(np.degrees(np.arctan2(-2 * xy, xx - yy)) / 2, 9) % 180,
                "aspect_ratio": np.sqrt((mean + spread) / (mean - spread)),
                "circularity_imagej": np.minimum(4 * np.pi * area / outline**2, 1),
            }
    return table


def extremes(groups: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest of the values in each of `count` groups."""
    least, greatest = (
        np.full(count, start, values.dtype)
        for start in (values.max(initial=0), values.min(initial=0))
    )
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest
