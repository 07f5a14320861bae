"""Compares the answer of the counter with that of `blobs`, or with a second look."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.jobs.counting.network.inputs import measure_tones
from segtool.jobs.counting.network.model_file import layers_of
from segtool.jobs.counting.network.prediction import Counter, Sight
from segtool.jobs.counting.network.sizing import busiest_box, estimate_size, zoom_for
from segtool.jobs.counting.options import CountConfig
from segtool.kernels.components import Components
from segtool.kernels.extents import label_areas
from segtool.kernels.morphology import dilate
from segtool.kernels.smoothing import shrink
from segtool.methods.result import InstanceMaps
from segtool.pipeline.splitting import split_objects
from segtool.scoring.instances import evaluate_instances

SAME_OBJECTS = 0.8  # an agreement from which `blobs` has found the counter's objects
UNCERTAIN = 0.85
NEARLY_ALL = 0.9
SHAKY = 0.7  # between two looks of the counter
_SECOND_ZOOM = 1.25
_SECOND_SIDE = 384  # pixels as the network sees them: the part that gets a second look
_TOO_SMALL = 0.4  # of the diameter for which the counter is set up
FAR_LARGER = 2.5  # diameters
_SEEN, _FULL = 0.5, 0.55  # an IoU, and a share of the area
_DOT = 50  # pixels
_MANY = 0.15  # of an answer's objects
_RIM = 5  # pixels: the width of the window in which an object's surroundings are taken
Pair = tuple[np.ndarray, np.ndarray]  # two labelings of one image


def sees_color(config: CountConfig) -> bool:
    return config.channel == "luma"


def set_up_counter(
    sights: Sequence[Sight], sizes: Calibration | None, config: CountConfig
) -> tuple[Counter, float, float]:
    """Return the counter for the image of which these are parts, and both of its diameters."""
    layers = layers_of(config.counter)
    if config.diameter:
        diameter = larger = config.diameter.in_pixels(sizes)
    elif config.counter:
        diameter = larger = config.counter.diameter
    else:
        diameter, larger = estimate_size(layers, sights)
    zoom = zoom_for(diameter)
    tones = measure_tones([sight.zoomed(min(zoom, 1)).planes for sight in sights])
    return (
        Counter(layers, zoom, tones, config.parameters["weight"], sees_color(config)),
        diameter,
        larger,
    )


def darkness(gray: np.ndarray, mask: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return the sums that `are_dark` needs. In a mosaic, the rims are the walls of the cells."""
    step = np.s_[:: 1 + (gray.size >> 21), ::2]
    core = (mask & (distance > 100))[step]
    rim = (~mask | (distance < 40))[step] & (dilate(mask.view(np.uint8), _RIM) > 0)[step]
    return np.array([[gray[step][part].sum(dtype=float), part.sum()] for part in (core, rim)])


def are_dark(sums: np.ndarray) -> bool:
    (core, core_pixels), (rim, rim_pixels) = sums
    return bool(core * rim_pixels <= rim * core_pixels)


class Match(NamedTuple):
    """How far two labelings have the same objects, from 0 to 1."""

    f1: float
    of_first: float  # the share of its objects that the other has too
    of_second: float


def match_of(pairs: Sequence[Pair]) -> Match:
    matched = first = second = 0.0
    for pair in pairs:
        scores = evaluate_instances(*pair)
        first, second = first + scores.count, second + scores.true_count
        matched += scores.f1 / 200 * (scores.count + scores.true_count)
    f1 = 2 * matched / (first + second) if first + second else 1.0
    return Match(float(f1), matched / max(first, 1), matched / max(second, 1))


def agreement_of(pairs: Sequence[Pair]) -> float:
    return match_of(pairs).f1


def with_smaller_kind(
    counter: Counter, sight: Sight, labels: np.ndarray, own: np.ndarray, diameter: float
) -> Pair:
    """Return `labels` and the counter's `own`, with any objects that were too small for it.

    They are added only if it does find them when it looks at their scale.
    """
    sizes = np.sqrt(label_areas(labels) * 4 / np.pi)
    is_small = (sizes < _TOO_SMALL * diameter) & ~lies_in(labels, own > 0, 0.1)
    is_small[0] = False
    if is_small.sum() < max(_MANY * sizes.size, 3):
        return labels, own
    zoom, small = zoom_for(float(np.median(sizes[is_small]))), labels * is_small[labels]
    box = busiest_box((small > 0).view(np.uint8), round(_SECOND_SIDE / zoom))
    mask, seen = counter._replace(zoom=zoom).find(sight.part(box))[0], small[box.slices]
    is_found = lies_in(seen, mask).sum() >= SAME_OBJECTS * (np.unique(seen).size - 1)
    return labels, np.where(small > 0, small + own.max(), own) if is_found else own


def are_wholes(labels: np.ndarray, fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Return whether the counter sees `labels` from afar, and from near only specks on them.

    That tells a large particle with its lettering from a colony that is full of cells.
    """
    found, seen = labels > 0, coarse > 0
    is_seen = np.count_nonzero(found & seen) > _SEEN * np.count_nonzero(found | seen)
    return bool(is_seen and np.count_nonzero(found & (fine > 0)) < _FULL * np.count_nonzero(found))


def has_all_dots(labels: np.ndarray, own: np.ndarray) -> bool:
    """Return whether `labels` has the counter's dots and more. Their outlines say little."""
    areas = label_areas(own)[1:]
    if not areas.size or np.median(areas) > _DOT or labels.max() < (1 + _MANY) * areas.size:
        return False
    shared = lies_in(own, labels > 0).sum(), lies_in(labels, own > 0, 0).sum()
    return bool(min(shared) >= NEARLY_ALL * areas.size)


def has_a_mesh(labels: np.ndarray, others: np.ndarray, diameter: float) -> bool:
    """Return whether one answer has a net of thin lines, such as a grid, that the other has not."""
    parts = Components(labels > 0)  # splitting may have cut the net to pieces
    left, top, right, bottom = parts.boxes()
    is_open = (np.minimum(right - left, bottom - top) > 5 * diameter) & (
        parts.areas() < 0.3 * (right - left) * (bottom - top)
    )
    return bool((is_open & (2 * parts.counts(others > 0) < parts.areas())).any())


def has_color_contrast(sight: Sight) -> bool:
    """Objects may differ from their ground by color alone, and then gray shows only noise."""
    floor = 0.15 * float(np.abs(sight.planes[0][::4, ::4]).mean())
    return any(
        np.ptp(shrink(plane, 4)) > max(3 * np.diff(plane[::4].astype(np.float32)).std(), floor)
        for plane in sight.planes[1:]
    )


def second_look(
    counter: Counter, sight: Sight, labels: np.ndarray, aside: np.ndarray, config: CountConfig
) -> tuple[np.ndarray, np.ndarray]:
    """Find the objects of the busiest part again, turned and enlarged. Return both labelings.

    What has been set `aside` is left out of both.
    """
    box = busiest_box((labels > 0).view(np.uint8), round(_SECOND_SIDE / counter.zoom))
    mask, distance = counter._replace(zoom=counter.zoom * _SECOND_ZOOM).find(
        sight.part(box).turned()
    )
    maps = InstanceMaps(distance if config.split else mask.view(np.uint8))
    again = np.rot90(split_objects(mask, maps, config.split_strength), -1)
    return labels[box.slices], again * ~lies_in(again, aside[box.slices] > 0)[again]


def lies_in(labels: np.ndarray, place: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Return for each label from 0 whether over a `share` of it lies in a place."""
    areas = label_areas(labels)
    return (np.bincount(labels[place], minlength=areas.size) > share * areas) & (
        np.arange(areas.size) > 0
    )


def uncertainty(agreement: float, diameter: float, config: CountConfig) -> str:
    advice = (
        "teach the model an image like it with `segtool train --for count`"
        if config.counter
        else f"run `segtool count` with the objects' --diameter (it took {diameter:.0f} pixels), "
        "or with a --model from `segtool train --for count`"
    )
    return (
        f"two answers agree on only {agreement:.0%} of its objects, so the count is unsure; "
        f"look at the overlay, and if it is wrong, {advice}"
    )
