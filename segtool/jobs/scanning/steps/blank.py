"""Tells a blank page, with what paper and scanners leave on it, from one with a pale note."""

import numpy as np

from segtool.jobs.scanning.steps.contents import has_area, shade_and_tint
from segtool.jobs.scanning.steps.images import factor_for, paper_color
from segtool.jobs.scanning.steps.marks import rough_ink_mask
from segtool.jobs.scanning.steps.orientation import Poses, text_patches
from segtool.kernels.color import to_gray
from segtool.kernels.components import Components
from segtool.kernels.morphology import closing, dilate

_SIDE = 800  # pixels of the copy that is judged
_SHADE, _TINT, _FAINT = 0.07, 0.07, 0.3  # of the paper's brightness
_MIN_AREA = 10  # pixels of the copy
# These are fractions of the longer side, on which 0.004 is about a millimeter.
_SPECK, _FLECK, _HOLES, _MARGIN, _STREAKS = 0.004, 0.012, (0.012, 0.05), 0.11, 0.03
_MANY_FLECKS = 25
_UNMIRRORED = 2.5  # in logits


def blankness(image: np.ndarray) -> str | None:
    """Return "empty" or "show-through" for a blank page. One with a mere page number is not."""
    image = _without_holes(_without_streaks(image))
    marks = rough_ink_mask(to_gray(image))
    parts, limit = Components(marks.ink), _SPECK * max(image.shape)
    left, top, right, bottom = parts.boxes()
    is_mark = np.maximum(right - left, bottom - top) > limit
    # The edges of the sheet leave thin lines along the edges of the scan.
    height, width = marks.ink.shape
    is_mark &= np.minimum.reduce([right, width - left, bottom, height - top]) > 2 * limit
    shade, tint = (
        np.abs(each[8:-8, 8:-8]) for each in shade_and_tint(image, factor_for(image, _SIDE))
    )
    if (is_mark & (parts.counts(marks.depth > _FAINT) > 0)).any():
        return None
    if not is_mark.any() or _is_flecked(marks.ink):
        return None if has_area((shade > _SHADE) | (tint > _TINT), 4 * _MIN_AREA) else "empty"
    if has_area((shade > _FAINT) | (tint > 2 * _TINT), _MIN_AREA):
        return None
    poses = Poses(text_patches(marks.ink))
    # One place with faint writing the right way round is enough to keep the page.
    doubts = poses.logits[:, :4].max(1) - poses.logits[:, 4:].max(1)
    return "show-through" if poses.is_mirrored and not (doubts > _UNMIRRORED).any() else None


def _without_streaks(image: np.ndarray) -> np.ndarray:
    """Dust in a feeder draws a thin line over the whole length of a page."""
    for _ in range(2):
        step = max(len(image) // 200, 1)
        lightest = np.percentile(to_gray(image[::step]), 93, 0).astype(np.float32)[None]
        widest = 2 * round(_SPECK * max(image.shape)) + 3
        is_streak = lightest < 0.98 * closing(lightest, widest)
        if 0 < is_streak.mean() < _STREAKS:
            columns = np.flatnonzero(dilate(is_streak.view(np.uint8), 3))
            image, usual = image.copy(), np.median(image[::step, columns], 0)
            # What is darker than the streak itself stays.
            image[:, columns] = np.clip(image[:, columns] - usual + paper_color(image), 0, 255)
        image = image.transpose(1, 0, 2)
    return np.ascontiguousarray(image)


def _without_holes(image: np.ndarray) -> np.ndarray:
    """Punch holes are discs or rings of one size, in a row along an edge."""
    paper, side = paper_color(image), max(image.shape)
    parts = Components(to_gray(image) < 0.85 * paper.mean())
    boxes = parts.boxes()
    sizes, centers = boxes[2:] - boxes[:2], (boxes[2:] + boxes[:2]).T / 2
    is_round = (sizes.min(0) > np.maximum(0.85 * sizes.max(0), _HOLES[0] * side)) & (
        sizes.max(0) < _HOLES[1] * side
    )
    holes = [n for n in np.flatnonzero(is_round)[:50] if _is_disc_or_ring(parts, n)]
    gaps = np.minimum(centers, image.shape[1::-1] - centers)
    image = image.copy()
    for hole in holes:
        is_in_line = np.abs(centers[holes] - centers[hole]) < sizes[0, hole]
        is_alike = np.abs(sizes[0, holes] / sizes[0, hole] - 1) < 0.2
        if ((is_in_line[is_alike].sum(0) > 1) & (gaps[hole] < _MARGIN * side)).any():
            left, top, right, bottom = boxes[:, hole]
            rim = (right - left) // 6
            image[max(top - rim, 0) : bottom + rim, max(left - rim, 0) : right + rim] = paper
    return image


def _is_disc_or_ring(parts: Components, index: int) -> bool:
    left, top, right, bottom = parts.boxes()[:, index]
    own = parts.paint(np.arange(parts.count) == index)[top:bottom, left:right]
    radii = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, n) for n in own.shape), indexing="ij"))
    return bool(own[radii > 1.15].mean() < 0.05 and not 0.01 < own[radii < 0.7].mean() < 0.98)


def _is_flecked(ink: np.ndarray) -> bool:
    """Recycled paper has short fibers all over it. Writing is longer, or lies close together."""
    side = max(ink.shape)
    groups = Components(dilate(ink.view(np.uint8), 2 * round(_SPECK * side / 2) + 1) > 0)
    left, top, right, bottom = groups.boxes()
    cells = set(zip(4 * top // len(ink), 4 * left // ink.shape[1], strict=True))
    if groups.count < _MANY_FLECKS or len(cells) < 12:
        return False
    lengths, masses = np.maximum(right - left, bottom - top), groups.counts(ink)
    usual_length, usual_mass = np.percentile([lengths, masses], 90, 1)
    is_alike = lengths.max() < 2.5 * usual_length and masses.max() < 3 * usual_mass
    return bool(usual_length < (_FLECK + _SPECK) * side and is_alike)
