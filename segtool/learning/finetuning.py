"""Fine-tunes a network on a user's examples."""

from collections.abc import Callable
from itertools import chain, cycle, islice

import numpy as np
import torch
from torch import Tensor

from segtool.learning.augmentation import augment, training_example
from segtool.learning.batches import random_batch
from segtool.learning.labeled import Labeled
from segtool.learning.losses import segmentation_loss
from segtool.learning.networks import Segmenter
from segtool.learning.optimization import Trainer, has_fast_bfloat16
from segtool.learning.quantization import quantize, restore, typical_peak
from segtool.methods.automatic.layers import INSTANCE_OUTPUTS, MASK_OUTPUTS, Architecture
from segtool.methods.automatic.model_file import BASE_CHANNELS, Model

_LEARNING_RATE = 0.004
_IMAGES = 3  # in a batch
_CROPS = 2  # from each of them
_MOST_VARIANTS = 48
_VARIED_PIXELS = 30_000_000  # in all variants together, which bounds their time and memory
_MOVED_CONTEXT = 0.5  # of the crops, which get the context of some other place


def fine_tune(
    start: Model,
    examples: list[Labeled],
    *,
    is_sparse: bool,
    steps: int,
    seed: int,
    on_step: Callable[[], object],
) -> Model:
    torch.manual_seed(seed)
    # Threads wait for each other at every small step, which is ten times slower on a busy machine.
    torch.set_num_threads(1)
    rng = np.random.default_rng([seed, 1])
    size = sum(each.known.size * max(len(each.picture.channels), 2) / 2 for each in examples)
    variants = min(int(_VARIED_PIXELS / size * len(examples)), _MOST_VARIANTS, steps)
    more = (augment(each, start, rng) for each in islice(cycle(examples), variants))
    pool = [training_example(each, start, is_sparse) for each in chain(examples, more)]
    network = _widened(start, is_numbered=examples[0].objects.dtype != np.bool_)
    features = slice(BASE_CHANNELS[start.network], None) if is_sparse else None

    def loss_at(_step: int) -> Tensor:
        chosen = [pool[index] for index in rng.integers(len(pool), size=_IMAGES)]
        batch = random_batch(rng, chosen, _CROPS)
        # The overview is unlike from image to image, so the network must not come to rely on it.
        is_moved = rng.random(len(batch.indices)) < _MOVED_CONTEXT
        batch.indices[is_moved] = batch.indices[rng.permutation(len(is_moved))][is_moved, ::-1]
        return segmentation_loss(network, batch, has_fast_bfloat16(), features)

    for _ in Trainer(network, steps, _LEARNING_RATE).run(loss_at):
        on_step()
    return start._replace(layers=quantize(network, typical_peak(network, loss_at)), sha256="")


def _widened(start: Model, is_numbered: bool) -> Segmenter:
    """Return the network of `start`, with inputs for the extra channels and the outputs needed."""
    outputs = INSTANCE_OUTPUTS if is_numbered else MASK_OUTPUTS
    inputs = BASE_CHANNELS[start.network] + len(start.scales)
    network = Segmenter(Architecture.of(start.layers)._replace(inputs=inputs, outputs=outputs))
    head = start.layers["detail.head"]
    head = head._replace(weight=head.weight[:outputs], bias=head.bias[:outputs])
    restore(network, start.layers | {"detail.head": head})
    # A few overviews are too few to learn from.
    network.context.requires_grad_(False)
    return network
