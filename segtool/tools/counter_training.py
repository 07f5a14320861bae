"""`segtool train --for count`: from numbered objects to a counter, with its object F1."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.jobs.counting.api import count
from segtool.jobs.counting.learning.crops import UNLABELED, make_example, typical_size
from segtool.jobs.counting.network import model_file
from segtool.jobs.counting.network.model_file import CounterModel
from segtool.kernels.components import Components
from segtool.methods.automatic.networks import built_in_weights
from segtool.scoring.instances import InstanceScores, evaluate_instances, mean_instance_scores
from segtool.tools.examples import Examples
from segtool.tools.training import with_pytorch


class CounterTraining:
    def __init__(self, examples: Examples, earlier: CounterModel | None, seed: int) -> None:
        self._channel, self._earlier, self._seed = str(examples.channel), earlier, seed
        self._pairs = []
        for picture, objects, known in examples.images:
            has_color = len(picture.channels) == 3 and self._channel == "luma"
            labels = Components(objects).label_image() if objects.dtype == np.bool_ else objects
            image = np.dstack(picture.channels) if has_color else picture.pixels
            self._pairs.append((image, np.where(known, labels, UNLABELED)))
        made = [make_example(*pair) for pair in self._pairs]
        self.diameter = typical_size(
            np.concatenate([each.sizes[each.sizes > 1] for each in made] + [[2]])
        )
        # The model sees all images at one scale, so it learns at that one.
        self._examples = [replace(each, size=self.diameter) for each in made]

    def run(self, steps: int, on_step: Callable[[], object]) -> CounterModel:
        start = (
            self._earlier.layers
            if self._earlier
            else built_in_weights("counter", model_file.WEIGHTS)
        )
        teach = with_pytorch("segtool.jobs.counting.learning.teaching").teach
        layers = teach(start, self._examples, steps, self._seed, on_step)
        return CounterModel(self._channel, self.diameter, layers)

    def scores(self, model: Any) -> InstanceScores:
        """Score `segtool count` on the examples, with a model or without one."""
        model = model and model._replace(channel="luma")  # the channel has been picked already
        return mean_instance_scores(
            [
                evaluate_instances(np.asarray(count(image, model=model).labels), labels)
                for image, labels in self._pairs
            ]
        )
