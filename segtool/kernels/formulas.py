"""The formulas of the local methods, each under the one sliding window. True is paper.

Parameters are in levels: `zero` is the level of black, and `reach` is 1 over half the range.
"""

import math
from typing import Any

import numpy as np

from segtool.kernels.window import Window, window_filter

_ONE = np.float32(1)


@window_filter(squares=False)
def above_mean(w: Window, p: tuple[float]) -> bool:
    return w.value > w.mean - p[0]


@window_filter()
def niblack(w: Window, p: tuple[float]) -> bool:
    return w.value > w.mean - p[0] * w.deviation


@window_filter()
def sauvola(w: Window, p: tuple[float, float, float]) -> bool:
    k, zero, reach = p
    return w.value - zero > (w.mean - zero) * (_ONE + k * (w.deviation * reach - _ONE))


@window_filter()
def nick(w: Window, p: tuple[float, float]) -> bool:
    k, mean = p[0], w.mean - p[1]
    return w.value > w.mean + k * np.sqrt(w.deviation * w.deviation + mean * mean)


@window_filter()
def phansalkar(w: Window, p: tuple[float, float, float, float, float]) -> bool:
    k, zero, reach, lift, decay = p
    mean = w.mean - zero
    boost = lift * math.exp(-decay * max(mean, np.float32(0)))
    return w.value - zero > mean * (_ONE + boost + k * (w.deviation * reach - _ONE))


@window_filter(squares=False)
def bradley(w: Window, p: tuple[float, float]) -> bool:
    fraction, zero = p
    return w.value - zero > (w.mean - zero) * fraction


@window_filter(squares=False)
def singh(w: Window, p: tuple[float, float, float]) -> bool:
    k, zero, span = p
    distance = min(abs(w.value - w.mean), span * np.float32(254 / 255))
    return w.value - zero > (w.mean - zero) * (_ONE + k * (distance / (span - distance) - _ONE))


@window_filter(np.float32)
def wan_limit(w: Window, p: tuple[float, float, float]) -> Any:
    """Return the pixel is paper if the brightest of its window is below this."""
    k, zero, reach = p
    factor = max(_ONE + k * (w.deviation * reach - _ONE), np.float32(1e-6))
    return np.float32(2) * ((w.value - zero) / factor + zero) - w.mean


@window_filter()
def su(w: Window, p: tuple[float]) -> bool:
    """Return the window holds only the pixels of high contrast."""
    return (w.pixels < p[0]) | (w.value > w.mean + np.float32(0.5) * w.deviation)


@window_filter(np.float32)
def deviation(w: Window, _: tuple[()]) -> Any:
    return w.deviation


@window_filter(dtype=None)
def wiener(w: Window, p: tuple[float]) -> Any:
    """Smooths where the variance is no more than the noise's, `p[0]`."""
    variance = w.deviation * w.deviation
    kept = max(variance - p[0], np.float32(0)) / max(variance, np.float32(1e-6))
    return np.int32(w.mean + kept * (w.value - w.mean) + np.float32(0.5))
