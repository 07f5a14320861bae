"""`document`: ink on paper.

1. Measure the strokes. Every later size is a multiple of their width.
2. Estimate the paper, and take each pixel's depth below it.
3. Find the edges of the strokes (`stroke_edges`).
4. Compare each pixel with the depth of the edges near it, and make neighbors agree.
5. Drop what is not outlined by edges, and the page's own border.
"""

from typing import NamedTuple

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.agreement import agree
from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.edges import edge_sums
from segtool.kernels.histogram import look_up_pairs
from segtool.kernels.morphology import closing, dilate, erode
from segtool.kernels.smoothing import blur, enlarge, shrink
from segtool.methods.recipes.stroke_edges import Edges, find_edges
from segtool.methods.shared import sizes
from segtool.methods.shared.picture import Notes, Outcome, Picture
from segtool.methods.shared.sizes import odd, weighted_quantile


class Tuning(NamedTuple):
    """The constants that were fitted. `python -m benchmarks.constants` checks each of them."""

    paper_width: float = 6.0  # strokes: the closing that finds the paper
    light_power: float = 0.4  # 1 divides by the paper's brightness, and 0 only subtracts it
    smoothing: float = 0.065  # strokes: the Gaussian ahead of the edges
    noise_limit: float = 5.5  # the edge limit rises with this many times the slope of bare paper
    faint_edge: float = 0.32  # of the edge limit: fainter pixels do not extend an edge
    sure_edge: float = 0.75  # of the edge limit: the strength expected to part ink from stains
    caution: float = 2.0  # how much more stable another strength must be to replace that one
    edge_reach: float = 0.45  # strokes: how far an edge sets the threshold
    far_depth: float = 1.4  # of the edges' depth: the threshold far from any edge
    agreement: float = 0.3  # of the edges' depth, for each pixel of stroke width
    hairline: float = 3.8  # pixels: thinner strokes get a tighter outline, or their loops close
    outlined: float = 0.8  # the share of an outline that must lie on edges
    speck: float = 0.4  # square strokes: anything smaller is dropped
    margin: float = 0.06  # of each side: where the page's own border may lie


TUNING = Tuning()
_FLOOR, _DEEP = 16, 190  # in the 8-bit depth, bare paper and the rise to the darkest usual ink
_FAINTEST_SLOPE = 3  # gray levels: less is invisible, however clean the paper
_BORDER_STEP = 0.15  # the change in the paper's log brightness across a border
_BORDER_OUTLINE = 200  # strokes: longer than the outline of most words


def document(picture: Picture, weight: float, tuning: Tuning = TUNING) -> Outcome:
    gray, valid = sizes.without_impulses(picture.as_ink(picture.tones)), picture.valid
    if sizes.is_enlarged(gray):  # its edges and its grain are as the steps expect at half the size
        valid = None if valid is None else valid[::2, ::2].copy()
        ink, width = _find_ink(shrink(gray, 2, np.uint8), valid, picture.notes, weight, tuning)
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
    paper = _paper(stencil.gaussian(soft), width, contrast, tuning)
    del soft
    scale = _DEEP / max(weighted_quantile(strokes.depths, strokes.weights, 0.95), 16.0)
    depth = _depth(gray, paper, scale, tuning)
    notes.show("image", "background", image=paper)
    notes.show("image", "depth below it", image=depth)

    # Noise of more than a tenth of the contrast needs smoothing of its own.
    for_noise = min(max(3 * sizes.noise_level(gray) / contrast - 0.3, 0), 1.2)
    smooth = blur(depth, tuning.smoothing * width + for_noise, np.uint8)
    edges = find_edges(smooth, _FLOOR, valid, width, _FAINTEST_SLOPE * scale, weight, tuning)
    notes.show("image", "edges", image=edges.slopes == 0)
    if not edges.slopes.any():
        return np.zeros(gray.shape, np.bool_), width
    ink = _label(smooth if for_noise else depth, smooth, edges, width, weight, tuning)
    del depth, smooth
    notes.show("image", "before cleaning", image=~ink)
    _drop_stains(ink, edges, paper, width, tuning)
    return ink, width


def _paper(soft: np.ndarray, width: float, contrast: float, tuning: Tuning) -> np.ndarray:
    paper = closing(soft, odd(tuning.paper_width * width + 2))
    cell = max(2, int(width))
    near, actual = (np.ascontiguousarray(image[::cell, ::cell]) for image in (paper, soft))
    far = closing(near, odd(max(near.shape) / 3))
    usual = 255 * contrast / max(float(np.quantile(far[::4, ::4], 0.9)), 1)
    light, level = np.arange(256.0)[:, None], np.arange(256.0)
    darkness = np.clip(255 * (light - level) / np.maximum(light, 1), 0, 255).astype(np.uint8)
    missed = look_up_pairs(darkness, far, near) > 0.8 * usual
    if (
        missed.any()
        and (solid := _solid_ink(look_up_pairs(darkness, far, actual), missed, usual)).any()
    ):
        np.maximum(paper, enlarge(dilate(far * solid, 5), cell, paper.shape, np.uint8), out=paper)
    return paper


def _solid_ink(darkness: np.ndarray, missed: np.ndarray, usual: float) -> np.ndarray:
    """Headlines and logos, which are so wide that the closing has `missed` them.

    Unlike a stain or a shadow, they are as dark as the `usual` ink, evenly so right up to their
    outline, and clear of the page's edge.
    """
    dark = darkness > 0.5 * usual
    parts, inner = Components(dark), erode(dark.view(np.uint8), 3)
    pixels = parts.sums(inner) + 1e-9
    mean = parts.sums(darkness * inner) / pixels
    variance = parts.sums(darkness * inner, np.arange(256.0) ** 2) / pixels - mean**2
    is_ink = (mean > 0.85 * usual) & (variance < (0.11 * mean) ** 2)
    return parts.paint(
        is_ink & (parts.sums(missed) > 0) & (parts.sums(_margin(dark.shape, 0)) == 0)
    )


def _margin(shape: tuple[int, ...], share: float) -> np.ndarray:
    margin = np.ones(shape, np.bool_)
    down, across = (max(1, int(share * size)) for size in shape)
    margin[down:-down, across:-across] = False
    return margin


def _depth(gray: np.ndarray, paper: np.ndarray, scale: float, tuning: Tuning) -> np.ndarray:
    light, level = np.arange(256.0)[:, None], np.arange(256.0)
    gain = ((np.quantile(paper[::16, ::16], 0.75) + 10) / (light + 10)) ** tuning.light_power
    table = np.clip((light - level) * gain * scale + _FLOOR + 0.5, 0, 255).astype(np.uint8)
    return look_up_pairs(table, paper, gray)


def _label(
    depth: np.ndarray, smooth: np.ndarray, edges: Edges, width: float, weight: float, tuning: Tuning
) -> np.ndarray:
    cell = max(2, int(width / 2 + 0.5))
    # Smoothed, since the edge pixel of a sharp step is wholly ink or wholly paper.
    mass, moment = edge_sums(stencil.gaussian(smooth), edges.slopes, cell)
    usual = max(float(moment.sum(dtype=float) / mass.sum(dtype=float)) - _FLOOR, 1)
    # A thin haze of imaginary edges everywhere sets the threshold where there are no real ones.
    sigma, haze = tuning.edge_reach * width / cell, np.float32(0.027 * edges.usual / width)
    mass = blur(mass, sigma) + haze
    near = blur(moment, sigma)
    del moment
    near += haze * np.float32(_FLOOR + tuning.far_depth * usual)
    near /= mass
    near -= _FLOOR
    near *= np.float32(0.9 - (0.4 if weight > 0 else 0.2) * weight)
    limit = enlarge(np.clip(near + _FLOOR, _FLOOR + 1, 254), cell, depth.shape, np.uint8)
    del mass, near
    cost = min(tuning.agreement * width * usual, 4000)
    # The wider the strokes, the more surely the edge pixel itself is ink.
    ink = agree(
        depth, smooth, limit, edges.slopes, round(cost), round(cost * min(width / 6, 1) ** 3)
    )
    # Agreement must not pull in what is nearly as pale as the paper.
    least = max(0.3 + 0.9 * min(max(tuning.hairline - width, 0), 1), 0.3 - 0.7 * weight)

    def drop_pale(rows: slice) -> None:
        ink[rows] &= depth[rows] > ((limit[rows] - _FLOOR) * np.uint16(128 * least) >> 7) + _FLOOR

    in_chunks(drop_pale, ink.shape)
    return ink


def _drop_stains(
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

    # A border lies in the margin, where the paper ends, and is blurred or very long.
    is_blurred, is_long = sharpness < 0.7, length > _BORDER_OUTLINE * width
    suspects = is_ink & (is_blurred | is_long)
    suspects &= parts.sums(_margin(ink.shape, tuning.margin), among=suspects) > 0.7 * area
    if suspects.any():
        logs, reach = np.log(np.arange(256.0) + 10), odd(4 * width)
        lightest, darkest = (
            parts.sums(extreme(paper, reach), logs, suspects) for extreme in (dilate, erode)
        )
        is_ink &= (lightest - darkest) / area <= np.where(is_long, _BORDER_STEP / 2, _BORDER_STEP)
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
