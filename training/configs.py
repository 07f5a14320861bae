"""For each built-in network: its architecture, its batches, its loss and its schedule."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from segtool.jobs.counting.network.inputs import SHAPES
from segtool.jobs.scanning.steps import sheet_network
from segtool.learning.batches import random_batch
from segtool.learning.losses import segmentation_loss
from segtool.learning.networks import Classifier, Segmenter, UNet
from segtool.learning.optimization import Loss, has_fast_bfloat16
from segtool.methods.automatic.layers import Architecture
from training.counter import counter_loss_at
from training.examples import SampleBuffer, Sources, classifier_examples, segmenter_example
from training.generate.rng import Rng
from training.orientation import Orienter, orientation_loss
from training.sheets import sheet_loss

_BUFFER_SIZE = 1600  # images
_HEAD_START = 100  # images that are in the buffer at the first step
_CROPS = 2  # from each image of a batch


class TrainConfig(NamedTuple):
    network: Callable[[], nn.Module]
    loss: Callable[[nn.Module, Sources, int], Loss]  # from the network, the data and the seed
    steps: int
    learning_rate: float


def _segmenter_loss(
    name: str, images: int, fresh: float, network: nn.Module, sources: Sources, seed: int
) -> Loss:
    """Each step takes crops from so many `images`, and `fresh` new ones join the buffer."""
    buffer = SampleBuffer(lambda n: segmenter_example(Rng(seed, 0, n), sources, name), _BUFFER_SIZE)

    def loss_at(step: int) -> Tensor:
        rng = Rng(seed, 1, step)
        examples = [buffer.draw(rng, _HEAD_START + int(fresh * step)) for _ in range(images)]
        batch = random_batch(rng.numpy, examples, _CROPS)
        return segmentation_loss(network, batch, has_fast_bfloat16())

    return loss_at


def _classifier_loss(network: nn.Module, sources: Sources, seed: int) -> Loss:
    buffer = SampleBuffer(lambda n: classifier_examples(Rng(seed, 2, n), sources), 4 * _BUFFER_SIZE)

    def loss_at(step: int) -> Tensor:
        rng, views, classes = Rng(seed, 3, step), [], []
        torch.manual_seed(rng.integer(0, 2**31))
        for _ in range(32):
            view, label = rng.pick(buffer.draw(rng, 6 * _HEAD_START + step))
            is_inverted = rng.chance(0.5)
            views.append(torch.from_numpy(view).float() * (-1 if is_inverted else 1))
            classes.append(label ^ is_inverted)
        batches = torch.stack(views).unbind(1)
        scores = network([each.contiguous(memory_format=torch.channels_last) for each in batches])
        return F.cross_entropy(scores, torch.tensor(classes), label_smoothing=0.02)

    return loss_at


CONFIGS = {
    "pages": TrainConfig(
        partial(Segmenter, Architecture(2, (16, 24, 32, 48), (8, 16, 32, 48, 48), 8)),
        partial(_segmenter_loss, "pages", 7, 0.3),
        steps=60_000,
        learning_rate=0.005,
    ),
    "objects": TrainConfig(
        partial(Segmenter, Architecture(6, (16, 32, 48, 64), (16, 24, 40, 64, 64), 16)),
        partial(_segmenter_loss, "objects", 6, 0.55),
        steps=60_000,
        learning_rate=0.006,
    ),
    "counter": TrainConfig(
        partial(UNet, SHAPES), counter_loss_at, steps=30_000, learning_rate=0.006
    ),
    "choice": TrainConfig(Classifier, _classifier_loss, steps=8_000, learning_rate=0.003),
    "sheets": TrainConfig(
        partial(UNet, sheet_network.SHAPES), sheet_loss, steps=14_000, learning_rate=0.006
    ),
    "orientation": TrainConfig(Orienter, orientation_loss, steps=10_000, learning_rate=0.015),
}
