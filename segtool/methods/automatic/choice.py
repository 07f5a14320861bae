"""Works out whether a picture is a page or shows objects, and whether they are dark or bright."""

from collections.abc import Iterable

import numpy as np

from segtool.kernels.cells import Cells
from segtool.methods.automatic import grids, networks
from segtool.methods.automatic.glimpses import glimpses
from segtool.methods.automatic.inputs import object_inputs, page_inputs
from segtool.methods.automatic.objects import heights_and_cells
from segtool.methods.automatic.pages import ink_and_cells
from segtool.methods.picture import Choice, Picture
from segtool.methods.statistics.stacks import Pooled

METHODS, TONES = ("document", "blobs"), ("dark", "bright")
# blobs keeps most of the writing on a page, while document takes large objects for shadows.
_SURE_PAGE = 0.75  # so the second mistake costs about three times the first
_LOOKS = {"document": "a page with {} writing or drawing", "blobs": "{} objects on a background"}


def chances(picture: Picture) -> np.ndarray:
    """By method and by tone. The picture's negative gets the same, with the tones swapped."""
    levels, total = picture.levels, np.zeros((2, 2))
    # A second look, at the mirror image, steadies a close call.
    for turn in (lambda grid: grid, lambda grid: grid[::-1, ::-1].T):
        seen = glimpses(turn(levels.image), *levels.tonal_range, Cells(*map(turn, picture.cells)))
        scores, negative = (networks.class_scores(sign * seen).reshape(2, 2) for sign in (1, -1))
        odds = np.exp((scores + negative[:, ::-1]) / 2)
        total += odds / odds.sum()
    return total / 2


def choose(chances: np.ndarray, method: str, objects: str | None) -> Choice:
    """`method` and `objects` are what the user gave, and win over the `chances`."""
    kind = METHODS.index(method) if method in METHODS else int(chances[0].sum() < _SURE_PAGE)
    tones = chances.sum(0)  # of both kinds: dark writing taken for objects is still dark
    method, tone = METHODS[kind], objects or TONES[int(tones.argmax())]
    sure = chances[kind].sum() if objects else chances[kind, TONES.index(tone)]
    doubt = 0 if objects else float(tones.min())
    looks = "it looks like" if sure > 0.5 else "it may be"
    return Choice(method, tone, f"{looks} {_LOOKS[method].format(tone)} ({sure:.0%} sure)", doubt)


def settle_stack(
    stack: Pooled, planes: Iterable[Picture], method: str, objects: str | None
) -> None:
    """Planes vote by their contrast, so that empty ones have no say. The strongest sets it."""
    votes, strongest, most = np.zeros((2, 2)), None, 0.0
    for plane in planes:
        strength = grids.leading_mean(np.abs(plane.cells.mean - np.median(plane.cells.mean))) + 1e-3
        votes += strength**2 * chances(plane)
        if strength > most:
            strongest, most = plane, strength
    if strongest:
        stack.choice = choose(votes / votes.sum(), method, objects)
        strongest.dark = stack.choice.objects == "dark"
        if stack.choice.method == "document":
            stack.contrast = page_inputs(*ink_and_cells(strongest)).contrast
        else:
            stack.contrast = object_inputs(*heights_and_cells(strongest)).contrast
