"""Tells a picture with nothing on it from one whose objects differ only in their texture."""

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.methods.automatic import grids
from segtool.methods.automatic.checks import coverage
from segtool.methods.common.blank_paper import blank_page
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult

# Over 24×24 pixels, the range of noise varies by a few percent, and in a vignette by a quarter.
_ROUGHER = 1.5
_FEW, _TIMES_MORE = 0.05, 3  # the share of cells with an object, and how many more are rough
_FAINT, _NO_RISE = 4, 0.2  # in units of the noise
_NOISE_PEAK, _NOISE_SWELL = 2.6, 0.55  # what noise alone reaches, in a 2×2 mean and in a cell's
_ROUNDING, _FLAT_RANGE = 0.9, 3.0  # levels: what rounding adds to noise, and JPEG to a flat page


def textured_blocks(picture: Picture) -> np.ndarray:
    """The cells in a patch that is far rougher than the picture's usual noise."""
    blocks = picture.blocks
    ranges = blocks.high - blocks.low
    usual = grids.quantile(ranges[ranges > 0], 0.3) if (ranges > 0).mean() > 0.5 else 0
    limit = max(_ROUGHER * usual, usual + _ROUNDING) if usual > 1 else _FLAT_RANGE
    # Capped, so that one speck of dust does not make a patch.
    rough = grids.uniform_filter(np.minimum(ranges, 1.3 * limit), 3) > limit
    return grids.maximum_filter(grids.minimum_filter(rough, 3), 3)


def drop_noise(picture: Picture, found: np.ndarray, contrast: float) -> None:
    """Empty, in place, a mask of a faint picture that mostly marks what differs in no way."""
    blocks = picture.blocks
    noise = grids.quantile(blocks.roughness, 0.3)
    if contrast > _FAINT * noise:
        return
    middle = grids.quantile(blocks.mean, 0.5)
    extreme = max(blocks.high.max() - middle, middle - blocks.low.min())
    if extreme < _NOISE_PEAK * noise and np.abs(blocks.mean - middle).max() < _NOISE_SWELL * noise:
        found[:] = False
    plain = blocks.high - blocks.low < _ROUGHER * grids.quantile(blocks.high - blocks.low, 0.3)
    counts = grids.block_counts(found)
    fractions, means = counts[plain] / BLOCK**2, blocks.mean[plain]
    if counts[plain].sum() > counts.sum() / 2 and _FEW < fractions.mean() < 1:
        rise = np.average(means, weights=fractions) - np.average(means, weights=1 - fractions)
        if abs(rise) < _NO_RISE * noise:
            found[:] = False


def mark_texture(picture: Picture, found: np.ndarray) -> None:
    """Add, in place, the rough patches of a picture in which next to nothing was found."""
    some = coverage(found)[0]
    if some.mean() < _FEW and (patches := textured_blocks(picture)).any():
        # Edges are rough too, but they are lines, and lie where the gray changes.
        means = picture.blocks.mean
        level = grids.maximum_filter(means, 3) - grids.minimum_filter(
            means, 3
        ) < grids.uniform_filter(picture.blocks.high - picture.blocks.low, 3)
        patches = grids.maximum_filter(
            grids.minimum_filter(patches & (grids.uniform_filter(level, 3) > 0.5), 3), 3
        )
        if np.count_nonzero(patches) > _TIMES_MORE * np.count_nonzero(some):
            found |= grids.as_pixels(patches, found.shape)
            picture.diagnostics.warn(
                "uncertain",
                "little is darker or brighter than the background, so what is rougher was marked; "
                "look at the mask",
            )


def finalize(picture: Picture, found: np.ndarray, **details: float) -> MethodResult:
    """The outcome for a mask that is True on objects. An empty one is never given in silence."""
    if not found.any():
        if not textured_blocks(picture).any():
            return blank_page(picture)._replace(details=details)
        picture.diagnostics.warn(
            "uncertain",
            "the mask is empty, though the picture has some edges or texture; if they matter, "
            "raise --weight, or try others with `segtool compare`",
        )
    return MethodResult(picture.flip_if_dark(found), details=details)
