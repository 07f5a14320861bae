"""Calls the method, unless the page is one of those that every method treats alike."""

from typing import Any

import numpy as np

from segtool.methods import METHODS, automatic, statistics
from segtool.methods.definition import Method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.methods.statistics import blank_paper
from segtool.methods.statistics.few_values import constant_page, few_values, two_valued_page

_LEAST_SIDE = 12  # pixels: a network has nothing to go by in less


def threshold(picture: Picture, method: Method, settings: dict[str, Any]) -> MethodResult:
    options = own_options(method, settings)
    values = few_values(picture)
    if values and len(values) == 1:
        picture.diagnostics.warn(
            "constant", f"every pixel is {values[0]}, so there is nothing to split"
        )
        if method.literal:
            return MethodResult(method.run(picture, **options).mask)
        result = constant_page(picture, values[0])
        if settings["objects"] is None:  # it is all background, whichever its tone
            picture.dark = bool(result.mask[0, 0])
        return result
    is_automatic = method.family == automatic.FAMILY.name
    if is_automatic:
        _choose(picture, method, settings["objects"])
    if method.annotate:
        method.annotate(picture)
    if values and not method.literal:
        return two_valued_page(picture, values[0], method.local)

    # A pooled histogram holds for the blank planes of a stack too.
    checks_blank = settings["blank_check"] and (is_automatic or not picture.stack)
    plain = blank_paper.plain_paper(picture) if checks_blank and not method.literal else None
    marks = plain.marks if plain else None
    if plain and is_automatic and _has_texture(picture, marks):
        plain = marks = None
    if plain and marks is None:
        return _blank(picture, settings, blank_paper.blank_page(picture))
    if is_automatic and min(picture.pixels.shape) < _LEAST_SIDE:
        return MethodResult(METHODS["otsu"].run(picture).mask)
    result = _call(_flattened(picture, settings), method, options)
    if (
        any(warning["code"] == "blank" for warning in picture.diagnostics.warnings)
        and marks is None
    ):
        return _blank(picture, settings, result)
    if marks is None:
        return result
    return blank_paper.keep_marks(picture, result, marks, splits_noise=not is_automatic)


def _has_texture(picture: Picture, marks: np.ndarray | None) -> bool:
    """Faint marks are rough too, but they fill more of the patch that they make."""
    patches = np.count_nonzero(automatic.emptiness.textured_blocks(picture))
    return bool(patches > (0 if marks is None else np.count_nonzero(marks)))


def _blank(picture: Picture, settings: dict[str, Any], result: MethodResult) -> MethodResult:
    """Where nobody gave a polarity, an empty picture keeps its own tone."""
    if settings["objects"] is None and not picture.stack:
        picture.dark = blank_paper.is_bright(picture)
        picture.diagnostics.details["objects"] = "dark" if picture.dark else "bright"
        result.mask[:] = picture.dark
    return result


def own_options(method: Method, settings: dict[str, Any]) -> dict[str, Any]:
    return {option.name: settings[option.name] for option in method.options}


def _choose(picture: Picture, method: Method, objects: str | None) -> None:
    if picture.stack and picture.stack.choice:
        picture.choice = picture.stack.choice
    else:
        picture.choice = automatic.choice.choose(
            automatic.choice.class_probabilities(picture), method.name, objects
        )
    picture.dark = picture.choice.objects == "dark"
    if objects is None:
        picture.diagnostics.details["objects"] = picture.choice.objects


def _flattened(picture: Picture, settings: dict[str, Any]) -> Picture:
    if settings["flatten"] == "none":
        return picture
    flat = statistics.light.flatten(picture, settings["flatten"], settings["flatten_size"])
    flat.choice = picture.choice
    return flat


def _call(picture: Picture, method: Method, options: dict[str, Any]) -> MethodResult:
    if picture.quantity == "flattened" and not method.literal and (values := few_values(picture)):
        if len(values) == 1:
            return blank_paper.blank_page(picture)
        return two_valued_page(picture, values[0], method.local)
    try:
        return method.run(picture, **options)
    except NoSplit as reason:
        picture.diagnostics.warn("fallback", f"{reason}, so Otsu's threshold was used")
        result = METHODS["otsu"].run(picture)
        return MethodResult(result.mask) if method.local else result
