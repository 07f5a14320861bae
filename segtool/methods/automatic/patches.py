"""Lets the networks see a large image patch by patch, with one decision for all of it."""

import numpy as np

from segtool.core.source import Box
from segtool.methods.automatic import views
from segtool.methods.automatic.choice import class_probabilities
from segtool.methods.automatic.context import pooled_context
from segtool.methods.automatic.emptiness import activity
from segtool.methods.common.blank_paper import is_bright
from segtool.methods.picture import Picture
from segtool.methods.statistics.noise import noise_level
from segtool.methods.statistics.strokes import weighted_quantile
from segtool.methods.tile import Halo

PATCH = 1536  # pixels on a side. The checks of a mask go by patches, so no option changes this
_LARGEST_PATCH = 3072  # likewise, for a patch that is downscaled
_OVERLAP = 128  # pixels as a network sees them, which is as far as it and its inputs look
_COARSEST = 16  # the patches agree on a network's coarsest grid
_LARGEST_FACTOR = 6
_MOST_VOTERS = 64  # patches


def settle_context(picture: Picture, network: str, factor: int | None = None) -> None:
    """Make the passes that give a patch its context. Without a `factor`, the patches vote on it."""

    def vote() -> list[tuple[int, float]]:
        if network == "pages":
            return [(views.page_factor(picture, views.measure_ink(picture)), _weight(picture))]
        return [(views.object_factor(picture), _weight(picture))]

    factor = factor or int(picture.pooled("factor", vote, finish=_median, corners=_voters(picture)))
    size = PATCH if factor == 1 else _LARGEST_PATCH
    picture.require_halo(Halo(_OVERLAP * factor, _COARSEST * factor, size))
    pooled_context(picture, network, factor, lambda: views.downscaled(network, picture, factor)[1])


def _median(votes: list[tuple[int, float]]) -> float:
    factors, weights = np.array(votes).T
    return min(weighted_quantile(factors, weights, 0.5), _LARGEST_FACTOR)


def pooled_probabilities(picture: Picture) -> np.ndarray:
    """Return the classifier's probabilities. In tiles, the busiest patches vote."""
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
    """Return whether a patch holds the pixel that stands for the image's busiest place."""
    assert picture.tile
    corner = next(iter(_voters(picture)))
    return bool(Box(0, 0, 1, 1).moved(*corner).inside(picture.tile.core).area)


def is_bare(picture: Picture, method: str) -> bool:
    """Return whether a patch has nothing on it, and is not the inside of a large object."""
    if activity(picture):
        return False
    if not any(_voters(picture).values()):  # with nothing on any patch, there are no two classes
        return True
    context = views.context_of(picture)
    assert context
    split = context.tones.contrast.split
    if method == "document":
        return bool(views.dark_levels(picture)[1].mean.min() > split)
    return bool(views.bright_levels(picture)[1].mean.max() < split + noise_level(picture.blocks))


def _voters(picture: Picture) -> dict[tuple[int, int], float]:
    """Return the weight of some patches, by their corners, from the busiest to the quietest."""
    assert picture.tile
    corner = picture.tile.core.top, picture.tile.core.left
    if "voters" not in picture.tile.fit.pooled:
        picture.require_halo(Halo(0, 1, PATCH))
    return picture.pooled("voters", lambda: [(corner, activity(picture))], finish=_spread)


def _spread(weights: list[tuple[tuple[int, int], float]]) -> dict[tuple[int, int], float]:
    ranked = sorted(weights, key=lambda each: -each[1])
    busy = [each for each in ranked if each[1]] or ranked[:1]
    return dict(busy[:: -(-len(busy) // _MOST_VOTERS)])


def _weight(picture: Picture) -> float:
    assert picture.tile
    return _voters(picture).get((picture.tile.core.top, picture.tile.core.left), 0)
