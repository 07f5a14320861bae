"""Cuts batches of random crops from labeled images."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.kernels.smoothing import shrink
from segtool.learning.targets import Targets
from segtool.methods.automatic.inputs import OVERVIEW, Inputs
from segtool.methods.statistics import grids

CROP = 128  # pixels on a side


class Example(NamedTuple):
    """A labeled image. Its targets are padded to whole blocks, and to at least one crop."""

    inputs: Inputs
    targets: Targets
    overview_targets: np.ndarray  # the truth, the weight and the distance, at the overview's size
    interest: np.ndarray  # the cumulative probability that a crop is taken around each block


class Batch(NamedTuple):
    overviews: np.ndarray  # by image, row, column and channel
    overview_targets: np.ndarray
    channels: np.ndarray  # by crop, row, column and channel
    indices: np.ndarray  # for each block of each crop, its index among all the overviews' pixels
    targets: np.ndarray  # by crop, field of `Targets`, row and column
    has_instances: np.ndarray  # for each crop


def make_example(inputs: Inputs, targets: Targets) -> Example:
    truth, weight = shrink(targets.truth, BLOCK) / 255, shrink(targets.weight, BLOCK)
    labeled = shrink(targets.weight > 0, BLOCK)
    distance = -np.ones_like(truth) if targets.distance is None else shrink(targets.distance, BLOCK)
    overview = [grids.adaptive_pool(grid, OVERVIEW) for grid in (truth, labeled, distance / 255)]
    # Crops come from outlines, from the insides of large objects, and from anywhere.
    groups = (
        (0.5, weight * ((truth > 0.005) & (truth < 0.98))),
        (0.12, labeled * (grids.minimum_filter(truth, 3) > 0.9)),
        (0.38, labeled + 1e-6),
    )
    interest = np.cumsum(sum(fraction * grid / max(grid.sum(), 1e-9) for fraction, grid in groups))
    padding = [(0, max(CROP - size, -size % BLOCK)) for size in targets.truth.shape]
    padded = (None if image is None else np.pad(image, padding, "edge") for image in targets)
    return Example(inputs, Targets._make(padded), np.array(overview), interest / interest[-1])


def dihedral(array: np.ndarray, number: int) -> np.ndarray:
    """Return one of the eight rotations and reflections of the last two axes."""
    return np.rot90(array[..., ::-1] if number > 3 else array, number, (-2, -1))


def random_batch(rng: np.random.Generator, examples: list[Example], crops: int) -> Batch:
    """Take `crops` from each example, all under one random rotation or reflection of it."""
    rows: list[list[np.ndarray]] = [[] for _ in Batch._fields]
    overviews, overview_targets, channels, indices, targets, has_instances = rows
    for number, example in enumerate(examples):
        inputs, turn = example.inputs, int(rng.integers(8))
        overviews.append(dihedral(inputs.overview, turn).transpose(1, 2, 0))
        overview_targets.append(dihedral(example.overview_targets, turn))
        new_index = np.argsort(dihedral(np.arange(OVERVIEW**2).reshape(OVERVIEW, -1), turn), None)
        for _ in range(crops):
            top, left = _random_corner(rng, example)
            pairs = inputs.channels(top, left, CROP, CROP)[:, 1 : CROP + 1, 2:-2]
            channels.append(dihedral(pairs.view(np.int32), turn).transpose(1, 2, 0))
            local = new_index[inputs.overview_indices(top, left, CROP, CROP)]
            indices.append(dihedral(local, turn) + number * OVERVIEW**2)
            planes = np.zeros((len(example.targets), CROP, CROP), np.uint8)
            for plane, image in zip(planes, example.targets, strict=True):
                plane[:] = 0 if image is None else image[top : top + CROP, left : left + CROP]
            targets.append(dihedral(planes, turn))
            has_instances.append(np.array(example.targets.distance is not None))
    batch = Batch._make(np.ascontiguousarray(np.stack(row)) for row in rows)
    return batch._replace(channels=batch.channels.view(np.int16) * np.float32(1 / FIXED_POINT_ONE))


def _random_corner(rng: np.random.Generator, example: Example) -> tuple[int, int]:
    index = int(np.searchsorted(example.interest, rng.random()))
    center, reach = divmod(index, example.inputs.maps.shape[2]), CROP // BLOCK
    top, left = (
        BLOCK * min(max(block - int(rng.integers(2, reach - 2)), 0), size // BLOCK - reach)
        for block, size in zip(center, example.targets.truth.shape, strict=True)
    )
    return top, left
