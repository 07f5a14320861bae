"""`document`: ink on paper.

1. Measure the strokes. Every later size is a multiple of their width.
2. Estimate the paper, and take each pixel's depth below it.
3. Find the edges of the strokes.
4. Compare each pixel with the depth of the edges near it, and make neighbors agree.
5. Drop what is not outlined by edges, and the page's own border.
"""

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.agreement import agree
from segtool.kernels.edges import edge_sums
from segtool.kernels.smoothing import blur, enlarge
from segtool.methods.recipes.document.cleaning import drop_stains
from segtool.methods.recipes.document.edges import Edges, find_edges
from segtool.methods.recipes.document.paper import depth_below, find_paper
from segtool.methods.recipes.document.tuning import FLOOR, TUNING, Tuning
from segtool.methods.shared import grain, sizes
from segtool.methods.shared.picture import Notes, Outcome, Picture
from segtool.methods.shared.sizes import weighted_quantile

_DEEP = 190  # the 8-bit depth, beyond the floor, of the darkest usual ink
_FAINTEST_SLOPE = 3  # gray levels: less is invisible, however clean the paper


def document(picture: Picture, weight: float, tuning: Tuning = TUNING) -> Outcome:
    gray, valid = grain.without_impulses(picture.as_ink(picture.tones)), picture.valid
    if grain.is_enlarged(gray):  # its edges and its grain are as the steps expect at half the size
        valid = None if valid is None else valid[::2, ::2].copy()
        ink, width = _find_ink(grain.halved(gray), valid, picture.notes, weight, tuning)
        ink = blur(enlarge(ink * np.uint8(255), 2, gray.shape, np.uint8), 0.6, np.uint8) > 127
        width *= 2
    else:
        ink, width = _find_ink(gray, valid, picture.notes, weight, tuning)
    return Outcome(picture.flip_if_dark(ink), details={"stroke_width": round(width, 1)})


def _find_ink(
    gray: np.ndarray, valid: np.ndarray | None, notes: Notes, weight: float, tuning: Tuning
) -> tuple[np.ndarray, float]:
    soft = stencil.gaussian(gray)
    strokes = sizes.measure_strokes(sizes.sample_lines(soft))
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)  # most lines cross aslant
    contrast = max(strokes.depth, 4.0)
    paper = find_paper(stencil.gaussian(soft), width, contrast, tuning)
    del soft
    scale = _DEEP / max(weighted_quantile(strokes.depths, strokes.weights, 0.95), 16.0)
    depth = depth_below(gray, paper, scale, tuning)
    notes.show("image", "background", image=paper)
    notes.show("image", "depth below it", image=depth)

    # Noise of more than a tenth of the contrast needs smoothing of its own.
    for_noise = min(max(3 * grain.noise_level(gray) / contrast - 0.3, 0), 1.2)
    sigma = tuning.smoothing * width + for_noise
    smooth = blur(depth, sigma, np.uint8) if sigma > 0.33 else depth  # less moves a level by 1%
    edges = find_edges(smooth, valid, width, _FAINTEST_SLOPE * scale, weight, tuning)
    notes.show("image", "edges", image=lambda: edges.slopes == 0)
    if not edges.slopes.any():
        return np.zeros(gray.shape, np.bool_), width
    ink = _label(smooth if for_noise else depth, smooth, edges, width, weight, tuning)
    del depth, smooth
    notes.show("image", "before cleaning", image=lambda: ~ink)
    drop_stains(ink, edges, paper, width, tuning)
    return ink, width


def _label(
    depth: np.ndarray, smooth: np.ndarray, edges: Edges, width: float, weight: float, tuning: Tuning
) -> np.ndarray:
    cell = max(2, int(width / 2 + 0.5))
    # Smoothed, since the edge pixel of a sharp step is wholly ink or wholly paper.
    mass, moment = edge_sums(stencil.gaussian(smooth), edges.slopes, cell)
    usual = max(float(moment.sum(dtype=float) / mass.sum(dtype=float)) - FLOOR, 1)
    # A thin haze of imaginary edges everywhere sets the threshold where there are no real ones.
    sigma, haze = tuning.edge_reach * width / cell, np.float32(0.027 * edges.usual / width)
    mass = blur(mass, sigma) + haze
    near = blur(moment, sigma)
    del moment
    near += haze * np.float32(FLOOR + tuning.far_depth * usual)
    near /= mass
    near -= FLOOR
    near *= np.float32(0.9 - (0.4 if weight > 0 else 0.2) * weight)
    limit = enlarge(np.clip(near + FLOOR, FLOOR + 1, 254), cell, depth.shape, np.uint8)
    del mass, near
    cost = min(tuning.agreement * width * usual, 4000)
    # The wider the strokes, the more surely the edge pixel itself is ink.
    costs = round(cost), round(cost * min(width / 6, 1) ** 3)
    # Agreement must not pull in what is nearly as pale as the paper.
    least = max(0.3 + 0.9 * min(max(tuning.hairline - width, 0), 1), 0.3 - 0.7 * weight)
    return agree(depth, smooth, limit, edges.slopes, costs, (least, FLOOR * (1 - least)))
