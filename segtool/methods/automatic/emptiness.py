"""Tells a picture with nothing on it from one whose objects differ only in their texture."""

import numpy as np

from segtool.kernels.cells import CELL
from segtool.methods.automatic import grids
from segtool.methods.automatic.checks import coverage
from segtool.methods.outcome import Outcome
from segtool.methods.picture import Picture
from segtool.methods.statistics.blank_paper import blank_page

# Over 24×24 pixels, the range of noise varies by a few percent, and in a vignette by a quarter.
_ROUGHER = 1.5
_FEW, _TIMES_MORE = 0.05, 3  # the share of cells with an object, and how many more are rough
_FAINT, _NO_RISE = 4, 0.2  # in units of the noise
_NOISE_PEAK, _NOISE_SWELL = 2.6, 0.55  # what noise alone reaches, in a 2×2 mean and in a cell's
_ROUNDING, _FLAT_RANGE = 0.9, 3.0  # levels: what rounding adds to noise, and JPEG to a flat page


def textured_cells(picture: Picture) -> np.ndarray:
    """The cells in a patch that is far rougher than the picture's usual noise."""
    cells = picture.cells
    ranges = cells.high - cells.low
    usual = grids.quantile(ranges[ranges > 0], 0.3) if (ranges > 0).mean() > 0.5 else 0
    limit = max(_ROUGHER * usual, usual + _ROUNDING) if usual > 1 else _FLAT_RANGE
    # Capped, so that one speck of dust does not make a patch.
    rough = grids.averaged(np.minimum(ranges, 1.3 * limit), 3) > limit
    return grids.highest(grids.lowest(rough, 3), 3)


def drop_noise(picture: Picture, found: np.ndarray, contrast: float) -> None:
    """Empty, in place, a mask of a faint picture that mostly marks what differs in no way."""
    cells = picture.cells
    noise = grids.quantile(cells.roughness, 0.3)
    if contrast > _FAINT * noise:
        return
    middle = grids.quantile(cells.mean, 0.5)
    extreme = max(cells.high.max() - middle, middle - cells.low.min())
    if extreme < _NOISE_PEAK * noise and np.abs(cells.mean - middle).max() < _NOISE_SWELL * noise:
        found[:] = False
    plain = cells.high - cells.low < _ROUGHER * grids.quantile(cells.high - cells.low, 0.3)
    counts = grids.counted(found)
    shares, means = counts[plain] / CELL**2, cells.mean[plain]
    if counts[plain].sum() > counts.sum() / 2 and _FEW < shares.mean() < 1:
        rise = np.average(means, weights=shares) - np.average(means, weights=1 - shares)
        if abs(rise) < _NO_RISE * noise:
            found[:] = False


def mark_texture(picture: Picture, found: np.ndarray) -> None:
    """Add, in place, the rough patches of a picture in which next to nothing was found."""
    some = coverage(found)[0]
    if some.mean() < _FEW and (patches := textured_cells(picture)).any():
        # Edges are rough too, but they are lines, and lie where the gray changes.
        means = picture.cells.mean
        level = grids.highest(means, 3) - grids.lowest(means, 3) < grids.averaged(
            picture.cells.high - picture.cells.low, 3
        )
        patches = grids.highest(grids.lowest(patches & (grids.averaged(level, 3) > 0.5), 3), 3)
        if np.count_nonzero(patches) > _TIMES_MORE * np.count_nonzero(some):
            found |= grids.as_pixels(patches, found.shape)
            picture.notes.warn(
                "uncertain",
                "little is darker or brighter than the background, so what is rougher was marked; "
                "look at the mask",
            )


def concluded(picture: Picture, found: np.ndarray, **details: float) -> Outcome:
    """The outcome for a mask that is True on objects. An empty one is never given in silence."""
    if not found.any():
        if not textured_cells(picture).any():
            return Outcome(blank_page(picture).mask, details=details)
        picture.notes.warn(
            "uncertain",
            "the mask is empty, though the picture has some edges or texture; if they matter, "
            "raise --weight, or try others with `segtool compare`",
        )
    return Outcome(picture.flip_if_dark(found), details=details)
