"""Decides whether an image is a page or shows objects, and whether they are dark or bright."""

from itertools import product
from typing import NamedTuple

import numpy as np

from segtool.methods.automatic import networks
from segtool.methods.automatic.crops import classifier_crops
from segtool.methods.picture import Picture

METHODS = ("document", "blobs")
POLARITIES = ("dark", "bright")
# blobs keeps the writing on a page, while document may take soft objects for stains.
_SURE_PAGE = 0.55
_CLOSE = 0.25  # of the choice's probability: a runner-up with more is worth a look
_DESCRIPTIONS = {
    "document": "a page with {} writing or drawing",
    "blobs": "{} objects on a background",
}


class Choice(NamedTuple):
    """What the image shows, as far as the classifier can tell."""

    method: str  # "document" or "blobs"
    polarity: str  # "dark" or "bright"
    reason: str


def class_probabilities(picture: Picture) -> np.ndarray:
    """Return the class probabilities, indexed by [document or blobs, dark or bright].

    The negative is classified too, so that inverting an image only swaps the polarities.
    """
    levels = picture.levels
    views = classifier_crops(levels.image, *levels.tonal_range, picture.blocks)
    scores, negative = (networks.class_scores(sign * views).reshape(2, 2) for sign in (1, -1))
    likelihoods = np.exp((scores + negative[:, ::-1]) / 2)
    return likelihoods / likelihoods.sum()


def choose(probabilities: np.ndarray, method: str, polarity: str | None) -> Choice:
    """Make the choice. A `method` or `polarity` that the user gave overrides the classifier."""
    kind = METHODS.index(method) if method in METHODS else int(probabilities[0].sum() < _SURE_PAGE)
    # Both kinds vote on the polarity, since dark writing that is taken for objects is still dark.
    chosen = polarity or POLARITIES[int(probabilities.sum(0).argmax())]
    sure = probabilities[kind].sum() if polarity else probabilities[kind, POLARITIES.index(chosen)]
    verb, description = "it looks like" if sure > 0.5 else "it may be", _DESCRIPTIONS[METHODS[kind]]
    return Choice(METHODS[kind], chosen, f"{verb} {description.format(chosen)} ({sure:.0%} sure)")


def runner_up(
    probabilities: np.ndarray, method: str, polarity: str | None, choice: Choice
) -> Choice | None:
    """Return the next likeliest choice that the user has left open, if it comes close."""
    # What the user has fixed is not in doubt, so its probabilities are added up.
    fixed = tuple(axis for axis, is_fixed in enumerate((method in METHODS, polarity)) if is_fixed)
    kinds = [method] if method in METHODS else METHODS
    options = product(kinds, [polarity] if polarity else POLARITIES)
    likelihoods = dict(zip(options, probabilities.sum(fixed).ravel().tolist(), strict=True))
    min_likelihood = _CLOSE * likelihoods.pop((choice.method, choice.polarity))
    if not (close := [option for option in likelihoods if likelihoods[option] > min_likelihood]):
        return None
    kind, other = max(close, key=likelihoods.__getitem__)
    return Choice(kind, other, f"it may instead be {_DESCRIPTIONS[kind].format(other)}")
