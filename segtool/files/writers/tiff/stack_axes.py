"""Fits the planes of a stack into the three axes that ImageJ and OME-TIFF have."""

import math
from typing import NamedTuple

from segtool.core.calibration import UNCALIBRATED, Calibration

Place = dict[str, int] | None
_AXES = "TZC"


class Grid(NamedTuple):
    sizes: dict[str, int]  # slowest first
    indices: list[dict[str, int]]  # of each plane, counted from 0
    lost: str  # what the grid cannot tell about the planes, if anything


def grid_of(planes: list[Place]) -> Grid:
    """Arrange planes along T, Z and C. Any other axes are folded into T."""
    places = [{a: n for a, n in (plane or {}).items() if a != "series"} for plane in planes]
    names = list(dict.fromkeys(axis for place in places for axis in place))
    others = [axis for axis in names if axis not in tuple(_AXES)]
    parts: dict[str, list[str]] = {}
    for axis in names:
        parts.setdefault("T" if axis in others else axis, []).append(axis)
    keys = {
        axis: [tuple(place.get(part, 0) for part in own) for place in places]
        for axis, own in parts.items()
    }
    ranks = {axis: {key: n for n, key in enumerate(sorted(set(own)))} for axis, own in keys.items()}
    indices = [{axis: ranks[axis][keys[axis][n]] for axis in keys} for n in range(len(planes))]
    sizes = {axis: len(own) for axis, own in ranks.items()}
    if len({tuple(i.values()) for i in indices}) == len(planes) == math.prod(sizes.values()):
        lost = f"the format has no axis {' or '.join(others)}, so its planes are stored along T"
        return Grid(sizes, indices, lost if others else "")
    lost = "its planes do not fill a grid, so they are all stored along Z" if names else ""
    return Grid({"Z": len(planes)}, [{"Z": n} for n in range(len(planes))], lost)


def calibration_on(grid: Grid, calibration: Calibration | None) -> Calibration:
    """Return a calibration without the step of an axis that now holds other planes too."""
    sizes = calibration or UNCALIBRATED
    if not grid.lost:
        return sizes
    return sizes._replace(t=None, time_unit=None) if "T" in grid.sizes else sizes._replace(z=None)


def imagej_order(planes: list[Place]) -> list[int]:
    """Return the indices of the planes in ImageJ's order, where the channel changes fastest."""
    indices = grid_of(planes).indices
    return sorted(range(len(planes)), key=lambda n: [indices[n].get(axis, 0) for axis in _AXES])


def fits_imagej(planes: list[Place], shapes: set[tuple[int, ...]]) -> bool:
    """Return whether the planes are one stack of one size."""
    return len({(plane or {}).get("series") for plane in planes}) == len(shapes) == 1
