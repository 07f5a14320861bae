"""Checks a network's mask against the image, and restores components that plainly stand out.

It uses no network, so it also holds on kinds of image that the networks have never seen.
"""

from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats, above_blocks
from segtool.kernels.components import Components
from segtool.methods.automatic.views import BrightView
from segtool.methods.picture import Picture
from segtool.methods.statistics import grids
from segtool.methods.statistics.noise import noise_level, noise_map

_BACKGROUND_BLOCKS = 5  # width of the opening that finds the background
_OUTLINE = 0.5  # of the typical contrast: a component ends there
_CORE = 0.75  # of the typical contrast: show-through and stains seldom reach it
_ABOVE_NOISE = 7  # times the noise, which is about 8 standard deviations
_QUIETEST = 0.05  # of the blocks: even a page of small type has so much bare paper
_NOISIEST = 2.5  # times the noise of the quiet parts
_ABOVE_GRAIN = 14  # times the grain: coarse grain has small steps but tall peaks
_FAINTEST = 12  # gray levels: JPEG's ripples on a clean image stay below it
_SMALLEST = 4  # pixels: anything smaller may be a hot pixel or dust
_COVERED = 0.55  # of a component: with less in the mask, it is lost
_MISSING = 0.1  # of a component: at least this much must plainly stand out and be missing
_EVEN = 0.2  # of the contrast: how much an even background varies
_BARE = 0.4  # times the noise: an area whose mean is this near the background holds nothing
_SMALLEST_HOLE = 256  # pixels
_LARGEST_DOT = 8  # pixels across
_DOTS_IN_A_SCREEN = 7.5  # in 40×40 pixels
_REAL_AREA, _REAL_COUNT = 0.05, 0.25  # of the mask, and its components: restoring more warns
_REAL_IN_A_FIELD = 10  # components


class Marks(NamedTuple):
    """What stands out from the background by a plain threshold."""

    mask: np.ndarray
    cores: np.ndarray  # the threshold of each block above which a pixel plainly stands out
    background: np.ndarray  # for each block
    contrast: float
    is_even: bool  # the background has one level, so marks of any size show


def reference_mask(
    image: np.ndarray, blocks: BlockStats, noise: np.ndarray | None = None, min_contrast: float = 0
) -> Marks | None:
    """Threshold bright marks at half their typical contrast. Return None if there are none."""
    # Dense writing is as rough as noise, so the quiet parts of the image set a limit.
    quiet = noise_level(blocks, _QUIETEST)
    noise = np.minimum(noise_map(blocks) if noise is None else noise, np.float32(_NOISIEST * quiet))
    # Marks leave the darkest level of a block alone, while grain moves it from block to block.
    grain = grids.quantile(np.abs(blocks.low - np.roll(blocks.low, 1, 1)), 0.5)
    floor = np.maximum(_ABOVE_NOISE * noise, max(_ABOVE_GRAIN * grain, _FAINTEST))
    # The darkest 2×2 mean of a block lies about one step of noise below the background.
    background = grids.opening(blocks.low, _BACKGROUND_BLOCKS) + noise
    level = grids.quantile(background, 0.3)
    is_even = _is_even(blocks, background, level, floor)
    if is_even:
        background = np.full_like(background, level)
    heights = blocks.high - background
    if not (is_marked := heights > floor).any():
        return None
    contrast = max(grids.power_weighted_mean(heights[is_marked]), min_contrast)
    mask = above_blocks(image, background + np.maximum(_OUTLINE * contrast, floor / 2))
    cores = background + np.maximum(_CORE * contrast, floor)
    return Marks(mask, cores, background, contrast, is_even)


def _is_even(blocks: BlockStats, background: np.ndarray, level: float, floor: np.ndarray) -> bool:
    """Return whether the image has two levels: one background, and marks that are far above it."""
    heights = blocks.high - level
    if not (is_marked := heights > floor).any():
        return False
    contrast, offsets = grids.power_weighted_mean(heights[is_marked]), np.abs(background - level)
    # The blocks on the edge of a large mark lie between the two levels, and do not count.
    is_between = (offsets > _EVEN * contrast) & (
        grids.maximum_filter(offsets, 3) < _CORE * contrast
    )
    return bool(is_between.mean() < 0.005)


def restore_components(
    picture: Picture, found: np.ndarray, view: BrightView, marks: Marks, is_page: bool
) -> int:
    """Restore lost marks and filled holes in `found`, in place, and return how many there were."""
    image, blocks = view
    holes = _restore_holes(found, marks, blocks) if marks.is_even else 0
    return holes + _restore_marks(picture, found, image, marks, is_page)


def _restore_holes(found: np.ndarray, marks: Marks, blocks: BlockStats) -> int:
    """Clear the parts of the mask that are just like the bare background, such as a ring's hole."""
    is_flat = grids.maximum_filter(blocks.high - marks.background, 3) < _EVEN * marks.contrast
    inside = found[::BLOCK, ::BLOCK]
    if not (is_flat & inside).any() or not (outside := is_flat & ~inside).any():
        return 0
    level, noise = (grids.quantile(grid[outside], 0.5) for grid in (blocks.mean, blocks.roughness))
    is_bare = is_flat & (abs(grids.uniform_filter(blocks.mean, 3) - level) <= _BARE * noise)
    is_bare &= grids.uniform_filter(blocks.roughness, 3) <= 1.2 * noise  # or it differs in texture
    is_bare &= grids.block_counts(found) == BLOCK**2  # a faint stroke hardly moves a block's mean
    parts = Components(found > marks.mask, diagonal=False)
    bare = grids.as_pixels(grids.maximum_filter(is_bare, 3), found.shape)
    is_hole = 2 * parts.counts(np.ascontiguousarray(bare)) > np.maximum(
        parts.areas(), _SMALLEST_HOLE
    )
    parts.paint(is_hole, found, False)
    return int(np.count_nonzero(is_hole))


def _restore_marks(
    picture: Picture, found: np.ndarray, image: np.ndarray, marks: Marks, is_page: bool
) -> int:
    missed = above_blocks(image, marks.cores) > found
    if picture.valid is not None:
        missed &= picture.valid
    if not missed.any():
        return 0
    parts = Components(marks.mask)
    areas = parts.areas()
    missing = parts.counts(missed)
    is_lost = (missing >= np.maximum(_MISSING * areas, 2)) & (areas >= _SMALLEST)
    if not is_lost.any():
        return 0
    is_covered = parts.counts(found) >= _COVERED * areas
    if is_page:
        is_lost &= ~_are_in_a_screen(parts, ~is_covered, marks)
    if not marks.is_even:  # there, a part of a component may be a stain
        is_lost &= ~is_covered
    if is_lost.any():
        is_lost[is_lost.copy()] = _are_isolated(parts.only(is_lost), marks)
    if not (count := int(np.count_nonzero(is_lost))):
        return 0
    parts.paint(is_lost, found)
    is_kept = (is_covered | is_lost) & (areas >= _SMALLEST)
    is_large = areas[is_lost].sum() > _REAL_AREA * np.count_nonzero(found)
    is_few = picture.tile and count < _REAL_IN_A_FIELD  # a nearly empty field has little else
    if (is_large or count > _REAL_COUNT * is_kept.sum()) and not is_few:
        picture.diagnostics.warn(
            "uncertain",
            f"the network missed {count} of the marks that plainly show, so a plain threshold was "
            "used for those; look at the mask, or try other methods with `segtool compare`",
        )
    return count


def _are_in_a_screen(parts: Components, is_dropped: np.ndarray, marks: Marks) -> np.ndarray:
    """Find the components among dropped dots that crowd as those of a halftone tint do.

    Such dots are as dark as the text, but together they are its background.
    """
    left, top, right, bottom = parts.boxes()
    longest, shortest = (
        np.maximum(right - left, bottom - top),
        np.minimum(right - left, bottom - top),
    )
    is_dot = is_dropped & (longest <= _LARGEST_DOT) & (longest <= shortest + 2)
    is_dot &= parts.areas() > 0.55 * longest * shortest
    if np.count_nonzero(is_dot) < _DOTS_IN_A_SCREEN:
        return np.zeros(parts.count, np.bool_)
    centers = (top + bottom) // (2 * BLOCK), (left + right) // (2 * BLOCK)
    dots, others = np.zeros((2, *marks.background.shape), np.float32)
    np.add.at(dots, (centers[0][is_dot], centers[1][is_dot]), 1)
    np.add.at(others, (centers[0][is_dropped > is_dot], centers[1][is_dropped > is_dot]), 1)
    dots, others = (25 * grids.uniform_filter(each, 5) for each in (dots, others))
    return grids.maximum_filter(dots > np.maximum(_DOTS_IN_A_SCREEN, 2 * others), 5)[centers]


def _are_isolated(parts: Components, marks: Marks) -> np.ndarray:
    """Rule out borders, padding and wells, and the slivers that the opening leaves of them."""
    (height, width), areas = marks.mask.shape, parts.areas()
    rows, starts, stops, labels = parts.runs()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(labels, values, parts.count)

    lengths = stops - starts
    on_border = total(
        lengths * ((rows == 0) | (rows == height - 1)) + (starts == 0) + (stops == width)
    )
    is_isolated = (on_border**2 < 4 * areas) & (on_border < 0.3 * min(height, width))
    if not marks.is_even:
        steps = grids.maximum_filter(marks.background, 3) - grids.minimum_filter(
            marks.background, 3
        )
        at_step = (steps > 2 * _EVEN * marks.contrast)[
            rows // BLOCK, (starts + stops - 1) // (2 * BLOCK)
        ]
        left, top, right, bottom = parts.boxes()
        is_rim = (right - left > 0.7 * width) & (bottom - top > 0.7 * height)
        is_isolated &= (total(lengths * at_step) < 0.2 * areas) & ~is_rim & (on_border == 0)
    return is_isolated
