"""The methods that need no tuning, and the networks behind them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from segtool.methods import statistics
from segtool.methods.automatic.weights_digest import weights_digest
from segtool.methods.definition import Family, Method, method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.config import Config
from segtool.options.option import Option


def _load_model(path: object) -> object:
    from segtool.methods.automatic.model_file import load_model

    return load_model(path)


def _segment(name: str, picture: Picture, config: Config) -> MethodResult:
    from segtool.methods.automatic.steps import segment

    return segment(name, picture, config)


WEIGHT = Option(
    "weight", float, 0.0,
    "Make the mask lighter or heavier. Go down to -1 to drop show-through and pale marks, or up "
    "to 1 to keep fainter ones.",
    minimum=-1, maximum=1,
)  # fmt: skip
MODEL = Option(
    "model", str, None,
    "Use this model from `segtool train`. Its masks are white where its labels were white.",
    unset="the built-in networks", convert=_load_model,
    is_path=True,
)  # fmt: skip


def _collect(
    name: str, stack: statistics.stacks.StackSummary, planes: Iterable[Picture], config: Config
) -> statistics.stacks.StackSummary:
    from segtool.methods.automatic.steps import summarize_stack

    return summarize_stack(name, stack, planes, config)


def _automatic(name: str) -> Callable[[Callable[..., MethodResult]], Method]:
    collect = partial(_collect, name)
    return method(
        name,
        "",
        WEIGHT,
        MODEL,
        is_formula=False,
        collect=collect,
        weights=weights_digest,
    )


@_automatic("auto")
def auto(picture: Picture, config: Config) -> MethodResult:
    """Choose between document and blobs for each image.

    It also decides whether the objects are dark or bright. The report says what it chose, and why.
    """
    return _segment("auto", picture, config)


@_automatic("document")
def document(picture: Picture, config: Config) -> MethodResult:
    """Print, handwriting, drawings and codes, on any paper.

    A small neural network predicts a threshold for each pixel. It keeps dark and light writing,
    solid areas and figures. It removes scanner borders, shadows, stains, tints and show-through.
    A page that is black and white already stays as it is, with any borders.
    """
    return _segment("document", picture, config)


@_automatic("blobs")
def blobs(picture: Picture, config: Config) -> MethodResult:
    """Cells, particles, fibers and parts, on an uneven background.

    A small neural network predicts a threshold for each pixel. It keeps dim objects beside bright
    ones. Padding and whatever lies outside a well become background. Labels and scale bars
    are kept.
    """
    return _segment("blobs", picture, config)


FAMILY = Family.of(
    "automatic",
    "Automatic: start here",
    (auto, document, blobs),
    local=True,
    pools=True,
    tiles=True,
)
