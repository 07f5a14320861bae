"""`segment`: check the array, enlarge and flatten it, call the method, clean the mask."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from segtool.errors import MAX_PIXELS
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.methods.picture import Picture
from segtool.methods.result import Diagnostics
from segtool.methods.statistics.stacks import Pooled
from segtool.pipeline.arrays import cropped, gray_array
from segtool.pipeline.cleaning import clean
from segtool.pipeline.measuring import Objects, measure_objects
from segtool.pipeline.preparing import prepare
from segtool.pipeline.thresholding import threshold


@dataclass(frozen=True, eq=False)
class Result:
    """A mask, True where white, and what the report says of its page."""

    mask: np.ndarray
    threshold: dict[str, float] | None
    details: dict[str, Any]
    warnings: list[dict[str, str]]
    objects: Objects | None = None  # only for --measure


def segment(
    image: ArrayLike,
    method: str = "auto",
    *,
    roi: ArrayLike | None = None,
    channel: str | int = "luma",
    **options: Any,
) -> Result:
    """Threshold a gray, RGB or RGBA array. The array is never changed.

    `options` are those of the command line, with `_` for `-`; an unknown one is a ValueError.
    `roi` is an array of the image's size, nonzero where pixels count.

    >>> segment([[10, 20, 200, 210]], "otsu").threshold
    {'gray': 20}
    """
    definition = find_method(method)
    settings = definition.settings(options)
    return run_method(gray_array(image, channel), definition, settings, roi, Diagnostics())


def run_method(
    pixels: np.ndarray,
    method: Method,
    settings: dict[str, Any],
    roi: ArrayLike | None,
    diagnostics: Diagnostics,
    max_pixels: int = MAX_PIXELS,
    stack: Pooled | None = None,
    measure: bool = False,
) -> Result:
    """`segment` for a gray array and settings that are already checked."""
    page = prepare(pixels, settings, roi, diagnostics, max_pixels)
    dark, found, details = settings["objects"] != "bright", None, {}
    if page.included is not None and not page.included.any():
        diagnostics.warn(
            "empty", "no pixel is finite, inside the region of interest and not ignored"
        )
        mask = np.full(page.pixels.shape, dark)
    else:
        box, inside, included = cropped(page.pixels, page.included)
        picture = Picture(inside, included, diagnostics, dark, stack=stack)
        result = threshold(picture, method, settings)
        mask, dark, found, details = (
            result.mask,
            picture.dark,
            result.threshold,
            dict(result.details),
        )
        if page.included is not None:
            mask = np.full(page.pixels.shape, dark)
            np.copyto(mask[box], result.mask, where=page.included[box])
    for white, ignored in page.ignored.items():
        mask[ignored] = white
    clean(mask, dark, page.valid, settings)
    objects = measure_objects(mask, dark, page.pixels, page.valid) if measure else None
    if settings["invert"]:
        np.logical_not(mask, out=mask)
    return Result(mask, found, diagnostics.details | details, diagnostics.warnings, objects)
