"""The methods that need no tuning."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.methods.definition import OBJECTS, SHARED_OPTIONS, Family, Option

if TYPE_CHECKING:
    from segtool.methods.shared.picture import Outcome, Picture

AUTOMATIC = Family(
    "automatic",
    "Automatic: start here",
    local=True,
    shared=tuple(
        option._replace(default=None) if option is OBJECTS else option for option in SHARED_OPTIONS
    ),
)
WEIGHT = Option(
    "weight",
    float,
    0.0,
    "From -1 for thinner and fewer objects, to 1 for thicker and fainter ones.",
    minimum=-1,
    maximum=1,
)


def _noting_blank(picture: Picture, outcome: Outcome) -> Outcome:
    from segtool.methods.shared.paper import blank_page

    return blank_page(picture) if (outcome.mask == picture.dark).all() else outcome


def _note_choice(picture: Picture) -> None:
    from segtool.methods.recipes.choice import survey

    scene = survey(picture)
    picture.notes.details.update(chose=scene.method, objects=scene.objects, reason=scene.reason)


@AUTOMATIC.method("auto", "", WEIGHT, annotate=_note_choice)
def auto(picture: Picture, weight: float) -> Outcome:
    """Picks document or blobs, and dark or bright, for each page.

    The report's details say what it chose, and why.
    """
    from segtool.methods.recipes.choice import survey

    return (document if survey(picture).method == "document" else blobs).run(picture, weight)


@AUTOMATIC.method("document", "after Howe 2013, and Su, Lu and Tan 2010", WEIGHT)
def document(picture: Picture, weight: float) -> Outcome:
    """Ink on paper, with stains, shadows or show-through.

    Removes the paper, finds the edges of the strokes, and thresholds each pixel at the gray of
    the edges near it. Stains without an outline, and dark scan borders, become paper.
    """
    from segtool.methods.recipes import document

    return _noting_blank(picture, document.document(picture, weight))


@AUTOMATIC.method("blobs", "", WEIGHT)
def blobs(picture: Picture, weight: float) -> Outcome:
    """Cells, grains and parts, on an uneven background.

    Removes the background, even behind large objects, and cuts each object at about half of its
    own height, so that dim ones are kept beside bright ones.
    """
    from segtool.methods.recipes import blobs
    from segtool.methods.recipes.choice import survey

    return _noting_blank(picture, blobs.blobs(picture, survey(picture).width, weight))
