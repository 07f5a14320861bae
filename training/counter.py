"""The mix of real and generated images from which the counter learns."""

from functools import cache

import numpy as np
from torch import Tensor

from segtool.jobs.counting.learning.counter import counter_loss
from segtool.jobs.counting.learning.crops import (
    UNLABELED,
    Example,
    Variety,
    make_example,
    random_batch,
)
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate
from segtool.learning.networks import UNet
from segtool.learning.optimization import Loss
from training.examples import SampleBuffer, Sources, numbered_objects
from training.generate.cultures import generated_culture
from training.generate.objects import generated_objects
from training.generate.rng import Rng
from training.sets import PARTLY_LABELED

_REAL_CROPS, _GENERATED_CROPS = 7, 3  # in a batch
_FRESH = 0.2  # generated images for each step
_VARIETY = Variety(any_size=0.24, inverted=0.22, recolored=0.5, degraded=0.35)
# Fibers that cross and phases that merge have no objects to count.
_KINDS = {
    "grains": 10, "clumps": 8, "heap": 4, "packed": 2, "rods": 4, "boxes": 1, "glows": 2,
    "grainy": 2, "texture": 1, "nothing": 4, "colonies": 4, "spot array": 2, "tight crop": 1,
    "dim and bright": 6, "cell bodies": 5, "touching discs": 3, "cell islands": 2,
}  # fmt: skip
# The sets that differ most from the others, or that users bring most, are drawn more often.
_SET_WEIGHTS = {
    "emps": 1.8, "bbbc038-fluorescence": 1.2, "bbbc038-brightfield": 2, "axons-sem": 2,
    "ecoli-phase": 1.5, "neurons-fluor": 0.7, "spheroidite-sem": 0.7, "nih3t3": 1.3,
}  # fmt: skip


def generated_example(rng: Rng) -> Example:
    if rng.chance(0.6):
        image, labels = generated_culture(rng)
        return make_example(image, _fill_holes(labels))
    scene = generated_objects(rng, rng.weighted(_KINDS))
    labels = numbered_objects(scene)
    if scene.labels is not None:  # what has no number is lettering, which `count` sets aside
        labels = np.where((scene.labels <= 0) & (labels > 0), UNLABELED, labels)
    return make_example(scene.image, _fill_holes(labels))


def _fill_holes(labels: np.ndarray) -> np.ndarray:
    """A washer looks just like a bubble or a red cell, whose middle is part of it."""
    gaps = Components(labels == 0, diagonal=False)
    places, around = gaps.label_image(), dilate(labels, 3)
    is_rim = (places > 0) & (around > 0)
    most, least = np.zeros(gaps.count + 1, np.int32), np.full(gaps.count + 1, labels.max())
    np.maximum.at(most, places[is_rim], around[is_rim])
    np.minimum.at(least, places[is_rim], around[is_rim])
    most[np.concatenate([places[0], places[-1], places[:, 0], places[:, -1]])] = 0
    return labels + (most * (most == least))[places]


def counter_loss_at(network: UNet, sources: Sources, seed: int) -> Loss:
    buffer = SampleBuffer(lambda number: generated_example(Rng(seed, 6, number)), 700)
    sets = {name: each for name, each in sources.objects.items() if each[0].labels is not None}
    weights = {name: len(sets[name]) ** 0.3 * _SET_WEIGHTS.get(name, 1) for name in sets}

    @cache
    def real_example(name: str, number: int) -> Example:
        sample = sets[name][number]
        labels = np.asarray(sample.labels, np.int32)
        if name in PARTLY_LABELED:
            labels = np.where(labels == 0, UNLABELED, labels)
        return make_example(sample.image if sample.color is None else sample.color, labels)

    def loss_at(step: int) -> Tensor:
        rng = Rng(seed, 7, step)
        names = [rng.weighted(weights) for _ in range(_REAL_CROPS if sets else 0)]
        examples = [real_example(name, rng.integer(0, len(sets[name]) - 1)) for name in names]
        examples += [buffer.draw(rng, 60 + int(_FRESH * step)) for _ in range(_GENERATED_CROPS)]
        return counter_loss(network, random_batch(rng.numpy, examples, _VARIETY))

    return loss_at
