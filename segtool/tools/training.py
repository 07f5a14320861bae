"""`segtool train`: from labeled images to a model file, with its score on held-back labels."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from segtool.core.source import Page
from segtool.errors import UsageError
from segtool.learning.labeled import Labeled, f_measure, hold_back
from segtool.learning.planning import plan_model
from segtool.methods.automatic.model_file import Model
from segtool.methods.automatic.trained import usual_range
from segtool.pipeline.page import process_page
from segtool.pipeline.result import Result
from segtool.scoring.instances import InstanceScores, evaluate_instances, mean_instance_scores
from segtool.settings.configure import configure
from segtool.tools.examples import Examples


class Scores(NamedTuple):
    """F-measures on the held-back labels."""

    auto: float
    earlier: float | None  # of the model that training started from
    trained: float
    objects: InstanceScores | None  # of `--split` on whole examples, if those are numbered


def with_pytorch(module: str = "segtool.learning.finetuning") -> Any:
    """Import a module that needs PyTorch, or say how to install that."""
    try:
        import_module("torch")
    except ModuleNotFoundError:
        raise UsageError(
            "training needs PyTorch, from the train extra. For its small CPU build, run: pip "
            "install 'segtool[train]' --extra-index-url https://download.pytorch.org/whl/cpu",
            "missing-extra",
        ) from None
    return import_module(module)


class Training:
    """One run. `start` is the model that it starts from."""

    def __init__(
        self, examples: Examples, scribbles: bool, earlier: Model | None, seed: int
    ) -> None:
        self._scribbles, self._earlier, self._seed = scribbles, earlier, seed
        images = examples.images
        pairs = list(zip(images, hold_back(images, np.random.default_rng([seed, 0])), strict=True))
        self._taught = [each._replace(known=each.known & ~held) for each, held in pairs]
        self._held = [each._replace(known=each.known & held) for each, held in pairs if held.any()]
        if earlier:
            self.start = _continued(earlier, examples)
        else:
            is_numbered = images[0].objects.dtype != np.bool_
            channel = str(examples.channel)
            self.start = plan_model(images, is_numbered, scribbles, examples.white_objects, channel)

    def run(self, steps: int, on_step: Callable[[], object]) -> Model:
        model: Model = with_pytorch().fine_tune(
            self.start,
            self._taught,
            is_sparse=self._scribbles,
            steps=steps,
            seed=self._seed,
            on_step=on_step,
        )
        return model

    def scores(self, model: Model) -> Scores | None:
        """Return None if the labels were too few to hold any back."""
        if not self._held:
            return None
        masks = [_segment(each, None).foreground for each in self._held]
        # `auto` keeps the image's polarity, which the labels need not have.
        auto = max(f_measure(masks, self._held), f_measure([~m for m in masks], self._held))
        earlier, trained = (
            each
            and f_measure([_segment(image, each).foreground for image in self._held], self._held)
            for each in (self._earlier, model)
        )
        return Scores(auto, earlier, trained or 0.0, self._object_scores(model))

    def _object_scores(self, model: Model) -> InstanceScores | None:
        """A mask can have nearly all pixels right, and still join most of the objects."""
        if not model.splits:
            return None
        found = [np.asarray(_segment(each, model, split=True).labels) for each in self._taught]
        return mean_instance_scores(
            list(map(evaluate_instances, found, (e.objects for e in self._taught)))
        )


def _continued(earlier: Model, examples: Examples) -> Model:
    count = max(len(examples.images[0].picture.channels), 1)
    if count != earlier.channel_count:
        raise UsageError(
            f"the examples have {count} channels, and the earlier model's had "
            f"{earlier.channel_count}; leave out --from",
            "model-mismatch",
        )
    values = np.hstack(
        [earlier.value_range, *(usual_range(e.picture.pixels) for e in examples.images)]
    )
    return earlier._replace(
        white_objects=examples.white_objects,
        channel=str(examples.channel),
        value_range=np.array([values.min(), values.max()]),
    )


def _segment(example: Labeled, model: Model | None, split: bool = False) -> Result:
    """Segment an example just as `segtool auto` would."""
    page = Page(example.picture.pixels, channels=example.picture.channels)
    return process_page(page, configure("auto", {"model": model, "split": split}))
