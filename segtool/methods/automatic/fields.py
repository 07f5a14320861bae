"""Lets the networks see a large image field by field, with one decision for all of it.

A network's answer depends on how much it sees at once. So the fields have one size, near that of
the images that it has learned from, whatever the size of the other steps' tiles is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.config import Config
from segtool.methods.automatic import views
from segtool.methods.automatic.choice import choose, class_probabilities
from segtool.methods.automatic.emptiness import activity
from segtool.methods.common.blank_paper import is_bright
from segtool.methods.picture import Picture
from segtool.methods.statistics.noise import noise_level
from segtool.methods.statistics.stacks import StackSummary
from segtool.methods.statistics.strokes import weighted_quantile
from segtool.methods.tile import Halo
from segtool.source import Box

FIELD = 1024  # pixels on a side, as the network sees it
_LARGEST_FIELD = 3072  # pixels on a side, before it is downscaled
_OVERLAP = 96  # pixels as the network sees them, which is about as far as it looks
_COARSEST = 16  # the fields agree on the network's coarsest grid
_LARGEST_FACTOR = 6
_MOST_VOTERS = 64  # fields


class Sizing(NamedTuple):
    weight: float
    factor: int
    contrast: tuple[float, float] | None


def with_decisions(method: str, picture: Picture, config: Config) -> Picture:
    """Return a tile as a plane of a stack, whose polarity, scale and contrast are settled."""
    assert picture.tile
    model = config.model
    if model:
        network, dark, probabilities = model.network, model.dark_input, None
    else:
        probabilities = pooled_probabilities(picture)
        choice = choose(probabilities, method, config.polarity)
        network = "pages" if choice.method == "document" else "objects"
        dark = choice.polarity == "dark"
    weight = _weight(picture)

    def measure() -> list[Sizing]:
        own = picture.with_polarity(dark)
        if model:
            factor = model.factor
        elif network == "pages":
            factor = views.page_factor(own, views.measure_ink(own))
        else:
            factor = views.object_factor(own)
        return [Sizing(weight, factor, views.view_for(network, own, factor).inputs.contrast)]

    _, factor, contrast = picture.pooled(
        "sizing", measure, finish=_typical, corners=_voters(picture)
    )
    factor = factor if model else min(factor, _LARGEST_FACTOR)
    size = min(FIELD * factor, _LARGEST_FIELD)
    picture.require_halo(Halo(_OVERLAP * factor, _COARSEST * factor, size))
    return replace(
        picture, stack=StackSummary(picture.tile.fit, None, probabilities, contrast, factor)
    )


def pooled_probabilities(picture: Picture) -> np.ndarray:
    """Return the classifier's probabilities. In tiles, the busiest fields vote."""
    if not picture.tile:
        return class_probabilities(picture)
    weight = _weight(picture)
    if not any(_voters(picture).values()):  # an empty image keeps its own brightness
        return np.array([[0, 0], [1, 0] if is_bright(picture) else [0, 1]], float)
    votes = picture.pooled(
        "votes", lambda: weight * class_probabilities(picture), corners=_voters(picture)
    )
    return np.asarray(votes / votes.sum())


def is_busiest(picture: Picture) -> bool:
    """Return whether a field holds the pixel that stands for the image's busiest place."""
    assert picture.tile
    corner = next(iter(_voters(picture)))
    return bool(Box(0, 0, 1, 1).moved(*corner).inside(picture.tile.core).area)


def is_bare(picture: Picture, method: str) -> bool:
    """Return whether a field has nothing on it, and is not the inside of a large object."""
    if activity(picture):
        return False
    if not (picture.stack and picture.stack.contrast):
        return True
    split = picture.stack.contrast[0]
    if method == "document":
        return bool(views.dark_levels(picture)[1].mean.min() > split)
    return bool(views.bright_levels(picture)[1].mean.max() < split + noise_level(picture.blocks))


def _voters(picture: Picture) -> dict[tuple[int, int], float]:
    """Return the weight of some fields, by their corners, from the busiest to the quietest."""
    assert picture.tile
    corner = picture.tile.core.top, picture.tile.core.left
    if "voters" not in picture.tile.fit.figures:
        picture.require_halo(Halo(0, 1, FIELD))
    return picture.pooled("voters", lambda: [(corner, activity(picture))], finish=_spread)


def _spread(weights: list[tuple[tuple[int, int], float]]) -> dict[tuple[int, int], float]:
    ranked = sorted(weights, key=lambda each: -each[1])
    busy = [each for each in ranked if each[1]] or ranked[:1]
    return dict(busy[:: -(-len(busy) // _MOST_VOTERS)])


def _weight(picture: Picture) -> float:
    assert picture.tile
    return _voters(picture).get((picture.tile.core.top, picture.tile.core.left), 0)


def _typical(all_sizings: list[Sizing]) -> Sizing:
    """Return the median factor, and the median contrast. Busy fields count more."""
    if not any(each.weight for each in all_sizings):
        return Sizing(0, 1, None)
    weights, factors, contrasts = map(np.array, zip(*all_sizings, strict=True))
    split, gap = (weighted_quantile(each, weights, 0.5) for each in contrasts.T)
    return Sizing(1, int(weighted_quantile(factors, weights, 0.5)), (split, gap))
