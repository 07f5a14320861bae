"""Works out whether a picture is a page or shows objects, and whether they are dark or bright."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BlockStats
from segtool.methods.automatic import networks
from segtool.methods.automatic.crops import classifier_crops
from segtool.methods.picture import Picture

METHODS, POLARITIES = ("document", "blobs"), ("dark", "bright")
# blobs keeps most of the writing on a page, while document takes large objects for shadows.
_SURE_PAGE = 0.75  # so the second mistake costs about three times the first
_LOOKS = {"document": "a page with {} writing or drawing", "blobs": "{} objects on a background"}


class Choice(NamedTuple):
    """What the image shows, as far as the classifier can tell."""

    method: str  # "document" or "blobs"
    objects: str  # "dark" or "bright"
    reason: str
    doubt: float  # the probability that the objects have the other polarity


def class_probabilities(picture: Picture) -> np.ndarray:
    """Return the class probabilities, indexed by [document or blobs, dark or bright]."""
    levels, total = picture.levels, np.zeros((2, 2))
    # A second look, at the mirror image, steadies a close call.
    for turn in (lambda grid: grid, lambda grid: grid[::-1, ::-1].T):
        seen = classifier_crops(
            turn(levels.image), *levels.tonal_range, BlockStats(*map(turn, picture.blocks))
        )
        scores, negative = (networks.class_scores(sign * seen).reshape(2, 2) for sign in (1, -1))
        logits = np.exp((scores + negative[:, ::-1]) / 2)
        total += logits / logits.sum()
    return total / 2


def choose(class_probabilities: np.ndarray, method: str, objects: str | None) -> Choice:
    """`method` and `objects` are what the user gave, and win over the `class_probabilities`."""
    kind = (
        METHODS.index(method)
        if method in METHODS
        else int(class_probabilities[0].sum() < _SURE_PAGE)
    )
    polarities = class_probabilities.sum(
        0
    )  # of both kinds: dark writing taken for objects is still dark
    method, polarity = METHODS[kind], objects or POLARITIES[int(polarities.argmax())]
    sure = (
        class_probabilities[kind].sum()
        if objects
        else class_probabilities[kind, POLARITIES.index(polarity)]
    )
    doubt = 0 if objects else float(polarities.min())
    looks = "it looks like" if sure > 0.5 else "it may be"
    return Choice(
        method, polarity, f"{looks} {_LOOKS[method].format(polarity)} ({sure:.0%} sure)", doubt
    )
