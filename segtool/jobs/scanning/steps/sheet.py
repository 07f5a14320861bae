"""Finds the sheets of paper in a photo, and says whether they can be cropped with no loss."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from segtool.core.reading_order import reading_order
from segtool.core.source import Box
from segtool.jobs.scanning.steps.images import as_pillow, factor_for, from_pillow
from segtool.jobs.scanning.steps.marks import rough_ink_mask
from segtool.jobs.scanning.steps.orientation import Poses, text_patches
from segtool.jobs.scanning.steps.quadrilaterals import (
    area_of,
    crossings,
    enclosing_quadrilateral,
    filled_outline,
)
from segtool.jobs.scanning.steps.sheet_network import SIDE, SheetMaps, look_at
from segtool.kernels.color import to_gray
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate, opening

_SMALLEST_SIDE = 64  # pixels of a picture
_SMALLEST, _FILLING = 0.012, 0.95  # of the picture: a sheet, and one that needs no crop
_NEARLY_FILLING = 0.7  # a crop gains so little there that it is not worth a doubt
_SURE, _MAYBE = 0.92, 0.25  # probabilities
_FIT = 0.75  # how much of its quadrilateral a sheet fills at the least
_UNSURE, _LOST = 0.05, 0.15  # of the sheets' area: what may be paper, outside them
_REACH = 3.5  # pixels of the network, within which a side is looked for
_STEPS, _PLACES = 20, 120  # across each half of that, and along the side
_READ_SIDE = 1000  # pixels
_WRITING = 4  # the lead of its best pose
_STEP = 4  # gray levels across a side


class Sheets(NamedTuple):
    outlines: list[np.ndarray]  # in reading order
    is_photo: bool  # there is more than paper in the picture
    is_doubtful: bool = False


def find_sheets(image: np.ndarray, right_to_left: bool = False) -> Sheets:
    if min(image.shape[:2]) < _SMALLEST_SIDE:
        return Sheets([], False)
    maps = look_at(image)
    if maps.scan.mean() > 0.5 or (maps.inside > _MAYBE).mean() > _FILLING:
        return Sheets([], False)
    outlines, claimed, least_sure = [], np.zeros((SIDE, SIDE), np.bool_), 1.0
    for shape in _shapes(maps):
        if (corners := enclosing_quadrilateral(shape)) is None:
            return Sheets([], True)
        inside = filled_outline(corners, shape.shape)
        if shape.sum() < _FIT * inside.sum():
            return Sheets([], True)
        least_sure = min(least_sure, float(maps.inside[inside].mean()), shape.sum() / inside.sum())
        claimed |= inside
        outlines.append(_refined(image, corners * image.shape[1::-1] / SIDE))
    if claimed.mean() > _FILLING:
        return Sheets([], False)
    outside = dilate(claimed.view(np.uint8), 7) == 0
    beyond, stray_edge = (outside & (each > _MAYBE) for each in (maps.inside, maps.edge))
    if not outlines or beyond.sum() > _LOST * claimed.sum():
        return Sheets([], True)
    boxes = [Box(*each.min(0)[::-1], *each.max(0)[::-1]) for each in outlines]
    is_doubtful = least_sure < _SURE or beyond.sum() > _UNSURE * claimed.sum()
    is_doubtful |= stray_edge.sum() > claimed.sum() ** 0.5
    is_doubtful = is_doubtful or _has_writing(image, outside)
    if is_doubtful and claimed.mean() > _NEARLY_FILLING:
        return Sheets([], True)
    return Sheets(
        [outlines[n] for n in reading_order(boxes, right_to_left)], True, bool(is_doubtful)
    )


def _has_writing(image: np.ndarray, place: np.ndarray) -> bool:
    """Return whether a place that is to be cropped away has marks that read one way up."""
    gray = to_gray(from_pillow(as_pillow(image).reduce(factor_for(image, _READ_SIDE))))
    place = np.asarray(Image.fromarray(place).resize(gray.shape[::-1]))
    if not place.any():
        return False
    ink = rough_ink_mask(np.where(place, gray, np.uint8(np.median(gray[place])))).ink
    poses = Poses(text_patches(ink & place)[::3])
    return poses.lead(*poses.turns[:2]) > _WRITING and not poses.is_mirrored


def _shapes(maps: SheetMaps) -> list[np.ndarray]:
    """Sheets that touch are told apart by the edge between them."""
    inside = maps.inside > 0.5
    parts = Components(opening((inside & (maps.edge < 0.5)).view(np.uint8), 5) > 0)
    large = np.flatnonzero(parts.areas() > _SMALLEST * inside.size)
    cores = (parts.paint(np.arange(parts.count) == index) for index in large)
    return [inside & (dilate(core.view(np.uint8), 5) > 0) for core in cores]


def _refined(image: np.ndarray, corners: np.ndarray) -> np.ndarray:
    ends = zip(corners, np.roll(corners, -1, 0), strict=True)
    refined = crossings(np.array([_side_near(image, start, end) for start, end in ends]))
    return refined if abs(area_of(refined) / area_of(corners) - 1) < 0.3 else corners


def _side_near(image: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return the line near a side along which the color changes most, at full size."""
    size = np.array(image.shape[1::-1])
    normal = np.array([end[1] - start[1], start[0] - end[0]]) / np.hypot(*(end - start))
    step = normal * _REACH * np.hypot(*(normal * size / SIDE)) / _STEPS
    along, across = np.linspace(0.04, 0.96, _PLACES), np.arange(-_STEPS - 3, _STEPS + 3) + 0.5
    points = start + along[:, None, None] * (end - start) + across[:, None] * step
    is_seen = ((points >= 0) & (points < size)).all((1, 2))
    if is_seen.sum() > _PLACES // 4:
        x, y = np.moveaxis(points[is_seen].astype(np.intp), 2, 0)
        sums = np.pad(image[y, x].cumsum(1, np.float32), ((0, 0), (1, 0), (0, 0)))
        changes = (sums[:, 6:] - 2 * sums[:, 3:-3] + sums[:, :-6]) / 3
        # With the root, a faint edge all along beats a few black letters.
        changes = np.sign(changes) * np.sqrt(np.abs(changes))
        first, last = np.indices((2 * _STEPS + 1,) * 2).reshape(2, -1, 1)
        paths = np.rint(first + (last - first) * along[is_seen]).astype(np.intp)
        scores = np.abs(changes[np.arange(len(changes)), paths].mean(1)).max(1)
        if scores[best := scores.argmax()] > _STEP**0.5:
            start, end = start + (first[best] - _STEPS) * step, end + (last[best] - _STEPS) * step
    return np.cross((*start, 1), (*end, 1))
