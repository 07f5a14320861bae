"""Tells the edges of strokes from those of stains, show-through and the grain of the paper."""

import math
from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.edges import relative_to, slopes_and_edges
from segtool.kernels.histogram import histogram, look_up
from segtool.kernels.morphology import dilate, erode
from segtool.kernels.smoothing import blur, enlarge, shrink
from segtool.methods.recipes.document.tuning import FLOOR, Tuning

_UNIT = 48  # the edge limit, in an 8-bit image of relative strengths
_CLEAR = 16  # times the slope of bare paper: no grain is this steep
_LEVELS = np.arange(256.0)
_CUTS = np.linspace(-0.55, 0.75, 27)  # the logarithms of the factors tried on the expected strength


class Edges(NamedTuple):
    slopes: np.ndarray  # on the edges of strokes, and 0 elsewhere
    everywhere: np.ndarray  # the slope at every pixel
    usual: float  # the slope of a strong edge


def find_edges(
    depth: np.ndarray,
    valid: np.ndarray | None,
    width: float,
    least: float,
    weight: float,
    tuning: Tuning,
) -> Edges:
    everywhere, slopes = slopes_and_edges(depth)
    split, usual = _weak_and_strong(histogram(slopes, valid))
    cell = max(3, int(width))
    calm = _calm_slope(everywhere, cell)
    limit = np.hypot(np.float32(math.sqrt(split * 0.6 * usual)), tuning.noise_limit * calm)
    limit = enlarge(
        np.clip(limit * np.float32((2 if weight > 0 else 1.3) ** -weight), min(least, 255), 255),
        cell,
        slopes.shape,
        np.uint8,
    )
    strength = relative_to(limit, slopes, _UNIT)

    # Hysteresis, with a chain judged by a mean that leans to its peak and not by one pixel.
    chains = Components(strength > int(_UNIT * tuning.faint_edge))
    relative = _LEVELS / _UNIT
    lengths, cubes, fourths = chains.sums(strength, relative ** np.array([[0], [3], [4]]))
    peaks = np.log(fourths / cubes / tuning.sure_edge)
    cut = _most_stable(peaks, lengths, tuning.caution)
    sure = peaks > cut
    # A high cut means that there is much to leave out, and some of it touches the strokes.
    kept = strength > int(_UNIT * tuning.faint_edge * math.exp(2 * max(cut, 0)))
    chains.paint(~sure, kept, False)

    # Pale print is as crisp as black print, while what shows through the sheet is blurred.
    weak = ~sure & (peaks > _CUTS[0])
    models = sure & (np.cumsum(sure) % (1 + sure.sum() // 200) == 0)
    rises = chains.sums(slopes, among=weak | models)
    weak &= rises > _CLEAR * float(np.median(calm[::4, ::4])) * lengths
    if weak.any() and models.any():
        heights = chains.sums(dilate(depth, 5), np.maximum(_LEVELS - FLOOR, 1), weak | models)
        crispness = rises / (heights + 1e-9)
        chains.paint(weak & (crispness > 0.85 * np.median(crispness[models])), kept)
    slopes *= kept
    return Edges(slopes, everywhere, usual)


def _weak_and_strong(counts: np.ndarray) -> tuple[float, float]:
    """Otsu's split of the slopes, and the mean above it.

    Each edge counts by its slope, so that noise does not outnumber a few words, and on a square
    root scale, so that a few black strokes do not outweigh many pale ones.
    """
    mass = counts * _LEVELS
    below, moments = np.cumsum(mass), np.cumsum(mass * np.sqrt(_LEVELS))
    between = (moments * below[-1] - moments[-1] * below) ** 2 / np.maximum(
        below * (below[-1] - below), 1
    )
    split = min(int(between.argmax()), 254)
    return split + 0.5, float(np.average(_LEVELS[split + 1 :], weights=mass[split + 1 :] + 1e-9))


def _calm_slope(slopes: np.ndarray, cell: int) -> np.ndarray:
    """For each cell, the geometric mean of the slope on the calmest paper around it."""
    logs = look_up((40 * np.log(_LEVELS + 0.5) + 30).astype(np.uint8), slopes)
    return np.exp((blur(erode(shrink(logs, cell, np.uint8), 3), 8.0) - 30) / 40)


def _most_stable(peaks: np.ndarray, lengths: np.ndarray, caution: float) -> float:
    """The cut, near 0, where moving it changes the kept edges least (after Howe 2013)."""
    counts, bounds = np.histogram(np.clip(peaks, -2, 2), 160, (-2, 2), weights=lengths)
    offsets = (bounds[1:] + bounds[:-1]) / 2 - _CUTS[:, None]
    changing = (np.exp(-0.5 * (offsets / 0.12) ** 2) * counts).sum(1) + 1
    kept = ((offsets > 0) * counts).sum(1) + 1e-3
    # Keeping all of a paper's grain is stable too, so of two stable cuts the sparser wins.
    return float(
        _CUTS[np.argmin(np.log(changing / kept + 0.01) + np.log(kept) / 2 + caution * _CUTS**2)]
    )
