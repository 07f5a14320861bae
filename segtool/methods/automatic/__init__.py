"""The methods that need no tuning, and the networks behind them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from segtool.lazy import Deferred
from segtool.methods import statistics
from segtool.methods.definition import Family, Method, method
from segtool.methods.options import OBJECTS, SHARED_OPTIONS, Option
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.settings import Settings

_steps = Deferred("segtool.methods.automatic.steps")
_model_file = Deferred("segtool.methods.automatic.model_file")
_digest = Deferred("segtool.methods.automatic.weights_digest")

WEIGHT = Option(
    "weight", float, 0.0,
    "Make the mask lighter or heavier. Go down to -1 to drop show-through and pale marks, or up "
    "to 1 to keep fainter ones.",
    minimum=-1, maximum=1,
)  # fmt: skip
MODEL = Option(
    "model", str, None,
    "Use this model from `segtool train`. Its masks are white where its labels were white.",
    unset="the built-in networks", load=lambda path: _model_file.load_model(path),
)  # fmt: skip
_SHARED = tuple(each._replace(default=None) if each is OBJECTS else each for each in SHARED_OPTIONS)


def _collect(
    name: str, stack: statistics.stacks.StackSummary, planes: Iterable[Picture], settings: Settings
) -> statistics.stacks.StackSummary:
    return _steps.summarize_stack(name, stack, planes, settings)


def _automatic(name: str) -> Callable[[Callable[..., MethodResult]], Method]:
    collect = partial(_collect, name)
    return method(
        name,
        "",
        WEIGHT,
        MODEL,
        shared=_SHARED,
        is_formula=False,
        collect=collect,
        weights=lambda: str(_digest.weights_digest()),
    )


@_automatic("auto")
def auto(picture: Picture, settings: Settings) -> MethodResult:
    """Choose between document and blobs for each image.

    It also decides whether the objects are dark or bright. The report says what it chose, and why.
    """
    return _steps.segment("auto", picture, settings)


@_automatic("document")
def document(picture: Picture, settings: Settings) -> MethodResult:
    """Print, handwriting, drawings and codes, on any paper.

    A small neural network predicts a threshold for each pixel. It keeps dark and light writing,
    solid areas and figures. It removes scanner borders, shadows, stains and show-through.
    """
    return _steps.segment("document", picture, settings)


@_automatic("blobs")
def blobs(picture: Picture, settings: Settings) -> MethodResult:
    """Cells, particles, fibers and parts, on an uneven background.

    A small neural network predicts a threshold for each pixel. It keeps dim objects beside bright
    ones. Padding and whatever lies outside a well become background. Labels and scale bars
    are kept.
    """
    return _steps.segment("blobs", picture, settings)


FAMILY = Family.of(
    "automatic", "Automatic: start here", (auto, document, blobs), local=True, pools=True
)
