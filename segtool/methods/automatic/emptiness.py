"""Tells an image with nothing on it from one whose content a mask has missed."""

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.methods.common.blank_paper import blank_page
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics import grids
from segtool.methods.statistics.noise import noise_level, noise_map

# Over 24×24 pixels, the range of noise varies by a few percent, and in a vignette by a quarter.
_ROUGHER = 1.5
_ROUNDING = 0.9  # gray levels that rounding adds to the range of noise
_FLAT_RANGE = 3.0  # gray levels that JPEG adds to the range of a flat page
_FAR_ABOVE_NOISE = 8  # times the noise
_PEAK, _STEP = 3, 1.3  # times the noise: about 7 deviations of a 2×2 mean, and 11 of a block's
_ABOVE_USUAL = 2.5
_FLATTENED = 0.2  # of the blocks
_NEARLY_EMPTY = 0.01  # of the image
_COVERED_TEXTURE = 0.05  # of the textured area: a mask with less has missed it


def textured_blocks(picture: Picture) -> np.ndarray:
    """Return the blocks in a patch that is far rougher than the image's usual noise."""
    ranges = picture.blocks.high - picture.blocks.low
    usual = grids.quantile(ranges[ranges > 0], 0.3) if (ranges > 0).mean() > 0.5 else 0
    limit = max(_ROUGHER * usual, usual + _ROUNDING) if usual > 1 else _FLAT_RANGE
    # The ranges are capped, so that one speck of dust does not make a patch.
    return grids.opening(grids.uniform_filter(np.minimum(ranges, 1.3 * limit), 3) > limit, 3)


def has_mark(picture: Picture) -> bool:
    """Return whether anything, darker or brighter, stands far out of the noise around it."""
    blocks = picture.blocks
    ranges = grids.maximum_filter(blocks.high, 3) - grids.minimum_filter(blocks.low, 3)
    return bool((ranges > _FAR_ABOVE_NOISE * np.maximum(noise_map(blocks), 1)).any())


def activity(picture: Picture) -> float:
    """Return by how much, in all, the blocks differ from their surroundings beyond the noise.

    It is 0 for bare glass, and for the inside of an even object.
    """
    blocks, noise = picture.blocks, noise_level(picture.blocks)
    # JPEG leaves glass flat, with ripples that a stain's channel spreads over many levels.
    is_stretched = picture.levels.rounded and (blocks.roughness == 0).mean() > _FLATTENED
    ripples = _FLAT_RANGE * (np.ptp(picture.levels.bulk) / 255 if is_stretched else 1)
    peaks = np.maximum(blocks.high - blocks.mean, blocks.mean - blocks.low)
    steps = grids.maximum_filter(blocks.mean, 5) - grids.minimum_filter(blocks.mean, 5)
    # JPEG also takes the fine grain out of noise, so its peaks are judged by their own kind too.
    highest = max(_PEAK * noise, 2 * ripples, _ABOVE_USUAL * grids.quantile(peaks, 0.9))
    excess = np.maximum(peaks - highest, steps - max(_STEP * noise, ripples))
    return float(np.maximum(excess, 0).sum(dtype=float))


def finalize(picture: Picture, found: np.ndarray) -> MethodResult:
    """Return the result for a mask that is True on objects. An empty one always gets a warning."""
    area = np.count_nonzero(found)
    if area < _NEARLY_EMPTY * found.size and not picture.tile:
        textured = BLOCK**2 * np.count_nonzero(textured_blocks(picture))
        if not area and not textured and not has_mark(picture):
            return blank_page(picture)
        if area <= _COVERED_TEXTURE * textured:
            picture.diagnostics.warn(
                "uncertain",
                f"the mask is {'nearly ' if area else ''}empty, although the image has edges or "
                "texture; if they matter, raise --weight, or try `segtool compare`",
            )
    return MethodResult(picture.flip_if_dark(found))
