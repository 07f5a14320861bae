"""`--3d`: joins the objects of neighboring planes, holding only one earlier plane at a time."""

from typing import NamedTuple

import numpy as np

from segtool.calibration import Calibration
from segtool.methods.settings import Settings
from segtool.pipeline.measuring import Table, extremes
from segtool.pipeline.splitting import connected_groups

_LEAST_OVERLAP = 0.25  # of the smaller cross-section, for two split objects to be one


class Volumes(NamedTuple):
    table: Table  # a row for each object that is kept
    first_planes: np.ndarray  # for each row, the plane in which the object starts
    numbers: list[np.ndarray]  # for each plane, the object of each of its labels, or 0


class VolumeBuilder:
    """Collects the planes of one Z stack, in order."""

    def __init__(self, settings: Settings, calibration: Calibration) -> None:
        self._settings, self._calibration = settings, calibration
        self._sections: list[Table] = []
        self._links: list[np.ndarray] = []
        self._starts = [0]  # the index of each plane's first cross-section
        self._previous: np.ndarray | None = None

    def add(self, labels: np.ndarray, sections: Table) -> None:
        """Add the next plane's labels, and their measurements."""
        if self._previous is not None:
            find = _best_overlaps if self._settings.split else _neighbors
            self._links.append(find(self._previous, labels) - 1 + self._starts[-2:])
        self._sections.append(sections)
        self._starts.append(self._starts[-1] + sections["object"].size)
        self._previous = labels

    def finish(self) -> Volumes:
        """Number the objects in the order of their first voxels, and filter them as whole ones."""
        links = (link for plane in self._links for link in plane.tolist())
        firsts, owners = np.unique(connected_groups(self._starts[-1], links), return_inverse=True)
        planes = np.repeat(np.arange(len(self._sections)), np.diff(self._starts))
        sections = {
            name: np.concatenate([table[name] for table in self._sections])
            for name in self._sections[0]
        }
        dx, dy, _ = self._calibration.spacing
        voxels = np.rint(np.bincount(owners, sections["area"]) / (dx * dy))
        is_kept = self._settings.allows_size(voxels)
        if self._settings.clear_border:
            is_kept &= np.bincount(owners, sections["touches_border"]) == 0
        dz = self._calibration.z if self._calibration.x and self._calibration.z else 1
        sections["touches_border"] |= (planes == 0) | (planes == len(self._sections) - 1)
        table = _joined(sections, owners, planes, dz)
        table = {name: column[is_kept] for name, column in table.items()}
        table["object"] = np.arange(1, np.count_nonzero(is_kept) + 1)
        numbers = (np.cumsum(is_kept) * is_kept)[owners].astype(np.int32)
        by_plane = [np.insert(part, 0, 0) for part in np.split(numbers, self._starts[1:-1])]
        return Volumes(table, planes[firsts][is_kept], by_plane)


def _pairs(above: np.ndarray, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of labels that overlap, as rows, and the area of each overlap."""
    both = (above > 0) & (below > 0)
    keys, areas = np.unique(above[both].astype(np.int64) << 32 | below[both], return_counts=True)
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), areas


def _neighbors(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return the pairs of labels that touch, at a face, an edge or a corner."""
    padded, (height, width) = np.pad(below, 1), below.shape
    shifted = (padded[y : y + height, x : x + width] for y, x in np.ndindex(3, 3))
    return np.unique(np.vstack([_pairs(above, each)[0] for each in shifted]), axis=0)


def _best_overlaps(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return the pairs of labels of which each is the other's largest overlap."""
    pairs, areas = _pairs(above, below)
    order = np.argsort(-areas, kind="stable")
    pairs, areas = pairs[order], areas[order]
    downward, upward = (np.unique(side, return_index=True)[1] for side in pairs.T)
    best = np.intersect1d(downward, upward)
    sizes = (
        np.bincount(plane.ravel())[side]
        for plane, side in zip((above, below), pairs.T, strict=True)
    )
    return pairs[best[(areas >= _LEAST_OVERLAP * np.minimum(*sizes))[best]]]


def _joined(sections: Table, owners: np.ndarray, planes: np.ndarray, dz: float) -> Table:
    """Combine cross-sections into objects. Shapes are those of each object's largest one."""
    area, count = sections["area"], int(owners.max(initial=-1)) + 1
    by_size = np.argsort(-area, kind="stable")
    largest = by_size[np.unique(owners[by_size], return_index=True)[1]]
    total_area = np.bincount(owners, area, count)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, area * values, count) / total_area

    table = {name: column[largest] for name, column in sections.items()}
    for name, column in sections.items():
        if name.startswith(("mean_", "centroid_")):
            table[name] = mean(column)
        elif name.startswith("sum_"):
            table[name] = np.bincount(owners, column, count)
    for start, size in (("left", "width"), ("top", "height")):
        table[start] = extremes(owners, sections[start], count)[0]
        table[size] = extremes(owners, sections[start] + sections[size], count)[1] - table[start]
    offsets = sections["mean_gray"] - table["mean_gray"][owners]
    table |= {
        "equivalent_diameter": np.cbrt(total_area * dz * (6 / np.pi)),
        "touches_border": np.bincount(owners, sections["touches_border"], count) > 0,
        "min_gray": extremes(owners, sections["min_gray"], count)[0],
        "max_gray": extremes(owners, sections["max_gray"], count)[1],
        "std_gray": np.sqrt(mean(sections["std_gray"] ** 2 + offsets**2)),
    }
    channels = {name: table.pop(name) for name in sections if name.startswith(("mean_c", "sum_c"))}
    return table | {"volume": total_area * dz, "centroid_z": mean(planes * dz)} | channels
