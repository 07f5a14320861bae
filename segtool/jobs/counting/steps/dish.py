"""`--roi dish`: finds a Petri dish by the concentric rings of its rim."""

from typing import NamedTuple

import numpy as np

from segtool.errors import SegtoolError
from segtool.kernels.smoothing import blur, shrink

_SIDE = 400  # pixels of the copy that is searched
_RADII = 0.2, 0.62  # of the shorter side
_ANGLES = 240
_RIM = 0.8  # of the outer radius: no ring of the rim lies further in
_WANDER = 0.012  # of the radius, by which perspective moves a ring
_MIN_CLARITY = 3.0  # times the median over all radii, for the clearest ring
_RING_CLARITY = 2.0  # likewise, for any ring


class Circle(NamedTuple):
    x: float
    y: float
    radius: float

    def mask(self, height: int, width: int) -> np.ndarray:
        y, x = np.ogrid[:height, :width]
        return (x - self.x) ** 2 <= self.radius**2 - (y - self.y) ** 2


def find_dish(gray: np.ndarray) -> Circle:
    """Return the circle just inside the rim."""
    factor = max(round(min(gray.shape) / _SIDE), 1)
    slopes = (
        np.array(np.gradient(blur(shrink(gray, factor), 1.0))) if min(gray.shape) > 32 else None
    )
    if slopes is not None and slopes.any():
        y, x = _center(slopes)
        radii = np.arange(*(each * min(slopes.shape[1:]) for each in _RADII))
        clarity = _ring_clarity(slopes, y, x, radii)
        if clarity.max() >= _MIN_CLARITY:
            outer = radii[clarity >= max(clarity.max() / 3, _RING_CLARITY)][-1]
            is_rim = (clarity >= max(_RING_CLARITY, clarity.max() / 12)) & (radii >= _RIM * outer)
            # The innermost ring starts at half its strength, so a soft one takes no more room.
            first = int(is_rim.argmax())
            ring = clarity[first : first + round(4 * _WANDER * outer) + 1]
            inner = radii[first + int((ring >= ring.max() / 2).argmax())]
            offset = (factor - 1) / 2
            return Circle(x * factor + offset, y * factor + offset, float(inner) * factor)
    raise SegtoolError(
        "no Petri dish is found in it; give --roi a mask or an outline of the dish", "no-dish"
    )


def _center(slopes: np.ndarray) -> tuple[float, float]:
    """Let each edge vote along its normal (Kimme, Ballard and Sklansky 1975)."""
    strength, shape = np.hypot(*slopes), slopes.shape[1:]
    edges = np.array(np.nonzero((strength >= np.percentile(strength, 80)) & (strength > 0)))
    normals = slopes[:, *edges] / strength[*edges]
    reach = np.arange(*(each * min(shape) for each in _RADII))
    places = np.rint(edges[..., None] + normals[..., None] * np.append(reach, -reach)).astype(int)
    is_inside = ((places >= 0) & (places < np.array(shape)[:, None, None])).all(0)
    votes = np.bincount(np.ravel_multi_index(places[:, is_inside], shape), minlength=strength.size)
    y, x = np.unravel_index(blur(votes.reshape(shape).astype(np.float32), 2.0).argmax(), shape)
    return float(y), float(x)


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
