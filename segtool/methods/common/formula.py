"""Applies a method's formula, except to the pages that all formulas treat alike."""

from collections.abc import Callable

from segtool.methods.common import blank_paper
from segtool.methods.common.cutting import cut_by_otsu
from segtool.methods.common.few_values import constant_page, few_values, two_valued_page
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.options.config import Config

Formula = Callable[[Picture], MethodResult]


def apply_formula(
    formula: Formula,
    picture: Picture,
    config: Config,
    *,
    literal: bool,
    local: bool,
    annotate: Callable[[Picture], None] | None,
) -> MethodResult:
    """Threshold a page. The keyword arguments are the method's traits of the same names."""
    values = few_values(picture)
    if values and len(values) == 1:
        result = constant_page(picture, values[0])
        result = MethodResult(formula(picture).mask) if literal else result
    elif literal:
        result = formula(_flattened(picture, config))
    else:
        if annotate:
            annotate(picture)
        if values:
            result = two_valued_page(picture, values[0], local)
        else:
            result = _with_blank_check(formula, picture, config, local)
    return result._replace(dark=picture.dark)


def _with_blank_check(
    formula: Formula, picture: Picture, config: Config, local: bool
) -> MethodResult:
    # A pooled histogram holds for the blank planes of a stack too. Tiles are checked together.
    is_checked = config.blank_check and not (picture.stack or picture.tile)
    paper = blank_paper.plain_paper(picture) if is_checked else None
    if paper and paper.marks is None:
        return blank_paper.blank_page(picture)
    result = flatten_and_run(formula, picture, config, local)
    if paper and paper.marks is not None:
        return blank_paper.keep_marks(picture, result, paper.marks, splits_noise=True)
    return result


def flatten_and_run(
    formula: Formula, picture: Picture, config: Config, local: bool
) -> MethodResult:
    """Remove uneven light if asked to, and fall back on Otsu if the formula has no answer."""
    picture = _flattened(picture, config)
    if config.flatten != "none" and (values := few_values(picture)):
        if len(values) == 1:
            return blank_paper.blank_page(picture)
        return two_valued_page(picture, values[0], local)
    try:
        return formula(picture)
    except NoSplit as reason:
        picture.diagnostics.warn("fallback", f"{reason}, so Otsu's threshold was used")
        result = cut_by_otsu(picture)
        return MethodResult(result.mask) if local else result


def _flattened(picture: Picture, config: Config) -> Picture:
    if config.flatten == "none":
        return picture
    from segtool.methods.common.light import flatten

    return flatten(picture, config.flatten, config.flatten_size)
