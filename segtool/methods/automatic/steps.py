"""The steps of an automatic method: classify the image, rule out a blank one, run a network."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from segtool.methods.automatic import patches, trained
from segtool.methods.automatic.choice import Choice, choose, class_probabilities, runner_up
from segtool.methods.automatic.emptiness import textured_blocks
from segtool.methods.automatic.segmenters import find_ink, find_objects, predict_instances
from segtool.methods.automatic.views import view_for
from segtool.methods.common import blank_paper
from segtool.methods.common.cutting import cut_by_otsu
from segtool.methods.common.few_values import constant_page, few_values, two_valued_page
from segtool.methods.common.formula import flatten_and_run
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics import grids
from segtool.methods.statistics.stacks import StackSummary
from segtool.options.config import Config, polarity_name

_SMALLEST_SIDE = 12  # pixels: a network has nothing to go by in less
_VERY_DIFFERENT = 0.2  # of the pixels


def segment(method: str, picture: Picture, config: Config) -> MethodResult:
    if config.model:
        return trained.segment(picture, config.model, config)
    values = few_values(picture)
    if values and len(values) == 1:
        mask = constant_page(picture, values[0]).mask
        return MethodResult(mask, dark=picture.dark if config.polarity else bool(mask[0, 0]))
    probabilities = _probabilities(picture, is_open=method == "auto" or not config.polarity)
    choice = choose(probabilities, method, config.polarity)
    picture = picture.with_polarity(choice.polarity == "dark")
    is_page = choice.method == "document" and not values
    if picture.tile:
        patches.settle_context(picture, "pages" if is_page else "objects")
    if values:
        result = two_valued_page(picture, values[0], local=True)
    else:
        result = _run_network(picture, choice, config)
        rival = runner_up(probabilities, method, config.polarity, choice)
        if rival and not result.is_blank and (not picture.tile or patches.is_busiest(picture)):
            _warn_if_different(picture, result.mask, rival, config)
    # The patches of a page have the context of a page, so they are split by shape.
    is_skipped = picture.tile and (result.is_blank or is_page)
    if config.split and method != "document" and result.instance_maps is None and not is_skipped:
        result = result._replace(instance_maps=predict_instances(picture))
    dark = picture.dark
    if result.is_blank and config.polarity is None and not (picture.stack or picture.tile):
        dark = blank_paper.is_bright(picture)  # an empty image keeps its own brightness
        result.mask[:] = dark
    details: dict[str, object] = {}
    if method == "auto":
        details = {"objects": choice.polarity, "chose": choice.method, "reason": choice.reason}
    if config.polarity is None:
        details["objects"] = polarity_name(dark)
    return result._replace(details={**details, **result.details}, dark=dark, chose_polarity=True)


def _probabilities(picture: Picture, is_open: bool) -> np.ndarray:
    if not is_open:  # the method and the polarity are given, so the classifier has no say
        return np.full((2, 2), 0.25)
    pooled = picture.stack.class_probabilities if picture.stack else None
    return patches.pooled_probabilities(picture) if pooled is None else pooled


def _run_network(picture: Picture, choice: Choice, config: Config) -> MethodResult:
    may_skip = config.blank_check and config.parameters["weight"] <= 0
    if picture.tile and may_skip and patches.is_bare(picture, choice.method):
        return blank_paper.blank_page(picture)
    is_checked = config.blank_check and not picture.tile
    paper = blank_paper.plain_paper(picture) if is_checked else None
    if paper and _has_texture(picture, paper.marks):
        paper = None
    if paper and paper.marks is None:
        return blank_paper.blank_page(picture)
    if min(picture.pixels.shape) < _SMALLEST_SIDE:
        return MethodResult(cut_by_otsu(picture).mask)
    find = find_ink if choice.method == "document" else partial(find_objects, split=config.split)
    run = partial(find, weight=config.parameters["weight"])
    result = flatten_and_run(run, picture, config, local=True)
    weight = config.parameters["weight"]
    if paper and paper.marks is not None and weight >= 0:
        result = blank_paper.keep_marks(picture, result, paper.marks, splits_noise=False)
    return result


def _warn_if_different(picture: Picture, mask: np.ndarray, rival: Choice, config: Config) -> None:
    """A close choice is only worth a warning if it matters to the mask."""
    other = replace(picture, diagnostics=Diagnostics(), dark=rival.polarity == "dark", tile=None)
    changed = _run_network(other, rival, config).mask != mask
    if picture.valid is not None:
        changed = changed[picture.valid]
    if np.count_nonzero(changed) > _VERY_DIFFERENT * changed.size:
        picture.diagnostics.warn(
            "uncertain",
            f"{rival.reason}, which gives a very different mask; look at this one, and if it is "
            f"wrong, run `segtool {rival.method} --objects {rival.polarity}`",
        )


def _has_texture(picture: Picture, marks: np.ndarray | None) -> bool:
    """Faint marks are rough too, but they fill more of the patch that they make."""
    patches = np.count_nonzero(textured_blocks(picture))
    return bool(patches > (0 if marks is None else np.count_nonzero(marks)))


def summarize_stack(
    method: str, stack: StackSummary, planes: Iterable[Picture], config: Config
) -> StackSummary:
    """Let the planes vote by their contrast, so that empty ones have no say."""
    votes, strongest, most = np.zeros((2, 2)), None, 0.0
    for plane in planes:
        means = plane.blocks.mean
        strength = grids.power_weighted_mean(np.abs(means - np.median(means))) + 1e-3
        votes += strength**2 * class_probabilities(plane)
        if strength > most:
            strongest, most = plane, strength
    if strongest is None:
        return stack
    probabilities = votes / votes.sum()
    choice = choose(probabilities, method, config.polarity)
    network, dark = "pages" if choice.method == "document" else "objects", choice.polarity == "dark"
    if config.model:
        network, dark = config.model.network, config.model.dark_input
    inputs = view_for(network, strongest.with_polarity(dark), 1).inputs
    return stack._replace(class_probabilities=probabilities, contrast=inputs.contrast)
