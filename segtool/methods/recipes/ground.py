"""The background behind blobs, however large they are, on a coarse copy of the page."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.histogram import histogram
from segtool.kernels.morphology import dilate, erode, opening, outline
from segtool.kernels.search1d import otsu_level
from segtool.kernels.smoothing import blur
from segtool.methods.shared.sizes import odd, weighted_quantile

_POWERS = ((0, 1), (1, 0), (0, 2), (1, 1), (2, 0))


class Ground(NamedTuple):
    surface: np.ndarray
    rough: float  # a first threshold on the height above the surface
    width: float  # of the objects above that threshold


def find_ground(
    terrain: np.ndarray, valid: np.ndarray | None, width: float, span: float, power: float
) -> Ground:
    """Objects stand up from `terrain` and are about `width` wide; the opening is `span` of them."""
    surface = _trend(terrain)
    height = terrain - surface
    below = opening(height, odd(span * width))
    _lower_plateaus(below, height, _rough_threshold(height - below, valid, power))
    below = blur(below, 0.3 * width)
    surface += below
    height -= below
    rough = _rough_threshold(height, valid, power)
    # Where objects are few, Otsu splits the noise. That is centered on the usual height.
    middle, lowest = np.quantile(height[:: 1 + (height.size >> 18)], (0.3, 0.03))
    rough = max(rough, float(middle + 2.5 * (middle - lowest)))

    # An opening runs under the noise. Lift it to the mean of the clear ground nearby.
    objects = height > rough
    clear = dilate(objects.view(np.uint8), odd(0.3 * width + 2)) == 0
    if clear.mean() < 0.1:
        clear = height <= rough
    if not clear.any():
        return Ground(surface, rough, width)
    usual, prior = np.float32(height[clear].mean(dtype=float)), np.float32(0.02)
    lift = blur(clear * height, 0.7 * width) + prior * usual
    lift /= blur(clear.view(np.uint8), 0.7 * width) + prior
    surface += lift
    parts = Components(objects)
    sides = np.sqrt(parts.areas()[parts.sums(height > 1.5 * rough) > 0])  # noise barely passes
    found = weighted_quantile(sides, sides, 0.5) if sides.size >= 8 else width
    return Ground(surface, rough - float(usual), found)


def _rough_threshold(height: np.ndarray, valid: np.ndarray | None, power: float) -> float:
    """Otsu on a root of the height, so that dim objects count beside bright ones."""
    top = max(float(height.max()), 1e-9)
    root = (255 * np.clip(height / top, 0, 1) ** power).astype(np.uint8)
    return float(top * ((otsu_level(histogram(root, valid)) + 1) / 255) ** (1 / power))


def _lower_plateaus(below: np.ndarray, height: np.ndarray, rough: float) -> None:
    """An object wider than the opening looks like ground, but unlike a haze it ends in a cliff."""
    far = opening(below, odd(0.9 * min(below.shape)))
    wide = below - far > 1.5 * rough
    if wide.any():
        rise = height - far
        raised = rise > max(rough, 0.5 * float(np.median(rise[wide])))
        parts = Components(raised)
        rim = outline(raised)
        cliff = rim & (erode(rise, 5) < 0.25 * dilate(rise, 9))
        plateaus = parts.paint(
            (parts.sums(wide) > 0.5 * parts.areas()) & (parts.sums(cliff) > 0.8 * parts.sums(rim))
        )
        np.copyto(below, far, where=dilate(plateaus.view(np.uint8), 5) > 0)


def _trend(terrain: np.ndarray) -> np.ndarray:
    """A quadratic fitted to the slopes. Edges are outliers, so objects do not bend it."""
    step = max(1, max(terrain.shape) // 48)
    grid = terrain[::step, ::step].astype(np.float64)
    trend = np.zeros_like(terrain)
    if min(grid.shape) < 4:
        return trend
    y, x = (np.arange(size) / max(terrain.shape) - 0.5 for size in terrain.shape)
    terms = np.stack([np.outer(y[::step] ** i, x[::step] ** j) for i, j in _POWERS], -1)
    design = np.concatenate(
        [np.diff(terms, axis=axis).reshape(-1, len(_POWERS)) for axis in (0, 1)]
    )
    slopes = np.concatenate([np.diff(grid, axis=axis).ravel() for axis in (0, 1)])
    fit = np.zeros(len(_POWERS))
    for _ in range(6):
        rest = np.abs(slopes - design @ fit)
        trusted = design.T / (1 + (rest / (2 * np.median(rest) + 1e-12)) ** 2) ** 2
        fit = np.linalg.lstsq(trusted @ design, trusted @ slopes)[0]
    for factor, (i, j) in zip(fit, _POWERS, strict=True):
        trend += np.outer(np.float32(factor * y**i), np.float32(x**j))
    return trend
