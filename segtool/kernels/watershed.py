"""A watershed that merges shallow basins as it floods, and the steps that follow it."""

from functools import lru_cache

import numpy as np

from segtool.kernels.compiling import kernel
from segtool.kernels.components import Components, root_of
from segtool.kernels.regions import bordered

_CACHED_PIXELS = 1 << 14


def watershed(heights: np.ndarray, min_prominence: float, min_fraction: float) -> np.ndarray:
    """Split the nonzero pixels of a uint16 image or volume into a basin for each prominent peak.

    A peak is prominent if it rises above its saddle by `min_prominence`, and by `min_fraction` of
    its own height. Basins join at corners, and are numbered in the order of their first pixels.
    """
    basins, roots = _basins(bordered(heights), min_prominence, min_fraction)
    return renumbered(basins[(slice(1, -1),) * heights.ndim], roots)


def _basins(
    padded: np.ndarray, min_prominence: float, min_fraction: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's basin, and for each basin the one into which it has been merged."""
    order = _flooding_order(padded.reshape(-1, padded.shape[-1]), is_plane=padded.ndim == 2)
    basins = np.zeros(padded.shape, np.int32)
    roots = np.arange(order.size + 1, dtype=np.int32)
    peaks = np.empty(order.size + 1, np.uint16)
    steps, weights = _neighbors(padded.shape)
    count = _flood(
        padded.ravel(),
        steps,
        weights,
        order,
        min_prominence,
        min_fraction,
        basins.ravel(),
        roots,
        peaks,
    )
    return basins, roots[: count + 1].copy()


@lru_cache(64)
def _neighbors(shape: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the step to each neighbor, the nearest first, and about 7 over its distance."""
    moves = np.array(list(np.ndindex(*[3] * len(shape)))) - 1
    moves = moves[np.argsort(np.abs(moves).sum(1), kind="stable")[1:]]
    steps = np.ravel_multi_index((moves + 1).T, shape) - np.ravel_multi_index(
        [1] * len(shape), shape
    )
    return tuple(steps.tolist()), tuple((0, 7, 5, 4)[n] for n in np.abs(moves).sum(1))


def _flooding_order(heights: np.ndarray, is_plane: bool) -> np.ndarray:
    """Sort the pixels from high to low, a few components at a time so that they stay cached."""
    if not is_plane or heights.size <= 4 * _CACHED_PIXELS:
        order = np.flatnonzero(heights)
        return order[np.argsort(~heights.ravel()[order], kind="stable")]
    parts = Components(heights > 0)
    rows, starts, stops, labels = parts.runs()
    groups = (np.cumsum(parts.areas()) // _CACHED_PIXELS)[labels]
    by_group = np.argsort(groups, kind="stable")
    firsts, lengths = (rows * heights.shape[1] + starts)[by_group], (stops - starts)[by_group]
    before = np.cumsum(lengths, dtype=np.int64) - lengths
    order = np.repeat(firsts - before, lengths)
    order += np.arange(order.size)
    for group in np.split(order, before[np.flatnonzero(np.diff(groups[by_group])) + 1]):
        group[:] = group[np.argsort(~heights.ravel()[group], kind="stable")]
    return order


@kernel
def _flood(
    heights: np.ndarray,
    steps: tuple[int, ...],
    weights: tuple[int, ...],
    order: np.ndarray,
    min_prominence: float,
    min_fraction: float,
    basins: np.ndarray,
    parents: np.ndarray,
    peaks: np.ndarray,
) -> int:
    count = 0
    for pixel in order:
        level, own, steepest = np.int64(heights[pixel]), 0, -1
        for k in range(len(steps)):
            slope = (np.int64(heights[pixel + steps[k]]) - level) * weights[k]
            if basins[pixel + steps[k]] and slope > steepest:
                own, steepest = basins[pixel + steps[k]], int(slope)
        if not own:
            count += 1
            basins[pixel], peaks[count] = count, level
            continue
        own = root_of(parents, own)
        for step in steps:
            neighbor = basins[pixel + step]
            if not neighbor or neighbor == own:
                continue
            other = root_of(parents, neighbor)
            if other != own:
                low, high = (own, other) if peaks[own] < peaks[other] else (other, own)
                if peaks[low] - level < max(min_prominence, min_fraction * peaks[low]):
                    parents[low] = own = high
        basins[pixel] = own
    for basin in range(count + 1):
        parents[basin] = root_of(parents, basin)
    return count


def renumbered(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Give each label its number in `groups`, and renumber those from 1 in the order they appear.

    A group of 0 becomes background.
    """
    out = np.array(labels, np.int32, order="C")
    _renumber(out.ravel(), groups.astype(np.int32), np.zeros(int(groups.max()) + 1, np.int32))
    return out


@kernel
def _renumber(labels: np.ndarray, groups: np.ndarray, numbers: np.ndarray) -> None:
    count = 0
    for i in range(labels.size):
        if labels[i]:
            group = groups[labels[i]]
            if group and not numbers[group]:
                count += 1
                numbers[group] = count
            labels[i] = numbers[group]


def separated(labels: np.ndarray) -> np.ndarray:
    """Return the mask of the labels, with a gap of one pixel wherever two of them touch."""
    out = np.empty(labels.shape, np.bool_)
    _separate(bordered(labels), out)
    return out


@kernel
def _separate(labels: np.ndarray, out: np.ndarray) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            own = labels[y + 1, x + 1]
            is_kept = own > 0
            if is_kept:
                for dy in range(3):
                    for dx in range(3):
                        is_kept &= not 0 < labels[y + dy, x + dx] < own
            out[y, x] = is_kept
