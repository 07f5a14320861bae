"""Finds the sheet of paper in a photo, and the transform that makes it a rectangle."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from segtool.jobs.scanning.steps.images import factor_for, reduced
from segtool.kernels.components import Components
from segtool.kernels.morphology import closing, erode, opening
from segtool.kernels.smoothing import blur

_SIDE = 500  # pixels of the copy that is searched
_AREAS = 0.08, 0.96  # of the photo
_MIN_FIT = 0.93  # the overlap of the bright area with its quadrilateral, over their union
_MIN_STEP = 10  # gray levels across a side of the sheet
_MIN_SIDES = 3  # that must be in view
_ON_A_DESK = 0.8  # of the photo
_SQUARE = 0.4  # degrees: sides that are so level and plumb may be part of a design
_BUSY = 0.25  # of the sheet's own density of detail
# These are fractions of the sheet's side.
_WIDEST_MARGIN, _WIDEST_GAP, _MARGIN, _PRINT = 0.8, 0.2, 0.05, 0.02
_FOCAL_LENGTH = 0.65  # of the diagonal, as in a phone's main camera


class Sheet(NamedTuple):
    corners: np.ndarray  # x and y, clockwise from the top left
    is_doubtful: bool  # there is fine detail around it, which might be content


def find_sheet(image: np.ndarray) -> Sheet | None:
    factor = factor_for(image, _SIDE)
    if min(image.shape[:2]) < 40 * factor:
        return None
    small = reduced(image, factor).min(2)  # paper is white, and a bright desk seldom is
    paper = blur(closing(small, 7), 1.0)
    low, high = np.percentile(paper, (1, 97))
    levels = np.linspace(low, high, 14)[1:-1]
    found = [each for level in levels if (each := _candidate(paper, level))]
    if not found:
        return None
    # Of the clear candidates the largest wins, since a shadow must not cut the sheet short.
    best = max(step for step, _ in found)
    corners = max((each for step, each in found if step >= best / 2), key=_area)
    inside = _filled(corners, paper.shape)
    detail = np.maximum(paper - small, small - opening(small, 7)) > 0.2 * np.median(paper[inside])
    around = erode((~inside).view(np.uint8), 13) > 0
    busy = np.count_nonzero(detail & around) / max(float(around.sum()), 0.1 * around.size)
    is_busy = busy > max(_BUSY * detail[inside].mean(), 0.002)
    sides = np.roll(corners, -1, 0) - corners
    slants = (np.degrees(np.arctan2(*sides.T)) + 45) % 90 - 45
    if np.abs(slants).max() < _SQUARE and (
        is_busy or np.median(small[~inside]) > 0.5 * np.median(paper[inside])
    ):
        return None
    return Sheet(_with_dark_margins(corners, detail) * factor, bool(is_busy))


def _with_dark_margins(corners: np.ndarray, detail: np.ndarray) -> np.ndarray:
    """Move each side out past any print beside it. A dark banner looks like the desk."""
    matrix, spans = _from_unit_square(corners), []
    outward, along = np.meshgrid(np.arange(0.025, _WIDEST_MARGIN, 0.005), np.linspace(0, 1, 150))
    for u, v in ((-outward, along), (along, -outward), (1 + outward, along), (along, 1 + outward)):
        x, y, w = np.tensordot(matrix, [u, v, np.ones_like(u)], 1)
        x, y = (np.floor(each / np.maximum(w, 1e-6)).astype(int) for each in (x, y))
        is_seen = (x >= 0) & (x < detail.shape[1]) & (y >= 0) & (y < detail.shape[0])
        shares = (detail[y * is_seen, x * is_seen] & is_seen).mean(0)
        span = 0.0
        for distance in outward[0, shares > _PRINT]:
            span = distance if distance - span < _WIDEST_GAP else span
        spans.append(span and span + _MARGIN)
    left, top, right, bottom = -spans[0], -spans[1], 1 + spans[2], 1 + spans[3]
    points = matrix @ [[left, right, right, left], [top, top, bottom, bottom], [1, 1, 1, 1]]
    return np.asarray(points[:2] / points[2]).T if points[2].min() > 0.3 * matrix[2, 2] else corners


def _from_unit_square(corners: np.ndarray) -> np.ndarray:
    points = np.column_stack([corners, np.ones(4)])
    weights = np.linalg.solve(np.array([-points[0], points[1], points[3]]).T, points[2])
    origin, right, bottom = points[[0, 1, 3]] * weights[:, None]
    return np.array([right - origin, bottom - origin, origin]).T


def _candidate(paper: np.ndarray, level: float) -> tuple[float, np.ndarray] | None:
    """Return the step at the sides and the corners, if what is above `level` is a quadrilateral."""
    parts = Components(opening((paper > level).view(np.uint8), 5) > 0)
    if not parts.count:
        return None
    bright = parts.paint(np.arange(parts.count) == parts.areas().argmax())
    # Pictures are holes or bays in the paper, so each row is filled from end to end.
    bright = (
        np.logical_or.accumulate(bright, 1) & np.logical_or.accumulate(bright[:, ::-1], 1)[:, ::-1]
    )
    if not _AREAS[0] < bright.mean() < _AREAS[1]:
        return None
    y, x = np.nonzero(bright & ~(erode(np.pad(bright, 1).view(np.uint8), 3)[1:-1, 1:-1] > 0))
    outline = np.column_stack([x, y]) + 0.5
    if (corners := _fitted(outline, _widest_quadrilateral(outline))) is None:
        return None
    inside = _filled(corners, paper.shape)
    if np.count_nonzero(inside & bright) < _MIN_FIT * np.count_nonzero(inside | bright):
        return None
    steps = [step for step in _steps(paper, corners) if step is not None]
    # A scan of a book has dark margins too, but they are narrow and seldom all around.
    is_framed = len(steps) == 4 or (len(steps) >= _MIN_SIDES and inside.mean() < _ON_A_DESK)
    is_clear = is_framed and min(steps) >= _MIN_STEP
    return (float(np.mean(steps)), corners) if is_clear else None


def _area(corners: np.ndarray) -> float:
    x, y = corners.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _widest_quadrilateral(outline: np.ndarray) -> np.ndarray:
    angles = np.radians(np.arange(-180, 180, 22.5) + 11)
    points = outline[(outline @ np.array([np.cos(angles), np.sin(angles)])).argmax(0)]
    choices = points[np.array(list(combinations(range(len(points)), 4)))]
    x, y = choices.transpose(2, 0, 1)
    corners = choices[(x * np.roll(y, -1, 1) - y * np.roll(x, -1, 1)).sum(1).argmax()]
    sides = np.roll(corners, -1, 0) - corners
    return np.roll(corners, -int((sides[:, 0] / (np.hypot(*sides.T) + 1e-9)).argmax()), 0)


def _fitted(outline: np.ndarray, corners: np.ndarray) -> np.ndarray | None:
    """Fit a line to each side, since a corner may be round, folded or out of view."""
    lines = []
    for start, end in zip(corners, np.roll(corners, -1, 0), strict=True):
        if (length := np.hypot(*(end - start))) < 20:
            return None
        along = (end - start) / length
        places, offsets = ((outline - start) @ np.array([along, (along[1], -along[0])]).T).T
        is_own, line = (
            (abs(places / length - 0.5) < 0.42) & (abs(offsets) < 0.15 * length),
            np.zeros(2),
        )
        for reach in (0.08 * length, 0.03 * length + 1, 2.5):
            if (
                np.count_nonzero(near := is_own & (abs(offsets - np.polyval(line, places)) < reach))
                > 8
            ):
                line = np.polyfit(places[near], offsets[near], 1)
        ends = [
            start + along * t + np.polyval(line, t) * np.array([along[1], -along[0]])
            for t in (0, length)
        ]
        lines.append(np.cross(*np.column_stack([ends, (1, 1)])))
    points = np.cross(np.roll(lines, 1, 0), lines)
    if not np.abs(points[:, 2]).min() > 0:
        return None
    fitted = points[:, :2] / points[:, 2:]
    return fitted if np.abs(fitted - corners).max() < 0.25 * np.sqrt(abs(_area(corners))) else None


def _steps(paper: np.ndarray, corners: np.ndarray) -> list[float | None]:
    """Return how much darker it is outside most of each side, or None if that is out of view."""
    steps: list[float | None] = []
    for start, end in zip(corners, np.roll(corners, -1, 0), strict=True):
        normal = np.array([end[1] - start[1], start[0] - end[0]]) / np.hypot(*(end - start))
        points = np.linspace(start, end, 44)[2:-2]
        pairs = np.floor([points - 4 * normal, points + 3 * normal]).astype(int)
        x, y = pairs[:, ((pairs >= 0) & (pairs < paper.shape[::-1])).all((0, 2))].transpose(2, 0, 1)
        inner, outer = paper[y, x]
        steps.append(float(np.percentile(inner - outer, 30)) if inner.size > 10 else None)
    return steps


def _filled(corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    canvas = Image.new("1", (shape[1], shape[0]))
    ImageDraw.Draw(canvas).polygon((corners - 0.5).ravel().tolist(), 1)
    return np.array(canvas) != 0


def rectification(
    corners: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, tuple[int, int]]:
    """Return the matrix from the flat sheet to the photo, and the sheet's height and width.

    Its proportions follow Zhang and He (2007), with the focal length taken as known.
    """
    unit_square = _from_unit_square(corners)
    focal = _FOCAL_LENGTH * np.hypot(shape[0], shape[1])
    camera = np.array([[focal, 0, shape[1] / 2], [0, focal, shape[0] / 2], [0, 0, 1]])
    width, height = np.linalg.norm(np.linalg.solve(camera, unit_square)[:, :2], axis=0)
    lengths = np.hypot(*(np.roll(corners, -1, 0) - corners).T)
    zoom = max(lengths[::2].max() / width, lengths[1::2].max() / height)  # no side loses detail
    size = round(height * zoom), round(width * zoom)
    return unit_square / (size[1], size[0], 1), size
