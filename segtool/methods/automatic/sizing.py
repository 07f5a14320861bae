"""Brings wide strokes and large objects down to the sizes that the networks know, and back."""

import numpy as np
from PIL import Image

from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.statistics.strokes import (
    Strokes,
    measure_strokes,
    sample_lines,
    weighted_quantile,
)

_HEAVIER = 4.0  # added to the logits by a --weight of 1
_LIGHTER = 2.0  # taken from them by a --weight of -1; more would break strokes
_NARROW = 0.15  # the quantile of the widths that stands for the narrow features
_FINEST = 0.02  # the quantile, among the plainly visible features, that must survive
_SURVIVING_WIDTH = 1.25  # pixels after downscaling; the measured widths include a blur of 2
_SOFT_STROKE = 4.5  # pixels: a page with narrower strokes is never halved
_WIDE_STROKE = 7.3  # pixels: a page with wider strokes always is
_SOFT = 0.135  # second differences over one pixel to two: 1 for noise, 1/16 for a smooth curve


def dark_features(image: np.ndarray) -> Strokes:
    """Measure their widths, and depths from 0 to 255, along a sample of rows and columns."""
    lines = [part.astype(np.float32) for part in sample_lines(image)]
    if image.itemsize > 1:
        low, high = np.quantile(lines[0][::3, ::3], (0.001, 0.999)).tolist()
        lines = [np.clip((part - low) * (255 / max(high - low, 1)), 0, 255) for part in lines]
    padded = (np.pad(part, ((0, 0), (1, 1)), "edge") for part in lines)
    return measure_strokes(
        [((p[:, :-2] + 2 * p[:, 1:-1] + p[:, 2:]) / 4 + 0.5).astype(np.uint8) for p in padded]
    )


def downscale_factor(features: Strokes, widest: float, largest: int) -> int:
    """Return the factor, up to `largest`, that brings the narrow features under twice `widest`."""
    narrow = weighted_quantile(features.widths, features.weights, _NARROW)
    return max(1, min(int(narrow / widest), largest, surviving_factor(features)))


def surviving_factor(features: Strokes) -> int:
    """Return the largest factor that the finest content survives, such as labels beside walls."""
    widths = features.widths[features.depths >= 0.4 * features.depth]
    return int((np.quantile(widths, _FINEST) - 1) / _SURVIVING_WIDTH)


def is_oversampled(gray: np.ndarray, strokes: Strokes) -> bool:
    """Return whether half the size holds all of a page. Its hairlines then look like stains."""
    narrow = weighted_quantile(strokes.widths, strokes.weights, _NARROW)
    if narrow < _SOFT_STROKE or surviving_factor(strokes) < 2:
        return False

    def bending(lines: np.ndarray, step: int) -> float:
        middle = lines[:, step:-step].astype(np.float32)
        return float(np.mean((2 * middle - lines[:, 2 * step :] - lines[:, : -2 * step]) ** 2))

    is_soft = (bending(lines, 1) < _SOFT * bending(lines, 2) for lines in sample_lines(gray))
    return narrow >= _WIDE_STROKE or all(is_soft)


def downscale(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of squares of `factor` pixels, in the image's own type."""
    if factor == 1:
        return image
    image = np.pad(image, [(0, -size % factor) for size in image.shape], "edge")
    is_float = image.dtype.kind == "f"
    rows = image.reshape(-1, factor, image.shape[1]).sum(1, np.float32 if is_float else np.uint32)
    sums = sum((rows[:, k::factor] for k in range(1, factor)), rows[:, ::factor].astype(np.float32))
    return (sums / factor**2 + (0 if is_float else 0.5)).astype(image.dtype)


def upscale(levels: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `downscale` for an 8-bit image, by bilinear interpolation."""
    if factor == 1:
        return levels
    box = 0, 0, shape[1] / factor, shape[0] / factor
    image = Image.fromarray(levels).resize((shape[1], shape[0]), Image.Resampling.BILINEAR, box)
    return np.asarray(image)


def logits_to_mask(
    logits: np.ndarray, weight: float, factor: int, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the mask at full size. The logits are enlarged first, so outlines stay smooth."""
    limit = round(-(_HEAVIER if weight > 0 else _LIGHTER) * FIXED_POINT_ONE * weight)
    if factor == 1:
        return logits > limit
    levels = ((np.clip(logits, limit - 2047, limit + 2048) + (2047 - limit)) >> 4).astype(np.uint8)
    return upscale(levels, factor, shape) > 127
