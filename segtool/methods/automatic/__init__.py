"""The methods that need no tuning, and the networks behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.lazy import submodules
from segtool.methods import automatic
from segtool.methods.definition import OBJECTS, SHARED_OPTIONS, Family, Option, method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult

if TYPE_CHECKING:
    from segtool.methods.automatic import choice as choice
    from segtool.methods.automatic import emptiness as emptiness
    from segtool.methods.automatic import objects as objects
    from segtool.methods.automatic import pages as pages

__getattr__ = submodules(__name__)

WEIGHT = Option(
    "weight",
    float,
    0.0,
    "From -1 for thinner and fewer objects, to 1 for thicker and fainter ones.",
    minimum=-1,
    maximum=1,
)


def _note_choice(picture: Picture) -> None:
    assert picture.choice
    chose, objects, reason, _ = picture.choice
    picture.diagnostics.details.update(chose=chose, objects=objects, reason=reason)


@method("auto", "", WEIGHT, annotate=_note_choice)
def auto(picture: Picture, weight: float) -> MethodResult:
    """Picks document or blobs, and dark or bright, for each page.

    The report's details say what it chose, and why.
    """
    assert picture.choice
    return (document if picture.choice.method == "document" else blobs).run(picture, weight)


@method("document", "", WEIGHT)
def document(picture: Picture, weight: float) -> MethodResult:
    """Print, handwriting, drawings and codes, on any paper.

    A small network predicts a threshold for each pixel. Writing of either tone, solid areas and
    figures are kept; borders, shadows, stains and show-through become paper.
    """
    return automatic.pages.find_ink(picture, weight)


@method("blobs", "", WEIGHT)
def blobs(picture: Picture, weight: float) -> MethodResult:
    """Cells, particles, fibers and parts, on an uneven background.

    A small network predicts a threshold for each pixel. Dim objects are kept beside bright ones;
    wells, padding and scale bars become background.
    """
    return automatic.objects.find_objects(picture, weight)


FAMILY = Family.of(
    "automatic",
    "Automatic: start here",
    (auto, document, blobs),
    local=True,
    pools=True,
    shared=tuple(
        option._replace(default=None) if option is OBJECTS else option for option in SHARED_OPTIONS
    ),
)
