"""`--roi dish`: finds Petri dishes or wells by the concentric rings of their rims."""

from typing import NamedTuple

import numpy as np

from segtool.core.reading_order import reading_order
from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.kernels.smoothing import blur, shrink

_SIDE = 400  # pixels of the copy that is searched
_RADII = (0.2, 0.62), (0.07, 0.24)  # of the shorter side; the second is tried if the first fails
_ALIKE = 0.7, 1.4  # times the radius of the first dish, for any other
_ANGLES = 240
_RIM = 0.8  # of the outer radius: no ring of the rim lies further in
_WANDER = 0.012  # of the radius, by which perspective moves a ring
_MIN_CLARITY = 3.0  # times the median over all radii, for the clearest ring
_RING_CLARITY = 2.0  # likewise, for any ring


class Circle(NamedTuple):
    x: float
    y: float
    radius: float

    @property
    def bounds(self) -> Box:
        return Box(int(self.y), int(self.x), int(self.y), int(self.x)).grown(int(self.radius) + 2)

    def covers(self, box: Box) -> np.ndarray:
        y, x = np.ogrid[box.slices]
        return (x - self.x) ** 2 <= self.radius**2 - (y - self.y) ** 2


def find_dishes(gray: np.ndarray) -> list[Circle]:
    """Return the circle just inside each rim, in reading order."""
    factor, found = max(round(min(gray.shape) / _SIDE), 1), list[Circle]()
    if min(gray.shape) > 32:
        slopes = np.array(np.gradient(blur(shrink(gray, factor), 1.0)))
        for ends in _RADII if slopes.any() else ():
            if found := _find_all(
                slopes, np.arange(*(each * min(slopes.shape[1:]) for each in ends))
            ):
                break
    if not found:
        raise SegtoolError(
            "no Petri dish is found in it; give --roi a mask or an outline of the dish", "no-dish"
        )
    offset = (factor - 1) / 2
    found = [Circle(x * factor + offset, y * factor + offset, r * factor) for x, y, r in found]
    return [found[n] for n in reading_order([each.bounds for each in found])]


def _find_all(slopes: np.ndarray, radii: np.ndarray) -> list[Circle]:
    votes, found = _votes(slopes, radii), list[Circle]()
    rows, columns = np.indices(votes.shape)
    while votes.any():
        y, x = map(float, np.unravel_index(votes.argmax(), votes.shape))
        if not (radius := _inner_radius(_ring_clarity(slopes, y, x, radii), radii)):
            break
        if not found:  # the rim of a neighbor is no ring of this one
            radii = np.arange(0.4 * radius, 1.3 * radius)
        elif not _ALIKE[0] < radius / found[0].radius < _ALIKE[1]:
            break
        found.append(Circle(x, y, radius))
        votes[np.hypot(rows - y, columns - x) < (1 + _ALIKE[0]) * radius] = 0
    return found


def _inner_radius(clarity: np.ndarray, radii: np.ndarray) -> float | None:
    if clarity.max() < _MIN_CLARITY:
        return None
    outer = radii[clarity >= max(clarity.max() / 3, _RING_CLARITY)][-1]
    is_rim = (clarity >= max(_RING_CLARITY, clarity.max() / 12)) & (radii >= _RIM * outer)
    # The innermost ring starts at half its strength, so a soft one takes no more room.
    first = int(is_rim.argmax())
    ring = clarity[first : first + round(4 * _WANDER * outer) + 1]
    return float(radii[first + int((ring >= ring.max() / 2).argmax())])


def _votes(slopes: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Let each edge vote for centers along its normal (Kimme, Ballard and Sklansky 1975)."""
    strength, shape = np.hypot(*slopes), slopes.shape[1:]
    edges = np.array(np.nonzero((strength >= np.percentile(strength, 80)) & (strength > 0)))
    normals = slopes[:, *edges] / strength[*edges]
    places = np.rint(edges[..., None] + normals[..., None] * np.append(radii, -radii)).astype(int)
    is_inside = ((places >= 0) & (places < np.array(shape)[:, None, None])).all(0)
    votes = np.bincount(np.ravel_multi_index(places[:, is_inside], shape), minlength=strength.size)
    return blur(votes.reshape(shape).astype(np.float32), 2.0)


def _ring_clarity(slopes: np.ndarray, y: float, x: float, radii: np.ndarray) -> np.ndarray:
    """Return for each radius how much of an edge runs along most of its circle."""
    angles = np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
    down, across = np.sin(angles), np.cos(angles)
    rows, columns = (
        np.rint(c + np.outer(radii, d)).astype(int) for c, d in ((y, down), (x, across))
    )
    height, width = slopes.shape[1:]
    is_inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    dy, dx = slopes[:, rows.clip(0, height - 1), columns.clip(0, width - 1)]
    radial = np.abs(dy * down + dx * across) * is_inside
    wander = max(round(_WANDER * radii[-1]), 1)
    padded = np.pad(radial, ((wander, wander), (0, 0)))
    nearby = np.max([padded[n : n + radii.size] for n in range(2 * wander + 1)], 0)
    strengths = np.median(nearby, 1)
    return strengths / max(
        float(np.percentile(strengths[: radii.size // 2], 50)), 0.01 * strengths.max(), 1e-9
    )
