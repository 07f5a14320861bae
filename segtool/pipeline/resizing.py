"""Enlarges images and masks, for `--scale`."""

import numpy as np
from PIL import Image

from segtool.errors import SegtoolError


def enlarged(pixels: np.ndarray, factor: float, max_pixels: int) -> np.ndarray:
    """Enlarge bicubically, keeping the type and the range of values."""
    height, width = (round(size * factor) for size in pixels.shape)
    if height * width > max_pixels:
        raise SegtoolError(
            f"enlarged {factor:g} times, a page of {width}×{height} is over the limit of "
            f"{max_pixels} pixels; lower --scale, or raise --max-pixels",
            "too-large",
        )
    if factor == 1:
        return pixels
    low, high = pixels.min(), pixels.max()
    if pixels.dtype == np.uint8:
        large = Image.fromarray(pixels).resize((width, height), Image.Resampling.BICUBIC)
        return np.clip(np.asarray(large), low, high)
    # Pillow works in float32, so it is given fractions of the range, which lose least.
    half_span = float(high) / 2 - float(low) / 2 or 1.0
    fractions = ((pixels / 2 - float(low) / 2) / half_span).astype(np.float32)
    fractions = np.asarray(
        Image.fromarray(fractions).resize((width, height), Image.Resampling.BICUBIC)
    )
    out = np.empty(fractions.shape, pixels.dtype)
    for row, line in zip(out, fractions, strict=True):
        fraction = np.clip(line, 0, 1, dtype=np.float64)
        values = (1 - fraction) * float(low) + fraction * float(high)
        with np.errstate(invalid="ignore"):  # the top of a 64-bit range has no float of its own
            row[:] = values if out.dtype.kind == "f" else np.rint(values)
        row[fraction == 1] = high
    return out


def resize_nearest(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Enlarge a mask to `shape`, by repeating its pixels."""
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for old, new in zip(mask.shape, shape, strict=True)
    )
    return mask[rows].take(columns, 1)
