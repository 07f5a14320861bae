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

_HEAVIER, _LIGHTER = 4.0, 2.0  # log odds, for a --weight of 1 and -1; more would break strokes
_NARROW = 0.15  # the quantile that sets the scale: small print must survive beside a headline
_SOFT_STROKE, _WIDE_STROKE = 4.5, 7.3  # pixels
_SOFT = 0.135  # of second differences over one pixel to two: 1 for noise, 1/16 for a smooth curve


def dark_features(image: np.ndarray) -> Strokes:
    """Their widths and depths, of 255, along a sample of rows and columns."""
    lines = [part.astype(np.float32) for part in sample_lines(image)]
    if image.itemsize > 1:
        low, high = np.quantile(lines[0][::3, ::3], (0.001, 0.999)).tolist()
        lines = [np.clip((part - low) * (255 / max(high - low, 1)), 0, 255) for part in lines]
    padded = (np.pad(part, ((0, 0), (1, 1)), "edge") for part in lines)
    return measure_strokes(
        [((p[:, :-2] + 2 * p[:, 1:-1] + p[:, 2:]) / 4 + 0.5).astype(np.uint8) for p in padded]
    )


def downscale_factor(
    features: Strokes, widest: float, shape: tuple[int, ...], least_side: int
) -> int:
    """The factor after which the narrow features are under twice `widest`."""
    narrow = weighted_quantile(features.widths, features.weights, _NARROW)
    return max(1, min(int(narrow / widest), min(shape) // least_side))


def is_oversampled(gray: np.ndarray, strokes: Strokes) -> bool:
    """Whether half the size holds all of a page. Its hairlines then look like show-through."""
    narrow = weighted_quantile(strokes.widths, strokes.weights, _NARROW)
    if not _SOFT_STROKE <= narrow < _WIDE_STROKE:
        return narrow >= _WIDE_STROKE

    def bending(lines: np.ndarray, step: int) -> float:
        middle = lines[:, step:-step].astype(np.float32)
        return float(np.mean((2 * middle - lines[:, 2 * step :] - lines[:, : -2 * step]) ** 2))

    return all(bending(lines, 1) < _SOFT * bending(lines, 2) for lines in sample_lines(gray))


def downscale(image: np.ndarray, factor: int) -> np.ndarray:
    if factor == 1:
        return image
    image = np.pad(image, [(0, -size % factor) for size in image.shape], "edge")
    rows = image.reshape(-1, factor, image.shape[1]).sum(1, dtype=np.uint32)
    sums = sum((rows[:, k::factor] for k in range(1, factor)), rows[:, ::factor].astype(np.float32))
    return (sums / factor**2 + 0.5).astype(image.dtype)


def logits_to_mask(
    logits: np.ndarray, weight: float, factor: int, shape: tuple[int, ...]
) -> np.ndarray:
    """The mask at full size. The odds are enlarged and not the mask, so outlines stay smooth."""
    limit = round(-(_HEAVIER if weight > 0 else _LIGHTER) * FIXED_POINT_ONE * weight)
    if factor == 1:
        return logits > limit
    levels = ((np.clip(logits, limit - 2047, limit + 2048) + (2047 - limit)) >> 4).astype(np.uint8)
    box = 0, 0, shape[1] / factor, shape[0] / factor
    large = Image.fromarray(levels).resize((shape[1], shape[0]), Image.Resampling.BILINEAR, box)
    return np.asarray(large) > 127
