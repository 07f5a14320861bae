"""For each network: how it is made, what it is shown, and its loss."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from training import lessons, networks
from training.generate.rng import UNLABELED, Rng
from training.lessons import Example, SampleBuffer, Sources

Loss = Callable[[int], Tensor]
_POOL, _HEAD_START = 800, 100  # pictures


class TrainConfig(NamedTuple):
    network: Callable[[], nn.Module]
    loss: Callable[[nn.Module, Sources, int], Loss]
    steps: int


def _segmenting(
    make: Callable[[Rng, Sources], Example],
    pictures: int,
    crops: int,
    fresh: float,
    network: nn.Module,
    sources: Sources,
    seed: int,
) -> Loss:
    """Each step takes `crops` from each of `pictures`, and `fresh` new ones join the pool."""
    buffer = SampleBuffer(lambda number: make(Rng(seed, 0, number), sources), _POOL)

    def loss_at(step: int) -> Tensor:
        rng = Rng(seed, 1, step)
        drawn = [buffer.draw(rng, _HEAD_START + int(fresh * step)) for _ in range(pictures)]
        overviews, channels, places, truth, overview_truth = map(
            torch.from_numpy, lessons.batch(rng, drawn, crops)
        )
        logits, auxiliary_logits = network(as_images(overviews), as_images(channels), places)
        # A truth that was turned over has the level above.
        labeled = ((255 * truth - UNLABELED - 0.5).abs() > 1).float()
        found, truth = logits.sigmoid() * labeled, truth * labeled
        # Dice for each crop, so that a few thin strokes count as much as a crowded page.
        dice_score = (2 * (found * truth).sum((1, 2)) + 30) / ((found + truth).sum((1, 2)) + 30)
        return (
            F.binary_cross_entropy_with_logits(logits, truth, labeled)
            + 0.5 * (1 - dice_score.mean())
            + 0.3 * F.binary_cross_entropy_with_logits(auxiliary_logits, overview_truth)
        )

    return loss_at


def _choosing(network: nn.Module, sources: Sources, seed: int) -> Loss:
    buffer = SampleBuffer(
        lambda number: lessons.choice_lesson(Rng(seed, 2, number), sources), 3 * _POOL
    )

    def loss_at(step: int) -> Tensor:
        rng, seen, labels = Rng(seed, 3, step), [], []
        torch.manual_seed(rng.integer(0, 2**31))
        for _ in range(32):
            classifier_crops, label = rng.pick(buffer.draw(rng, 3 * _HEAD_START + 3 * step // 2))
            is_inverted = rng.chance(0.5)
            seen.append(torch.from_numpy(classifier_crops).float() * (-1 if is_inverted else 1))
            labels.append(label ^ is_inverted)
        scores = network([as_images(each) for each in torch.stack(seen).unbind(1)])
        return F.cross_entropy(scores, torch.tensor(labels), label_smoothing=0.02)

    return loss_at


def as_images(batch: Tensor) -> Tensor:
    return batch.contiguous(memory_format=torch.channels_last)


CONFIGS = {
    "pages": TrainConfig(
        networks.page_network, partial(_segmenting, lessons.page_lesson, 6, 2, 0.4), 52_000
    ),
    "objects": TrainConfig(
        networks.object_network, partial(_segmenting, lessons.object_lesson, 8, 1, 0.8), 19_000
    ),
    "choice": TrainConfig(networks.Classifier, _choosing, 20_000),
}
