"""The paper behind the ink, and each pixel's depth below it."""

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.histogram import look_up_pairs
from segtool.kernels.morphology import closing, dilate, erode
from segtool.kernels.smoothing import enlarge
from segtool.methods.recipes.document.tuning import FLOOR, Tuning
from segtool.methods.shared.sizes import odd


def find_paper(soft: np.ndarray, width: float, contrast: float, tuning: Tuning) -> np.ndarray:
    # A closing, eroded a little further: smoothing spreads the paper over the dark side of a hard
    # shadow or a scan's border, and that fringe would look like a stroke.
    window = odd(tuning.paper_width * width + 2)
    paper = erode(dilate(soft, window), window + 2)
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
    return parts.paint(is_ink & (parts.sums(missed) > 0) & (parts.sums(margin(dark.shape, 0)) == 0))


def margin(shape: tuple[int, ...], share: float) -> np.ndarray:
    zone = np.ones(shape, np.bool_)
    down, across = (max(1, int(share * size)) for size in shape)
    zone[down:-down, across:-across] = False
    return zone


def depth_below(gray: np.ndarray, paper: np.ndarray, scale: float, tuning: Tuning) -> np.ndarray:
    light, level = np.arange(256.0)[:, None], np.arange(256.0)
    gain = ((np.quantile(paper[::16, ::16], 0.75) + 10) / (light + 10)) ** tuning.light_power
    table = np.clip((light - level) * gain * scale + FLOOR + 0.5, 0, 255).astype(np.uint8)
    return look_up_pairs(table, paper, gray)
