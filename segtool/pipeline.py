"""`segment`: check the array, flatten it, call the method, clean the mask."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from segtool.errors import UsageError
from segtool.kernels.channels import NAMED_CHANNELS
from segtool.kernels.color import to_gray
from segtool.kernels.components import flip_small
from segtool.kernels.regions import extend_region
from segtool.methods import METHODS, find_method
from segtool.methods.definition import Method
from segtool.methods.shared import paper, plain_pages
from segtool.methods.shared.picture import NoSplit, Notes, Outcome, Picture


@dataclass(frozen=True, eq=False)
class Result:
    """A mask, True where white, and what the report says of its page."""

    mask: np.ndarray
    threshold: dict[str, float] | None
    details: dict[str, Any]
    warnings: list[dict[str, str]]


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
    return run_method(_gray_array(image, channel), definition, settings, roi, Notes())


def run_method(
    pixels: np.ndarray,
    method: Method,
    settings: dict[str, Any],
    roi: ArrayLike | None,
    notes: Notes,
) -> Result:
    """`segment` for a gray array and settings that are already checked."""
    pixels = _plain_array(pixels)
    valid = _valid_pixels(pixels, roi, notes)
    objects = settings["objects"]
    if valid is not None and not valid.any():
        notes.warn("empty", "no pixel is both finite and inside the region of interest")
        mask = np.full(pixels.shape, (objects != "bright") != settings["invert"])
        return Result(mask, None, notes.details, notes.warnings)

    box, picture = _crop_to_region(pixels, valid)
    picture.objects, picture.objects_given, picture.notes = objects or "", bool(objects), notes
    outcome = _threshold(picture, method, settings)
    mask = outcome.mask
    if valid is not None:
        mask = np.full(pixels.shape, picture.dark)
        np.copyto(mask[box], outcome.mask, where=valid[box])
    if settings["despeckle"] > 1:
        # Objects join at corners and background does not, so the two never cross.
        flip_small(mask, not picture.dark, settings["despeckle"], diagonal=True)
        flip_small(mask, picture.dark, settings["despeckle"], diagonal=False)
        if valid is not None:
            mask[~valid] = picture.dark
    if settings["invert"]:
        np.logical_not(mask, out=mask)
    return Result(mask, outcome.threshold, notes.details | outcome.details, notes.warnings)


def _threshold(picture: Picture, method: Method, settings: dict[str, Any]) -> Outcome:
    options = {option.name: settings[option.name] for option in method.options}
    values = plain_pages.few_values(picture)
    if values and len(values) == 1:
        picture.notes.warn("constant", f"every pixel is {values[0]}, so there is nothing to split")
        if method.literal:
            return Outcome(method.run(picture, **options).mask)
        return plain_pages.constant_page(picture, values[0])
    if settings["objects"] is None:
        from segtool.methods.recipes.choice import survey

        picture.objects = picture.notes.details["objects"] = survey(picture).objects
    if method.annotate:
        method.annotate(picture)
    if values and not method.literal:
        return plain_pages.two_valued_page(picture, values[0], method.local)

    plain = paper.plain_paper(picture) if settings["blank_check"] and not method.literal else None
    if plain and plain.marks is None:
        return paper.blank_page(picture)
    outcome = _call(_flattened(picture, settings), method, options)
    return (
        paper.keep_marks(picture, outcome, plain.marks)
        if plain and plain.marks is not None
        else outcome
    )


def _flattened(picture: Picture, settings: dict[str, Any]) -> Picture:
    if settings["flatten"] == "none":
        return picture
    from segtool.methods.shared.flatten import flatten

    return flatten(picture, settings["flatten"], settings["flatten_size"])


def _call(picture: Picture, method: Method, options: dict[str, Any]) -> Outcome:
    if (
        picture.quantity == "flattened"
        and not method.literal
        and (values := plain_pages.few_values(picture))
    ):
        if len(values) == 1:
            return paper.blank_page(picture)
        return plain_pages.two_valued_page(picture, values[0], method.local)
    try:
        return method.run(picture, **options)
    except NoSplit as reason:
        picture.notes.warn("fallback", f"{reason}, so Otsu's threshold was used")
        outcome = METHODS["otsu"].run(picture)
        return Outcome(outcome.mask) if method.local else outcome


def _gray_array(image: ArrayLike, channel: str | int) -> np.ndarray:
    array = np.asarray(image)
    if array.dtype.kind not in "buif":
        raise UsageError(f"the image holds {array.dtype}: give integers, floats or booleans")
    if not array.size or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise UsageError(
            f"the image has the shape {array.shape}: "
            "give (height, width), or (height, width, 3 or 4) "
            "for color, and one plane of a stack at a time"
        )
    numbers = range(1, 4 if array.ndim == 3 and array.shape[2] > 2 else 2)
    if channel not in (*NAMED_CHANNELS, *numbers):
        raise UsageError(
            f"channel must be luma, red, green, blue or 1 to {numbers[-1]}, not {channel!r}"
        )
    return to_gray(array.astype(array.dtype.newbyteorder("="), copy=False), channel)


def _plain_array(pixels: np.ndarray) -> np.ndarray:
    """Contiguous, in native byte order, and of a type that the kernels know."""
    dtype = pixels.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        dtype = np.dtype(np.float32 if dtype.itemsize < 4 else np.float64)
    return np.require(pixels, dtype, ("C", "A"))


def _valid_pixels(pixels: np.ndarray, roi: ArrayLike | None, notes: Notes) -> np.ndarray | None:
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
        count = notes.details["non_finite"] = pixels.size - int(np.count_nonzero(finite))
        notes.warn("non-finite", f"{count} pixels are NaN or infinite, and count as background")
        valid = finite if valid is None else valid & finite
    return valid


def _crop_to_region(
    pixels: np.ndarray, valid: np.ndarray | None
) -> tuple[tuple[slice, ...], Picture]:
    if valid is None:
        return (), Picture(pixels)
    box = tuple(
        slice(used[0], used[-1] + 1)
        for used in (np.flatnonzero(valid.any(axis)) for axis in (1, 0))
    )
    inside = np.ascontiguousarray(valid[box])
    if inside.all():
        return box, Picture(np.ascontiguousarray(pixels[box]))
    return box, Picture(extend_region(pixels[box], inside), inside)
