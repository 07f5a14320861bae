"""Random crops of images with numbered objects, at the scale at which the counter works."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.jobs.counting.network.inputs import (
    CHANNELS,
    OBJECT_SIZE,
    Tones,
    input_pairs,
    measure_tones,
    opponent_planes,
)
from segtool.kernels.compiling import kernel
from segtool.kernels.distance import distance_transform
from segtool.kernels.morphology import dilate
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.kernels.smoothing import blur
from segtool.methods.automatic.sizing import downscale

CROP = 128  # pixels
UNLABELED = -1  # in labels: either answer is right
_OUTSIDE = -2  # likewise, beyond the edge of the image
_LONG = 1.5  # an object's size is at most this many times its width


class Batch(NamedTuple):
    channels: np.ndarray  # by crop, row, column and channel
    targets: np.ndarray  # the counter's four maps, and the weights of the first and the next two


class Variety(NamedTuple):
    """How often a crop is changed in each way. What users teach is changed less."""

    any_size: float  # so that the counter can tell the size of objects at any scale
    inverted: float
    recolored: float
    degraded: float


@dataclass(frozen=True)
class Example:
    """An image with numbered objects, and what the crops need to know of each object."""

    pyramid: list[np.ndarray]  # the opponent planes at 1, 1/2, 1/4 and so on of the size
    tones: Tones
    labels: np.ndarray
    distance: np.ndarray  # from an object's outline; 255 at its deepest pixel
    sizes: np.ndarray  # by label
    centers: np.ndarray  # the row and column of some pixel of each object
    size: float  # of the typical object


def make_example(image: np.ndarray, labels: np.ndarray) -> Example:
    labels = labels.astype(np.int32)
    inside = labels > 0
    depths = (
        distance_transform(inside & ~_contacts(labels))[inside] + 0.5 * _contacts(labels)[inside]
    )
    numbers = labels[inside]
    areas = np.bincount(numbers, minlength=1)
    deepest = np.ones(areas.size, np.float32)
    np.maximum.at(deepest, numbers, depths)
    distance = np.zeros(labels.shape, np.uint8)
    distance[inside] = 255 * depths / deepest[numbers]
    sizes = np.maximum(np.minimum(2 * np.sqrt(areas / np.pi), _LONG * 2 * deepest), 1)
    places = np.zeros(areas.size, np.intp)
    is_deepest = depths >= deepest[numbers]
    places[numbers[is_deepest]] = np.flatnonzero(inside)[is_deepest]
    size = typical_size(sizes[areas > 0]) if numbers.size else OBJECT_SIZE
    pyramid = [np.stack(opponent_planes(image))]
    while min(pyramid[-1].shape[1:]) >= 32 and len(pyramid) < 6:
        pyramid.append(np.stack([downscale(plane, 2) for plane in pyramid[-1]]))
    level = min(max(round(math.log2(size / OBJECT_SIZE)), 0), len(pyramid) - 1)
    centers = np.column_stack(np.unravel_index(places[areas > 0], labels.shape))
    tones = measure_tones([list(pyramid[level])])
    return Example(pyramid, tones, labels, distance, sizes.astype(np.float32), centers, size)


def typical_size(sizes: np.ndarray) -> float:
    """Return the median size, weighted by size so that crumbs have little say."""
    sizes = np.sort(sizes)
    return float(sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)])


def _contacts(labels: np.ndarray) -> np.ndarray:
    touching = np.zeros(labels.shape, np.bool_)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differs = (labels[here] != labels[there]) & (labels[here] > 0) & (labels[there] > 0)
        touching[here] |= differs
        touching[there] |= differs
    return touching


def random_batch(rng: np.random.Generator, examples: Iterable[Example], variety: Variety) -> Batch:
    crops = [_random_crop(rng, example, variety) for example in examples]
    return Batch(*map(np.stack, zip(*crops, strict=True)))


def _random_crop(
    rng: np.random.Generator, example: Example, variety: Variety
) -> tuple[np.ndarray, np.ndarray]:
    octaves = rng.uniform(-3.4, 2.4) if rng.random() < variety.any_size else rng.normal(0.05, 0.45)
    zoom = min(OBJECT_SIZE / example.size * 2**octaves, 3)
    zoom = max(zoom, min(0.55 * CROP / max(example.labels.shape), 1))
    level = min(max(int(0.35 - math.log2(zoom)), 0), len(example.pyramid) - 1)
    planes = np.empty((len(example.pyramid[0]), CROP, CROP), np.float32)
    labels, distance = np.empty((CROP, CROP), np.int32), np.empty((CROP, CROP), np.float32)
    placement = _random_placement(rng, example, zoom)
    _resample(
        example.pyramid[level],
        0.5**level,
        example.labels,
        example.distance,
        placement,
        planes,
        labels,
        distance,
    )
    pairs = input_pairs(*_varied(rng, planes, example.tones, variety))
    inner = pairs[:, 1 : CROP + 1, 2 : 2 * CROP + 2].reshape(-1, CROP, CROP, 2)
    channels = inner.transpose(1, 2, 0, 3).reshape(CROP, CROP, CHANNELS)
    scale = (labels != _OUTSIDE)[..., None] * np.float32(1 / FIXED_POINT_ONE)
    return channels * scale, _targets(labels, distance, example.sizes * np.float32(zoom))


def _random_placement(rng: np.random.Generator, example: Example, zoom: float) -> np.ndarray:
    """Return the affine map from a crop's pixels to the image's. Most crops show an object."""
    shape, reach = np.array(example.labels.shape), CROP / 2 / zoom
    center = rng.random(2) * shape
    if len(example.centers) and rng.random() < 0.7:
        center = (
            example.centers[rng.integers(len(example.centers))]
            + rng.uniform(-reach, reach, 2) * 0.8
        )
    margin = np.minimum(0.9 * reach, shape / 2)
    center = np.clip(center, margin, shape - margin)
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
    stretch = 2 ** rng.normal(0, 0.1)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    matrix = turn * [stretch, rng.choice((-1, 1)) / stretch] / zoom
    return np.column_stack([matrix, center - matrix.sum(1) * CROP / 2])


@kernel
def _resample(
    source: np.ndarray,
    reduction: float,
    source_labels: np.ndarray,
    source_distance: np.ndarray,
    placement: np.ndarray,
    planes: np.ndarray,
    labels: np.ndarray,
    distance: np.ndarray,
) -> None:
    height, width = source_labels.shape
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            y = placement[0, 0] * row + placement[0, 1] * column + placement[0, 2]
            x = placement[1, 0] * row + placement[1, 1] * column + placement[1, 2]
            is_inside = 0 <= y < height and 0 <= x < width
            labels[row, column] = source_labels[int(y), int(x)] if is_inside else _OUTSIDE
            distance[row, column] = _bilinear(source_distance, y, x) / 255
            for k in range(len(planes)):
                planes[k, row, column] = _bilinear(source[k], y * reduction, x * reduction)


@kernel
def _bilinear(plane: np.ndarray, y: float, x: float) -> float:
    y, x = min(max(y - 0.5, 0), plane.shape[0] - 1), min(max(x - 0.5, 0), plane.shape[1] - 1)
    top, left = int(y), int(x)
    bottom, right = min(top + 1, plane.shape[0] - 1), min(left + 1, plane.shape[1] - 1)
    down, across = y - top, x - left
    upper = plane[top, left] * (1 - across) + plane[top, right] * across
    lower = plane[bottom, left] * (1 - across) + plane[bottom, right] * across
    return upper * (1 - down) + lower * down


def _varied(
    rng: np.random.Generator, planes: np.ndarray, tones: Tones, variety: Variety
) -> tuple[list[np.ndarray], Tones]:
    """Return a crop under other light, colors and noise, and the tones that go with it."""
    middle, span = (tones.low + tones.high) / 2, tones.span
    gray = (planes[0] - np.float32(middle)) * np.float32(1 / span)
    colors = planes[1:] * np.float32(1 / span)
    if rng.random() < variety.degraded:  # as a change of gamma does
        gray = gray + np.float32(rng.uniform(-0.5, 0.5)) * np.minimum(gray * gray, 0.5)
    if rng.random() < variety.recolored:
        colors = _recolored(rng, gray, colors)
    if rng.random() < variety.inverted:
        gray, colors = -gray, -colors
    varied = [gray, *colors]
    if rng.random() < variety.degraded / 2:
        sigma = rng.uniform(0.6, 1.6)
        varied = [blur(plane, sigma) for plane in varied]
    if rng.random() < variety.degraded:
        noise = rng.standard_normal(gray.shape, np.float32)
        noise = 2 * blur(noise, rng.uniform(0.6, 1.2)) if rng.random() < 0.4 else noise
        varied[0] = varied[0] + noise * np.float32(0.012 * 10 ** rng.random())
    if rng.random() < variety.degraded / 2:
        down, across = rng.normal(0, 0.2, (2, 1)) * np.linspace(-1, 1, CROP)
        varied[0] = varied[0] + np.add.outer(down, across).astype(np.float32)
    shift, half = rng.normal(0, 0.12), 0.5 * 2 ** rng.normal(0, 0.4)
    return varied, Tones(shift - half, shift + half, 0)


def _recolored(rng: np.random.Generator, gray: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Tint a gray crop. Take the color out of another, or turn its hues."""
    if not len(colors):
        if rng.random() < 0.6:
            return colors
        tint, cast = rng.normal(0, 1, (2, 2, 1, 1)).astype(np.float32)
        return tint * (gray + np.float32(rng.choice((-0.5, 0.5)))) + cast * np.float32(0.3)
    if rng.random() < 0.35:
        return colors[:0]
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else rng.normal(0, 0.4)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    turned = np.tensordot(turn * 2 ** rng.normal(0, 0.5), colors, 1)
    return (turned + rng.normal(0, 0.15, (2, 1, 1))).astype(np.float32)


def _targets(labels: np.ndarray, distance: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    inside, numbers = labels > 0, np.maximum(labels, 0)
    # Objects that only a hairline parts are in contact too, since a mask may bridge it.
    largest = dilate(numbers, 3)
    smallest = len(sizes) - dilate((len(sizes) - numbers) * inside, 3)
    contact = largest > smallest
    # A small object counts for more than its pixels, and so does the background just around it.
    worth = np.clip(OBJECT_SIZE / sizes, 0.4, 2.5).astype(np.float32)
    worth[0] = 0.8
    weight = worth[largest] * (labels >= 0)
    near_contact = dilate(contact.view(np.uint8), 5)
    shape_weight = weight * (np.float32(0.1) + (largest > 0) * np.float32(0.9) + near_contact)
    octaves = np.log2(sizes / OBJECT_SIZE)[numbers]
    return np.stack([inside, distance * inside, contact, octaves, weight, shape_weight], dtype="f4")
