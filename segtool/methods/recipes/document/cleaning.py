"""Drops stains, specks and the page's own border from the ink."""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate, erode
from segtool.methods.recipes.document.edges import Edges
from segtool.methods.recipes.document.paper import margin
from segtool.methods.recipes.document.tuning import Tuning
from segtool.methods.shared.sizes import odd

_BORDER_STEP, _BORDER_CLIFF = 0.15, 0.8  # changes in the paper's log brightness across a border
_BORDER_OUTLINE = 200  # strokes: longer than the outline of most words


def drop_stains(
    ink: np.ndarray, edges: Edges, paper: np.ndarray, width: float, tuning: Tuning
) -> None:
    parts = Components(ink)
    code = np.arange(256)
    meanings = np.array([code >= 0, code > 0, code & 1, (code & 254) + 0.5 * (code > 0)])
    area, length, on_edges, slopes = parts.sums(_outline_codes(ink, edges), meanings)
    on_edges, sharpness = on_edges / (length + 1e-9), slopes / (length + 1e-9) / edges.usual
    # What is sharper than the usual 0.6 may do with fewer edges.
    is_ink = (on_edges + 0.3 * (sharpness - 0.6) > tuning.outlined) & (
        area > tuning.speck * width**2
    )

    # A border lies where the paper ends, and is blurred or very long. In the page's margin a
    # slight change in the paper is enough to tell it; elsewhere it takes a cliff.
    is_long = length > _BORDER_OUTLINE * width
    suspects = is_ink & (is_long | (sharpness < 0.7))
    in_margin = parts.sums(margin(ink.shape, tuning.margin), among=suspects) > 0.7 * area
    suspects &= in_margin | is_long
    if suspects.any():
        logs, reach = np.log(np.arange(256.0) + 10), odd(4 * width)
        lightest, darkest = (
            parts.sums(extreme(paper, reach), logs, suspects) for extreme in (dilate, erode)
        )
        step = np.where(in_margin, np.where(is_long, _BORDER_STEP / 2, _BORDER_STEP), _BORDER_CLIFF)
        is_ink &= (lightest - darkest) / area <= step
    parts.paint(~is_ink, ink, False)


def _outline_codes(ink: np.ndarray, edges: Edges) -> np.ndarray:
    """One byte for all that is summed over an outline, so that one pass does it.

    It is 0 off the outline. On it, it is the slope with the lowest bit replaced by whether an
    edge is near.
    """
    codes = np.empty(ink.shape, np.uint8)

    def encode(rows: slice) -> None:
        rim = ink[rows] > erode(ink.view(np.uint8), 3, rows)
        by_edge = dilate(edges.slopes, 3, rows) > 0
        codes[rows] = (
            np.maximum(edges.everywhere[rows], 2) & 254 | by_edge.view(np.uint8)
        ) * rim.view(np.uint8)

    in_chunks(encode, ink.shape, 64)
    return codes
