"""`--split`: separates touching objects, by a watershed on a distance map."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.distance import distance_transform
from segtool.kernels.extents import label_areas
from segtool.kernels.smoothing import blur
from segtool.kernels.watershed import renumbered, watershed
from segtool.methods.result import InstanceMaps
from segtool.pipeline.grouping import connected_groups, distinct_pairs

_STEPS = 16  # levels of height for each pixel of distance, or each level of a learned map
_SMOOTHING = 1.0  # pixels: evens out the steps of a distance transform
_MIN_PROMINENCE = 0.45  # pixels of distance: anything less is the raggedness of an outline
_PROMINENCE = 0.06  # of a peak's own distance
_LEARNED_PROMINENCE = 0.37  # of the depth of an object, which is 1 in a learned map
_SOLE_PROMINENCE = 0.3  # likewise, where there is no map of contacts
_STRENGTH_RANGE = 3  # a --split-strength of 1 or -1 divides or multiplies prominences by this
_ELONGATED = 2.6  # a basin with this many times the area of its inscribed disc is part of a fiber
_FIBER_NECK = 0.5  # of the thinner side's width: a wider neck does not end a fiber
_RAGGED = 0.5  # pixels by which noise can narrow a neck
_MIN_CONTACT = 0.2  # the mean probability of a contact, along a learned cut
_FRAGMENT = 0.04  # of a neighbor's area: a smaller basin is only a corner of that neighbor


class Borders(NamedTuple):
    """The pairs of basins that touch, and the pixels on each side of their borders."""

    pairs: np.ndarray  # two rows of labels
    pixels: np.ndarray  # two rows of flat indices
    pair_of: np.ndarray  # for each column of `pixels`


def split_objects(mask: np.ndarray, maps: InstanceMaps | None, strength: float) -> np.ndarray:
    """Return the labels of the objects in `mask`, by learned `maps` or else by their shape."""
    caution = prominence_scale(strength)
    if maps is None:
        return _by_shape(mask, caution)
    if maps.contact is None:
        heights = np.maximum(maps.distance, 1, dtype=np.uint16) * mask
        return watershed(heights, caution * _SOLE_PROMINENCE * 255, 0.0)
    return _by_learned_maps(mask, maps.distance, maps.contact, caution)


def prominence_scale(strength: float) -> float:
    """Return the factor on all prominences for a `--split-strength`."""
    return _STRENGTH_RANGE**-strength


def _by_shape(mask: np.ndarray, caution: float) -> np.ndarray:
    distance = blur(distance_transform(mask), _SMOOTHING)
    basins = watershed(
        _heights(distance, mask), caution * _MIN_PROMINENCE * _STEPS, caution * _PROMINENCE
    )
    borders, areas = _borders(basins), label_areas(basins)
    radii, necks = np.zeros(areas.size, np.float32), np.zeros(borders.pairs.shape[1], np.float32)
    np.maximum.at(radii, basins[mask], distance[mask])
    np.maximum.at(necks, borders.pair_of, distance.ravel()[borders.pixels].min(0))
    is_elongated = areas * caution**0.5 > _ELONGATED * np.pi * (radii + 0.5) ** 2
    is_fiber = is_elongated[borders.pairs].any(0)
    return _merged(
        basins,
        borders.pairs[:, is_fiber & (necks + _RAGGED > _FIBER_NECK * radii[borders.pairs].min(0))],
    )


def _by_learned_maps(
    mask: np.ndarray, distance: np.ndarray, contact: np.ndarray, caution: float
) -> np.ndarray:
    heights = _heights(blur(distance * (1 - contact * np.float32(0.5 / 255)), _SMOOTHING), mask)
    basins = watershed(heights, caution * _LEARNED_PROMINENCE * 255 * _STEPS, 0.0)
    borders, areas = _borders(basins), label_areas(basins)
    contact = contact.ravel()[borders.pixels].max(0) / 255
    contact = np.bincount(borders.pair_of, contact) / np.bincount(borders.pair_of)
    sizes = np.sort(areas[borders.pairs], 0)
    # A dip in the distance map, with no contact between two objects, is a thin part of one.
    is_one_object = (contact < caution * _MIN_CONTACT) | (sizes[0] < _FRAGMENT * sizes[1])
    return _merged(basins, borders.pairs[:, is_one_object])


def _heights(distance: np.ndarray, mask: np.ndarray) -> np.ndarray:
    heights = np.empty(mask.shape, np.uint16)

    def convert(rows: slice) -> None:
        heights[rows] = (distance[rows] * _STEPS).clip(1, 65535).astype(np.uint16) * mask[rows]

    in_chunks(convert, mask.shape)
    return heights


def _borders(basins: np.ndarray) -> Borders:
    flat, width, found = basins.ravel(), basins.shape[1], []
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        if (step := down * width + across) > 0:
            here, there = flat[:-step], flat[step:]
            first = np.flatnonzero((here != there) & (here > 0) & (there > 0))
            first = first[(first + step) % width == first % width + across]
            found.append([first, first + step])
    pixels = np.concatenate(found, axis=1)
    pairs, pair_of = distinct_pairs(*np.sort(flat[pixels], 0))
    return Borders(pairs.T, pixels, pair_of)


def _merged(basins: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return renumbered(basins, connected_groups(int(basins.max()) + 1, pairs.T))
