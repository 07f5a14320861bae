"""Finds what stands clearly out of its surroundings and is not in the mask, and warns of it.

The guard restores only marks that are as strong as the typical one. A paler mark may be a stamp or
a dim nucleus, but also a stain, so the mask stays as it is and the user is shown the place.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.kernels.blocks import BLOCK, BlockStats, above_blocks
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate
from segtool.methods.automatic.views import BrightView
from segtool.methods.picture import Picture
from segtool.methods.statistics import grids

_WIDEST_STROKE = 7  # blocks: the width of the opening that finds the paper
_WIDEST_OBJECT = 11  # likewise, for the background of objects
_ABOVE_NOISE = 5  # times the noise, which is about 6 standard deviations
_FAINTEST = 4  # gray levels
_SKIRT = 2  # pixels around the mask that belong to its blurred edge
_MIN_AREA = 40  # pixels
_MIN_SHARPNESS = 0.7  # of a mark's height, by which it must fall within a few pixels of its edge
_ABOVE_CLUTTER = 6  # times the usual unevenness of what is around it
_MOST_EXAMINED = 6  # places
_MARGIN = 3  # blocks around a place that count as its surroundings
_LARGEST_EXAMINED = 40  # blocks on a side
_MIN_PATCH = 16  # blocks: an unmasked patch that is as bright as the objects
_MIN_PATCH_SHARE = 0.05  # of the mask's area, likewise


class Criteria(NamedTuple):
    """What a mark needs to be worth a warning."""

    min_height: float
    min_area: float
    may_touch: bool  # a second ink crosses the text, while what touches an object is its halo


def warn_of_omissions(
    picture: Picture, found: np.ndarray, view: BrightView, noise: np.ndarray, criteria: Criteria
) -> None:
    boxes = [] if criteria.may_touch else list(_bright_patches(found, view[1], picture.valid))
    noise = _paper_noise(found, view[1], noise) if criteria.may_touch else noise
    boxes += _lone_marks(found, view, noise, picture.valid, criteria)
    if boxes:
        picture.diagnostics.warn(
            "left-out",
            "something that stands out from its surroundings is not in the mask; look at it with "
            "`segtool review`, and if it matters, raise --weight",
            [_in_pixels(box, found.shape) for box in boxes],
        )


def _paper_noise(found: np.ndarray, blocks: BlockStats, noise: np.ndarray) -> np.ndarray:
    """Dense print passes for noise, so the estimate is capped by that of the bare blocks."""
    ranges = (blocks.high - blocks.low)[grids.block_counts(found) == 0]
    return np.minimum(noise, grids.quantile(ranges, 0.5) / 3) if ranges.size else noise


def _bright_patches(
    found: np.ndarray, blocks: BlockStats, valid: np.ndarray | None
) -> Iterator[Box]:
    """Yield the wide places that have both the brightness and the texture of the objects."""
    counts, ranges = grids.block_counts(found), blocks.high - blocks.low
    is_object, is_free = counts == BLOCK**2, counts == 0
    if valid is not None:
        is_free &= grids.block_counts(valid) == BLOCK**2
    if not (is_object.any() and is_free.any()):
        return
    is_like = is_free & (blocks.mean > grids.quantile(blocks.mean[is_object], 0.5))
    is_like &= ranges > max(
        grids.quantile(ranges[is_object], 0.4), 2 * grids.quantile(ranges[is_free], 0.3)
    )
    places = Components(grids.closing(is_like, 3))
    is_wide = places.counts(is_like) > max(_MIN_PATCH, _MIN_PATCH_SHARE * is_object.sum())
    for left, top, right, bottom in places.boxes().T[is_wide].tolist():
        if not _is_surrounding(place := Box(top, left, bottom, right), counts.shape):
            yield place


def _lone_marks(
    found: np.ndarray,
    view: BrightView,
    noise: np.ndarray,
    valid: np.ndarray | None,
    criteria: Criteria,
) -> Iterator[Box]:
    """Yield the places of marks with a clear edge, in blocks and with the largest first."""
    image, blocks = view
    background = (
        grids.opening(blocks.low, _WIDEST_STROKE if criteria.may_touch else _WIDEST_OBJECT) + noise
    )
    floor = np.maximum(_ABOVE_NOISE * noise, max(_FAINTEST, criteria.min_height))
    counts = _uncovered_counts(above_blocks(image, background + floor), found, valid)
    # A halo fills the blocks beside its object, so only the others can start a place.
    is_marked = counts > (BLOCK // 2 if criteria.may_touch else 0)
    if not criteria.may_touch:
        parts = Components(is_marked)
        left, top, right, bottom = parts.boxes()
        is_rim = parts.areas() < 0.3 * (right - left) * (bottom - top)  # of a dish or a well
        is_marked = parts.paint((parts.counts(grids.block_counts(found) > 0) == 0) & ~is_rim)
    places = Components(grids.maximum_filter(is_marked, 5) if criteria.may_touch else is_marked)
    numbers, corners = places.label_image(), places.boxes().T
    areas = np.bincount(numbers[is_marked] - 1, counts[is_marked], places.count)
    for index in np.argsort(-areas, kind="stable")[:_MOST_EXAMINED]:
        left, top, right, bottom = corners[index].tolist()
        place = Box(top, left, bottom, right)
        if areas[index] < criteria.min_area or _is_surrounding(place, counts.shape):
            continue
        around = _examined_part((numbers[place.slices] == index + 1) * counts[place.slices], place)
        pixels = Box(*(BLOCK * side for side in around)).slices
        heights = image[pixels] - grids.as_pixels(background[around.slices], image[pixels].shape)
        own = numbers[around.slices] == index + 1
        inside, lowest = grids.as_pixels(own, heights.shape), float(floor[around.slices][own].min())
        if _stands_out(heights, found[pixels], inside, criteria._replace(min_height=lowest)):
            yield place


def _uncovered_counts(marks: np.ndarray, found: np.ndarray, valid: np.ndarray | None) -> np.ndarray:
    """Count each block's pixels of `marks` that lie away from `found`, eight pixels to a byte."""
    near: np.ndarray = np.packbits(found if valid is None else found | ~valid, axis=1)
    for _ in range(_SKIRT):
        wider = near | near >> 1 | near << 1
        wider[:, 1:] |= near[:, :-1] << 7
        wider[:, :-1] |= near[:, 1:] >> 7
        near = wider.copy()
        near[1:] |= wider[:-1]
        near[:-1] |= wider[1:]
    bits = np.pad(np.packbits(marks, axis=1) & ~near, ((0, -len(near) % BLOCK), (0, 0)))
    return np.bitwise_count(bits).reshape(-1, BLOCK, bits.shape[1]).sum(1, np.uint8)


def _is_surrounding(place: Box, shape: tuple[int, ...]) -> bool:
    """Return whether a place runs along the image, as a border, a well's rim or padding does."""
    (height, width), (tall, wide) = shape, place.shape
    along_side = (place.left == 0 or place.right == width) and tall > 0.5 * height
    along_end = (place.top == 0 or place.bottom == height) and wide > 0.5 * width
    return along_side or along_end or (tall > 0.7 * height and wide > 0.7 * width)


def _examined_part(counts: np.ndarray, place: Box) -> Box:
    """Return a place with its surroundings. Of a large one, the part with most marks will do."""
    density = grids.uniform_filter(counts, 9) * (counts > 0)
    y, x = np.add(np.unravel_index(density.argmax(), density.shape), (place.top, place.left))
    reach = _LARGEST_EXAMINED // 2
    return Box(
        max(place.top - _MARGIN, y - reach, 0),
        max(place.left - _MARGIN, x - reach, 0),
        min(place.bottom + _MARGIN, y + reach),
        min(place.right + _MARGIN, x + reach),
    )


def _grown(mask: np.ndarray, pixels: int) -> np.ndarray:
    return dilate(np.ascontiguousarray(mask).view(np.uint8), 2 * pixels + 1).view(np.bool_)


def _stands_out(
    heights: np.ndarray, found: np.ndarray, inside: np.ndarray, criteria: Criteria
) -> bool:
    """Tell a mark from a stain or a mottled background, by its edge and by what is around it."""
    is_free = ~_grown(found, _SKIRT)
    candidates = heights[inside & is_free & (heights > criteria.min_height)]
    if candidates.size < _MIN_AREA:
        return False
    level = grids.quantile(candidates, 0.6)
    # What reaches out of view is a border, a shadow, or a part of something that was cut off.
    parts, edge = Components((heights > level / 2) & is_free), np.ones(found.shape, np.bool_)
    edge[1:-1, 1:-1] = False
    mark = parts.paint((parts.areas() >= _MIN_AREA / 2) & (parts.counts(edge) == 0)) & inside
    near = _grown(mark, 2)
    rim, rest = _grown(mark, 4) & is_free & ~near, is_free & ~near
    if np.count_nonzero(mark) < criteria.min_area or np.count_nonzero(rim) < _MIN_AREA / 2:
        return False
    step = level - grids.quantile(heights[rim], 0.6)
    clutter = (grids.quantile(heights[rest], 0.85) - grids.quantile(heights[rest], 0.15)) / 2
    is_clear = step > max(_MIN_SHARPNESS * level, _ABOVE_CLUTTER * clutter, criteria.min_height)
    return is_clear and not (criteria.may_touch and _is_band(mark, is_free))


def _is_band(mark: np.ndarray, is_free: np.ndarray) -> bool:
    """Return whether a mark is a ruling or a tint behind text, which fills rows or columns."""
    rows, columns = (np.flatnonzero(mark.any(axis)) for axis in (1, 0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    for axis in (0, 1):
        marked = mark[box].sum(axis)
        in_full_lines = marked[marked > 0.85 * is_free[box].sum(axis)].sum()
        if in_full_lines > 0.8 * marked.sum() and mark[box].shape[axis] > 12 * BLOCK:
            return True
    return False


def _in_pixels(place: Box, shape: tuple[int, ...]) -> Box:
    top, left, bottom, right = (BLOCK * side for side in place)
    return Box(top, left, min(bottom, shape[0]), min(right, shape[1]))
