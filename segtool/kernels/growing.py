"""Grows labels outward, in volumes of shape (depth, height, width)."""

import heapq

import numpy as np

from segtool.kernels.compiling import allocating_kernel

Spacing = tuple[float, float, float]  # along Z, Y and X


def nearest_labels(
    labels: np.ndarray, spacing: Spacing, reach: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Return each voxel's nearest label within `reach`, or 0, and its squared distance to it.

    The distance is Euclidean and exact, by one pass along each axis (Saito and Toriwaki 1994).
    """
    nearest = np.array(labels, np.int32, order="C")
    squared = np.where(nearest > 0, np.float32(0), np.float32(np.inf))
    for axis, (size, step) in enumerate(zip(labels.shape, spacing, strict=True)):
        if size > 1:
            shape = int(np.prod(labels.shape[:axis])), size, -1
            _spread(squared.reshape(shape), nearest.reshape(shape), float(step), float(reach) ** 2)
    return nearest, squared


@allocating_kernel
def _spread(squared: np.ndarray, nearest: np.ndarray, step: float, limit: float) -> None:
    size = squared.shape[1]
    line, owners = np.empty(size, np.float32), np.empty(size, np.int32)
    for outer in range(squared.shape[0]):
        for inner in range(squared.shape[2]):
            for i in range(size):
                line[i], owners[i] = squared[outer, i, inner], nearest[outer, i, inner]
            for i in range(size):
                best, owner = float(line[i]), owners[i]
                for k in range(1, size):
                    offset = (k * step) ** 2
                    if offset >= best or offset > limit:
                        break
                    for j in (i - k, i + k):
                        if 0 <= j < size and line[j] + offset < best and line[j] + offset <= limit:
                            best, owner = line[j] + offset, owners[j]
                squared[outer, i, inner], nearest[outer, i, inner] = best, owner


def propagate(
    seeds: np.ndarray, allowed: np.ndarray, image: np.ndarray, spacing: Spacing, slope: float
) -> np.ndarray:
    """Give each `allowed` voxel the seed to which it has the shortest path (Jones et al. 2005).

    A step is as long as the hypotenuse of its change in `image` and `slope` times its distance.
    """
    return _grown(seeds, allowed, image, spacing, slope, is_flood=False)


def flood(
    seeds: np.ndarray, allowed: np.ndarray, image: np.ndarray, spacing: Spacing
) -> np.ndarray:
    """Grow the seeds through the dark parts of `image`, until they meet on its ridges."""
    return _grown(seeds, allowed, image, spacing, 0.0, is_flood=True)


def _grown(
    seeds: np.ndarray,
    allowed: np.ndarray,
    image: np.ndarray,
    spacing: Spacing,
    slope: float,
    is_flood: bool,
) -> np.ndarray:
    margins = [(int(seeds.shape[0] > 1),) * 2, (1, 1), (1, 1)]
    labels = np.pad(seeds.astype(np.int32), margins)
    moves = np.array([each for each in np.ndindex(3, 3, 3) if each != (1, 1, 1)]) - 1
    # A flood takes no diagonal steps, with which it would slip through a thin ridge.
    is_used = np.abs(moves).sum(1) <= (1 if is_flood else 2)
    moves = moves[is_used & (np.abs(moves[:, 0]) <= margins[0][0])]
    _grow(
        labels.ravel(),
        np.pad(allowed & (seeds == 0), margins).ravel(),
        np.pad(image.astype(np.float32), margins).ravel(),
        moves @ (np.array(labels.strides) // labels.itemsize),
        slope * np.linalg.norm(moves * spacing, axis=1),
        is_flood,
    )
    return np.ascontiguousarray(labels[margins[0][0] : margins[0][0] + len(seeds), 1:-1, 1:-1])


@allocating_kernel
def _grow(
    labels: np.ndarray,
    is_free: np.ndarray,
    image: np.ndarray,
    steps: np.ndarray,
    lengths: np.ndarray,
    is_flood: bool,
) -> None:
    costs = np.full(labels.size, np.inf, np.float32)
    queue = [(0.0, 0, 0) for _ in range(0)]  # the cost, the order of arrival, and the voxel
    for voxel in range(labels.size):
        if labels[voxel]:
            for step in steps:
                if is_free[voxel + step]:
                    queue.append((-np.inf if is_flood else 0.0, len(queue), voxel))
                    break
    arrivals = len(queue)
    while queue:
        cost, _, voxel = heapq.heappop(queue)
        if np.float32(cost) > costs[voxel]:
            continue
        for k in range(steps.size):
            other = voxel + steps[k]
            if is_free[other]:
                if is_flood:
                    total, is_free[other] = float(image[other]), False
                else:
                    total = cost + np.hypot(image[other] - image[voxel], lengths[k])
                if np.float32(total) < costs[other]:
                    costs[other], labels[other], arrivals = total, labels[voxel], arrivals + 1
                    heapq.heappush(queue, (total, arrivals, other))
