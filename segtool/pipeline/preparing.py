"""A page as the method will see it: enlarged by `--scale`, with the pixels that count."""

from typing import NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Dpi, Page
from segtool.kernels.regions import extend_region
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.tile import Fit
from segtool.options.config import Config
from segtool.pipeline.arrays import extreme_pixels, plain_array, valid_pixels


class Prepared(NamedTuple):
    pixels: np.ndarray
    channels: tuple[np.ndarray, ...]
    valid: np.ndarray | None  # finite, and inside the region of interest
    padding: np.ndarray | None  # what the file itself marks as such; it is not valid
    ignored: dict[bool, np.ndarray]  # by whether they are white; they stay black or white
    calibration: Calibration | None
    dpi: Dpi | None
    scale: float = 1
    included: np.ndarray | None = None  # valid, and not ignored


def prepare(
    page: Page,
    config: Config,
    diagnostics: Diagnostics,
    plane_shape: tuple[int, int] | None = None,
    plane_fit: Fit | None = None,
) -> Prepared:
    """The last two arguments are for a page that is only a box of its plane."""
    pixels, padding = plain_array(page.pixels), None
    region = config.roi.mask(plane_shape or page.box.shape, page.box) if config.roi else None
    valid = valid_pixels(pixels, region, diagnostics)
    if page.valid is not None:
        valid, padding = page.valid if valid is None else valid & page.valid, ~page.valid
    ignored = {
        white: extreme_pixels(pixels, valid, white, plane_fit)
        for white, is_ignored in ((False, config.ignore_black), (True, config.ignore_white))
        if is_ignored and (valid is None or valid.any())
    }
    sizes = calibration_of(page, config)
    prepared = Prepared(pixels, page.channels, valid, padding, ignored, sizes, page.dpi)
    if config.scale != 1:
        prepared = _enlarged(prepared, config)
        diagnostics.details["scale"] = prepared.scale
    included, scale = prepared.valid, prepared.scale
    for mask in prepared.ignored.values():
        included = ~mask if included is None else included & ~mask
    return prepared._replace(
        included=included,
        calibration=sizes and sizes.scaled(scale),
        dpi=page.dpi and (round(page.dpi[0] * scale, 3), round(page.dpi[1] * scale, 3)),
    )


def calibration_of(page: Page, config: Config) -> Calibration | None:
    """Return the page's own calibration, or that of `--pixel-size`."""
    given = config.pixel_size
    return (
        given.reduced(*page.reduction).overriding(page.calibration) if given else page.calibration
    )


def _enlarged(page: Prepared, config: Config) -> Prepared:
    from segtool.methods.automatic.type_size import factor_for_ocr
    from segtool.pipeline.resizing import enlarged, resize_nearest

    pixels, valid = page.pixels, page.valid
    if valid is not None:  # or NaN, and what is outside the region, would bleed in
        pixels = extend_region(pixels, valid) if valid.any() else np.zeros_like(pixels)
    factor = factor_for_ocr(pixels, config.polarity) if config.scale == "auto" else config.scale
    pixels = enlarged(pixels, factor, config.max_pixels)
    finite = (plain_array(np.nan_to_num(plane, posinf=0, neginf=0)) for plane in page.channels)
    return page._replace(
        pixels=pixels,
        channels=tuple(enlarged(plane, factor, config.max_pixels) for plane in finite),
        valid=None if valid is None else resize_nearest(valid, pixels.shape),
        padding=None if page.padding is None else resize_nearest(page.padding, pixels.shape),
        ignored={white: resize_nearest(mask, pixels.shape) for white, mask in page.ignored.items()},
        scale=factor,
    )
