"""What a network should predict for one image, and how much each pixel counts in the loss."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.distance import distance_transform
from segtool.kernels.morphology import dilate, opening

WEIGHT_ONE = 16  # a weight of 1.0, in the 8 bits in which weights are kept
_COMPONENT_WORTH = 150  # pixels: what each component counts for, on top of its area
_SMALLEST_AREA = 12  # pixels: a smaller component gets the weight of one of this size
_HAIRLINE_WEIGHT = 2.5  # for lines under 3 pixels wide, whose component may be large


class Targets(NamedTuple):
    """Images of uint8. The last two are None where the objects are not numbered."""

    truth: np.ndarray  # 255 on objects
    weight: np.ndarray  # 0 where there is no label
    distance: np.ndarray | None = None  # to the object's boundary; 255 at its deepest pixel
    contact: np.ndarray | None = None  # 255 where two objects touch, and 1 near there


def component_weights(truth: np.ndarray, strength: float = 1) -> np.ndarray:
    """Weight pixels so that a dot, a letter's hole or a hairline counts, beside large objects.

    The background just around them gets the same weight, or they would be drawn too thick.
    """
    extra = np.zeros(truth.shape, np.uint8)
    for value in (True, False):
        parts = Components(truth, diagonal=value, value=value)
        weights = _COMPONENT_WORTH / np.maximum(parts.areas(), _SMALLEST_AREA)
        extra |= parts.fill((weights * WEIGHT_ONE * strength * (1 if value else 0.4)).astype("u1"))
    is_hairline = truth.view(np.uint8) > opening(truth.view(np.uint8), 3)
    np.maximum(
        extra, is_hairline * np.uint8((_HAIRLINE_WEIGHT - 1) * WEIGHT_ONE * strength), out=extra
    )
    return dilate(extra, 3) + np.uint8(WEIGHT_ONE)


def instance_targets(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `distance` and the `contact` of numbered objects."""
    inside, touching = labels > 0, np.zeros(labels.shape, np.bool_)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differs = (labels[here] != labels[there]) & inside[here] & inside[there]
        touching[here] |= differs
        touching[there] |= differs
    depths, numbers = distance_transform(inside & ~touching)[inside], labels[inside]
    deepest = np.ones(int(labels.max()) + 1, np.float32)
    np.maximum.at(deepest, numbers, depths)
    distance = np.zeros(labels.shape, np.uint8)
    distance[inside] = 255 * depths / deepest[numbers]
    contact = dilate(touching.view(np.uint8), 3)
    return distance, np.maximum(contact * np.uint8(255), dilate(contact, 7))
