"""A page as the method will see it: enlarged by `--scale`, with the pixels that count."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from segtool.kernels.regions import extend_region
from segtool.lazy import Deferred
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.settings import Settings
from segtool.pipeline.arrays import extreme_pixels, plain_array, valid_pixels

_scaling = Deferred("segtool.pipeline.scaling")


class Prepared(NamedTuple):
    pixels: np.ndarray
    valid: np.ndarray | None  # finite, and inside the region of interest
    included: np.ndarray | None  # valid, and not ignored
    ignored: dict[bool, np.ndarray]  # by whether they are white; they stay black or white
    scale: float
    channels: tuple[np.ndarray, ...]
    padding: np.ndarray | None  # what the file itself marks as such; it is not valid


def prepare(
    image: ArrayLike,
    settings: Settings,
    roi: ArrayLike | None,
    diagnostics: Diagnostics,
    max_pixels: int,
    channels: tuple[np.ndarray, ...] = (),
) -> Prepared:
    pixels = plain_array(np.asarray(image))
    valid = valid_pixels(pixels, roi, diagnostics)
    padding = None
    if (unpadded := getattr(image, "valid", None)) is not None:  # a page that `read` gave
        valid, padding = unpadded if valid is None else valid & unpadded, ~unpadded
    is_empty = valid is not None and not valid.any()
    ignored = {
        white: extreme_pixels(pixels, valid, white)
        for white, is_ignored in ((False, settings.ignore_black), (True, settings.ignore_white))
        if is_ignored and not is_empty
    }
    factor: float = 1
    if settings.scale != 1:
        if valid is not None:  # or NaN, and what is outside the region, would bleed in
            pixels = np.zeros_like(pixels) if is_empty else extend_region(pixels, valid)
        if settings.scale == "auto":
            factor = _scaling.factor_for_ocr(pixels, settings.objects)
        else:
            factor = settings.scale
        diagnostics.details["scale"] = factor
        pixels = _scaling.enlarged(pixels, factor, max_pixels)
        finite = (plain_array(np.nan_to_num(plane, posinf=0, neginf=0)) for plane in channels)
        channels = tuple(_scaling.enlarged(plane, factor, max_pixels) for plane in finite)
        valid = None if valid is None else _scaling.repeated(valid, pixels.shape)
        padding = None if padding is None else _scaling.repeated(padding, pixels.shape)
        ignored = {white: _scaling.repeated(mask, pixels.shape) for white, mask in ignored.items()}
    included = valid
    for mask in ignored.values():
        included = ~mask if included is None else included & ~mask
    return Prepared(pixels, valid, included, ignored, factor, channels, padding)
