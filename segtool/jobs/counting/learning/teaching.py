"""Fine-tunes the counter on a user's examples."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from segtool.jobs.counting.learning.counter import counter_loss
from segtool.jobs.counting.learning.crops import Example, Variety, random_batch
from segtool.jobs.counting.network.inputs import SHAPES
from segtool.learning.networks import UNet
from segtool.learning.optimization import Trainer
from segtool.learning.quantization import quantize, restore, typical_peak
from segtool.methods.automatic.layers import LayerWeights

_LEARNING_RATE = 0.003
_CROPS = 6  # in a batch
# A user's images have one polarity, one scale and one stain, which are worth learning.
_VARIETY = Variety(any_size=0, inverted=0, recolored=0.15, degraded=0.3)


def teach(
    start: dict[str, LayerWeights],
    examples: Sequence[Example],
    steps: int,
    seed: int,
    on_step: Callable[[], object],
) -> dict[str, LayerWeights]:
    # Threads wait for each other at every small step, which is ten times slower on a busy machine.
    torch.set_num_threads(1)
    rng, network = np.random.default_rng([seed, 2]), UNet(SHAPES)
    restore(network, start)

    def loss_at(_step: int) -> Tensor:
        chosen = [examples[index] for index in rng.integers(len(examples), size=_CROPS)]
        return counter_loss(network, random_batch(rng, chosen, _VARIETY))

    for _ in Trainer(network, steps, _LEARNING_RATE).run(loss_at):
        on_step()
    return quantize(network, typical_peak(network, loss_at))
