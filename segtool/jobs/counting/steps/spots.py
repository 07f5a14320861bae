"""`--spots`: finds foci, which are small peaks that curve down in every direction."""

from typing import NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.jobs.counting.steps.labeled import stacked
from segtool.kernels.medians import group_medians
from segtool.kernels.morphology import dilate
from segtool.kernels.smoothing import blur
from segtool.pipeline.result import Table

SIGMA = 1.3  # pixels
_STEP = 2  # pixels, over which the curvature is taken
_DEVIATIONS = 4.5  # of the curvature's noise in the object
_ROUNDNESS = 0.25  # the weaker curvature over the stronger; a ridge or an edge has less
_FAINTEST = 0.01  # of the channel's range; it decides where there is no noise


class Spots(NamedTuple):
    """In the order of their owners."""

    owners: np.ndarray
    places: np.ndarray  # three rows: depths, rows and columns
    intensities: np.ndarray


def spot_places(
    owners: np.ndarray, count: int, channel: np.ndarray, span: float | None = None
) -> np.ndarray:
    """`span` is the range of the smoothed channel, if this is only a part of that."""
    smooth = stacked([blur(plane, SIGMA) for plane in channel])
    if len(smooth) > 1:
        padded = np.pad(smooth, ((1, 1), (0, 0), (0, 0)), "edge")
        smooth = (padded[:-2] + 2 * smooth + padded[2:]) / 4
    weaker, stronger = _curvatures(smooth)
    inside, strength = owners > 0, weaker + stronger
    noise = _noise(strength, owners, count) / 2
    span = float(np.ptp(smooth)) if span is None else span
    limits = np.append(np.inf, np.maximum(_DEVIATIONS * noise, _FAINTEST * span))
    tops = stacked([dilate(plane, 3) for plane in strength])
    tops[1:], tops[:-1] = np.maximum(tops[1:], tops[:-1]), np.maximum(tops[:-1], tops[1:])
    is_spot = inside & (strength >= tops) & (weaker > _ROUNDNESS * stronger)
    is_spot[is_spot] = strength[is_spot] / 2 > limits[owners[is_spot]]
    return _without_ties(is_spot)


def spot_table(spots: Spots, calibration: Calibration, is_volume: bool) -> Table:
    (dx, dy, unit), (owners, (depth, y, x), intensities) = calibration.spacing, spots
    table = {
        "object": owners.astype(np.int64),
        "spot": np.arange(1, depth.size + 1),
        "x": x * dx,
        "y": y * dy,
        "unit": np.full(depth.size, unit),
        "intensity": intensities.astype(np.float64),
    }
    return table | ({"z": depth * calibration.z_spacing} if is_volume else {})


def _curvatures(smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of the negative Hessian. Haze, however uneven, adds little to them."""
    padded = np.pad(smooth, ((0, 0), (_STEP, _STEP), (_STEP, _STEP)), "edge")
    height, width = smooth.shape[1:]

    def at(down: int, across: int) -> np.ndarray:
        top, left = (1 + down) * _STEP, (1 + across) * _STEP
        return padded[:, top : top + height, left : left + width]

    yy, xx = 2 * smooth - at(-1, 0) - at(1, 0), 2 * smooth - at(0, -1) - at(0, 1)
    xy = (at(-1, 1) + at(1, -1) - at(1, 1) - at(-1, -1)) / 4
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return mean - spread, mean + spread


def _noise(strength: np.ndarray, owners: np.ndarray, count: int) -> np.ndarray:
    inside = owners > 0
    return 1.4826 * group_medians(owners[inside] - 1, np.abs(strength[inside]), count)


def _without_ties(is_spot: np.ndarray) -> np.ndarray:
    """Return the places of the spots. Where neighbors tie, the first stands for them."""
    places = np.argwhere(is_spot) + 1
    padded = np.pad(is_spot, 1)
    earlier = np.argwhere(np.ones((3, 3, 3)))[:13] - 1
    is_repeat = np.any([padded[*(places + step).T] for step in earlier], 0)
    return places[~is_repeat].T - 1
