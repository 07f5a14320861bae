"""Brings pixels into a form that the kernels know, and finds which of them count."""

import numpy as np

from segtool.kernels.regions import extend_region
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.statistics.levels import find_levels
from segtool.methods.tile import Fit

Box = tuple[slice, ...]


def plain_array(pixels: np.ndarray) -> np.ndarray:
    """Return the pixels contiguous, in native byte order, and in a type that the kernels know."""
    dtype = pixels.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        dtype = np.dtype(np.float32 if dtype.itemsize < 4 else np.float64)
    return np.require(pixels, dtype, ("C", "A"))


def valid_pixels(
    pixels: np.ndarray, valid: np.ndarray | None, diagnostics: Diagnostics
) -> np.ndarray | None:
    """Return which of the `valid` pixels are finite too. None stands for all."""
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        warn_of_non_finite(diagnostics, pixels.size - int(np.count_nonzero(finite)))
        valid = finite if valid is None else valid & finite
    return valid


def warn_of_non_finite(diagnostics: Diagnostics, count: int) -> None:
    diagnostics.details["non_finite"] = count
    diagnostics.warn("non-finite", f"{count} pixels are NaN or infinite, and count as background")


def extreme_pixels(
    pixels: np.ndarray, valid: np.ndarray | None, white: bool, fit: Fit | None
) -> np.ndarray:
    """Find the pure black or the pure white pixels. White is 4,095 for 12-bit data."""
    finite = pixels if valid is None else extend_region(pixels, valid)
    levels = fit.levels_of(finite, valid) if fit else find_levels(finite, valid)
    black, top = levels.tonal_range
    return levels.image >= round(top) if white else levels.image <= round(black)


def cropped(
    pixels: np.ndarray, valid: np.ndarray | None
) -> tuple[Box, np.ndarray, np.ndarray | None]:
    """Crop to the valid pixels, and return the box and both arrays. Invalid ones are replaced."""
    if valid is None:
        return (), pixels, None
    box = tuple(
        slice(used[0], used[-1] + 1)
        for used in (np.flatnonzero(valid.any(axis)) for axis in (1, 0))
    )
    inside = np.ascontiguousarray(valid[box])
    if inside.all():
        return box, np.ascontiguousarray(pixels[box]), None
    return box, extend_region(pixels[box], inside), inside
