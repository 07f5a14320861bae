"""Drops stains, specks and the page's own border from the ink."""

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.edges import outline_codes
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
    area, length, on_edges, slopes = parts.sums(
        outline_codes(ink, edges.slopes, edges.everywhere), meanings
    )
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
