"""How wide the objects on a page are, and how wide a window should be."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.waves import troughs
from segtool.methods.statistics.sampling import Lines, middle_lines

_LINES = 128  # rows, and as many columns: enough for a median


class Strokes(NamedTuple):
    """The dark features that lines across a page meet."""

    width: float  # typical width at half depth, in pixels
    depth: float  # typical depth, in levels
    widths: np.ndarray
    depths: np.ndarray
    weights: np.ndarray


def odd(width: float) -> int:
    """Round a width to an odd integer."""
    return int(width) // 2 * 2 + 1


def default_window(shape: tuple[int, ...]) -> int:
    """Return about two lines of text on a full page: 109 pixels for A4 at 300 dpi."""
    return odd(max(max(shape) / 32, 31))


def weighted_quantile(values: np.ndarray, weights: np.ndarray, fraction: float) -> float:
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, fraction * running[-1])]])


def sample_lines(image: np.ndarray) -> list[np.ndarray]:
    """Return evenly spaced rows and columns of a smoothed 8-bit image."""
    steps = [max(1, size // _LINES) for size in image.shape]
    return [image[steps[0] // 2 :: steps[0]].copy(), image[:, steps[1] // 2 :: steps[1]].T.copy()]


def crossing_lines(shape: tuple[int, ...]) -> list[Lines]:
    """Return where `sample_lines` takes its rows, and where its columns."""
    rows, columns = middle_lines(shape, _LINES)
    return [(rows, np.arange(shape[1])), (np.arange(shape[0]), columns)]


def measure_strokes(lines: list[np.ndarray]) -> Strokes:
    """Measure the dark features along lines. Deep ones count most, so that noise does not."""
    amplitude = 3.0
    widths = depths = weights = np.ones(1)
    depth = 0.0
    # Each pass overlooks the ripples that split the last one's troughs. The first is only a guess.
    for fraction in (4, 2, 1):
        found = np.concatenate([troughs(part[::fraction].copy(), amplitude) for part in lines])
        if not found.size:
            continue
        widths, depths = found.T
        weights = depths**2
        depth = weighted_quantile(depths.astype(np.uint16), weights, 0.5)  # sorted by radix
        amplitude = max(amplitude, 0.4 * depth)
    order = np.argsort(widths, kind="stable")  # so that each quantile of them is quick
    widths, depths, weights = widths[order], depths[order], weights[order]
    return Strokes(weighted_quantile(widths, weights, 0.5), depth, widths, depths, weights)
