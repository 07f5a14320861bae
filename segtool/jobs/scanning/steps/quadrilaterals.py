"""The geometry of a sheet in a photo. Corners are x and y, clockwise from the top left."""

from itertools import combinations

import numpy as np
from PIL import Image, ImageDraw

_FOCAL_LENGTH = 0.65  # of the diagonal, as in a phone's main camera
_MOST_SIDES = 12  # that are tried
_TURNS = np.radians((35, 145))  # from one side to the next
_GRID = 3  # pixels between the places at which areas are compared
_OUT_OF_VIEW = 0.15  # what area costs there


def area_of(corners: np.ndarray) -> np.ndarray:
    x, y = np.moveaxis(corners, -1, 0)
    return np.asarray((x * np.roll(y, -1, -1) - y * np.roll(x, -1, -1)).sum(-1) / 2)


def crossings(lines: np.ndarray) -> np.ndarray:
    """Return the corners of four sides, which are in homogeneous coordinates."""
    points = np.cross(np.roll(lines, 1, -2), lines)
    return points[..., :2] / points[..., 2:]


def enclosing_quadrilateral(mask: np.ndarray) -> np.ndarray | None:
    """Return the tightest one whose sides touch a shape. A corner may be folded or out of view."""
    hull = _convex_hull(mask)
    edges = np.roll(hull, -1, 0) - hull
    angles, lengths = np.arctan2(edges[:, 1], edges[:, 0]), np.hypot(*edges.T)
    chosen: list[int] = []
    for index in np.argsort(-lengths, kind="stable"):
        if len(chosen) < _MOST_SIDES and (np.cos(angles[chosen] - angles[index]) < 0.999).all():
            chosen.append(index)
    fours = np.array(list(combinations(sorted(chosen), 4)), np.intp).reshape(-1, 4)
    turns = (np.roll(angles[fours], -1, 1) - angles[fours]) % (2 * np.pi)
    if not (fours := fours[((turns > _TURNS[0]) & (turns < _TURNS[1])).all(1)]).size:
        return None
    points = np.column_stack([hull, np.ones(len(hull))])
    lines = np.cross(points, np.roll(points, -1, 0))
    y, x = np.indices(mask.shape)[:, 1::_GRID, 1::_GRID].reshape(2, -1) + 0.5
    seen = (lines @ [x, y, np.ones(x.size)] >= 0)[fours].all(1).sum(1) * _GRID**2
    choices = crossings(lines[fours])
    corners = choices[((1 - _OUT_OF_VIEW) * seen + _OUT_OF_VIEW * area_of(choices)).argmin()]
    sides = np.roll(corners, -1, 0) - corners
    return np.roll(corners, -int((sides[:, 0] / (np.hypot(*sides.T) + 1e-9)).argmax()), 0)


def _convex_hull(mask: np.ndarray) -> np.ndarray:
    """This is the monotone chain of Andrew (1979), over the ends of the rows."""
    rows = np.flatnonzero(mask.any(1))
    ends = mask.shape[1] - mask[rows, ::-1].argmax(1), mask[rows].argmax(1)
    hull = []
    for columns, step in zip(ends, (1, -1), strict=True):
        chain: list[tuple[int, int]] = []
        points = np.column_stack([columns.repeat(2), (rows[:, None] + (0, 1)).ravel()])
        for x, y in points[::step].tolist():
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        hull += chain
    return np.array(hull, float)


def filled_outline(corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    canvas = Image.new("1", (shape[1], shape[0]))
    ImageDraw.Draw(canvas).polygon((corners - 0.5).ravel().tolist(), 1)
    return np.array(canvas) != 0


def _from_unit_square(corners: np.ndarray) -> np.ndarray:
    points = np.column_stack([corners, np.ones(4)])
    weights = np.linalg.solve(np.array([-points[0], points[1], points[3]]).T, points[2])
    origin, right, bottom = points[[0, 1, 3]] * weights[:, None]
    return np.array([right - origin, bottom - origin, origin]).T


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
