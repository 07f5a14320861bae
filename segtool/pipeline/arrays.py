"""Converts a caller's image to a plain gray array, and finds which of its pixels count."""

import os
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from segtool.errors import UsageError
from segtool.kernels.channels import CHANNEL_NAMES, NAMED_CHANNELS
from segtool.kernels.color import to_gray
from segtool.kernels.regions import extend_region
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.statistics.levels import find_levels

Box = tuple[slice, ...]


def gray_array(image: ArrayLike, channel: str | int, diagnostics: Diagnostics) -> np.ndarray:
    """Check the image that a caller gave, and convert it to gray."""
    if isinstance(image, str | bytes | os.PathLike):
        raise UsageError(
            "Expected an array but got a path or a file's bytes. Load it with segtool.read(), "
            "and give each page to segment()."
        )
    if isinstance(image, Iterator):
        raise UsageError("Expected one image but got an iterator; give one page at a time.")
    array = np.asarray(image)
    if array.dtype.kind not in "buif":
        raise UsageError(
            f"The image has the type {array.dtype}; give integers, floats or booleans."
        )
    if not array.size or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise UsageError(
            f"The image has the shape {array.shape}; give (height, width), or (height, width, 3 or "
            "4) for color. For a stack, give one plane at a time."
        )
    count = min(array.shape[2], 3) if array.ndim == 3 else 1
    if channel not in (*NAMED_CHANNELS, *range(1, count + 1)):
        raise UsageError(f"channel must be {CHANNEL_NAMES} or 1 to {count}, not {channel!r}")
    if count == 2 and not isinstance(channel, str):
        array, channel = array[..., channel - 1], "luma"
    elif count == 2:
        message = (
            "the image has two planes, which were read as gray and alpha; if they are two "
            "channels, pick one with channel=1 or channel=2"
        )
        diagnostics.warn("alpha", message)
        warnings.warn(message, stacklevel=3)
    return to_gray(array.astype(array.dtype.newbyteorder("="), copy=False), channel)


def channels_of(image: ArrayLike) -> tuple[np.ndarray, ...]:
    """Return the separate channels of an image that has several, without any alpha."""
    if isinstance(own := getattr(image, "channels", None), tuple):  # a page that `read` gave
        return own
    array = np.asarray(image)
    if array.ndim < 3 or array.shape[2] == 1:
        return ()
    if array.shape[2] == 2:
        return array[..., 0], array[..., 1]
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return tuple(to_gray(array, number) for number in (1, 2, 3))


def plain_array(pixels: np.ndarray) -> np.ndarray:
    """Return the pixels contiguous, in native byte order, and in a type that the kernels know."""
    dtype = pixels.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        dtype = np.dtype(np.float32 if dtype.itemsize < 4 else np.float64)
    return np.require(pixels, dtype, ("C", "A"))


def valid_pixels(
    pixels: np.ndarray, roi: ArrayLike | None, diagnostics: Diagnostics
) -> np.ndarray | None:
    valid = None
    if roi is not None:
        valid = np.asarray(roi) != 0
        if valid.shape != pixels.shape:
            raise UsageError(
                f"the region of interest is {'×'.join(map(str, valid.shape[::-1]))} and the "
                "page is "
                f"{pixels.shape[1]}×{pixels.shape[0]}: give a mask of the page's size",
                "roi-mismatch",
            )
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        count = diagnostics.details["non_finite"] = pixels.size - int(np.count_nonzero(finite))
        diagnostics.warn(
            "non-finite", f"{count} pixels are NaN or infinite, and count as background"
        )
        valid = finite if valid is None else valid & finite
    return valid


def extreme_pixels(pixels: np.ndarray, valid: np.ndarray | None, white: bool) -> np.ndarray:
    """Find the pure black or the pure white pixels. White is 4,095 for 12-bit data."""
    levels = find_levels(pixels if valid is None else extend_region(pixels, valid), valid)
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
