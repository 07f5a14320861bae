"""Runs the counter over an image, patch by patch, at the scale that suits its objects."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from segtool.core.source import Box, Page
from segtool.jobs.counting.network.inputs import Tones, input_pairs, opponent_planes
from segtool.kernels.blocks import block_stats
from segtool.kernels.histogram import look_up
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.kernels.regions import extend_region
from segtool.kernels.smoothing import blur
from segtool.methods.automatic.networks import Layers
from segtool.methods.automatic.segmenters import sigmoid_table
from segtool.methods.automatic.u_net import run_u_net
from segtool.methods.result import InstanceMaps
from segtool.pipeline.splitting import split_objects

_STEP = 16  # pixels to one position of the deepest level
# These two are in pixels as the network sees them.
_PATCH, _HALO = 1100, 64
_LARGEST_PATCH = 2048  # pixels of the image
_SURE_INSIDE, _SURE_CORE = 0.8, 0.6  # an object's mean probability, and the peak of its distance
_OF_THE_TYPICAL = 0.9  # where the typical object is less sure, that is the measure
_BARE = 0.03  # of the span of the tones: a patch with less contrast is empty glass
_WEIGHT_RANGE = 1.5  # added to the logits by a --weight of 1


class Sight(NamedTuple):
    """The opponent planes of a page or of a part of it, and where they count."""

    planes: Sequence[np.ndarray]
    valid: np.ndarray | None

    @classmethod
    def of(cls, page: Page, in_color: bool) -> "Sight":
        valid = page.valid
        if in_color and page.is_color:
            planes = opponent_planes(np.dstack(page.channels))
        elif page.pixels.dtype in (np.uint8, np.uint16):
            planes = [page.pixels]  # floats would hold the same values, in more memory
        else:
            planes = opponent_planes(page.pixels)
        if page.pixels.dtype.kind == "f" and not (is_finite := np.isfinite(sum(planes))).all():
            valid = is_finite if valid is None else valid & is_finite
        if valid is not None:
            planes = [extend_region(p, valid) if valid.any() else np.zeros_like(p) for p in planes]
        return cls(planes if any(each.any() for each in planes[1:]) else planes[:1], valid)

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.planes[0].shape)

    def part(self, box: Box) -> "Sight":
        valid = None if self.valid is None else self.valid[box.slices]
        return Sight([plane[box.slices] for plane in self.planes], valid)

    def turned(self) -> "Sight":
        valid = None if self.valid is None else np.rot90(self.valid)
        return Sight([np.ascontiguousarray(np.rot90(plane)) for plane in self.planes], valid)

    def zoomed(self, zoom: float) -> "Sight":
        shape = [max(round(side * zoom), 1) for side in self.box.shape]
        valid = None if self.valid is None else _resized(self.valid * np.uint8(255), shape) > 127
        planes = (plane.astype(np.float32, copy=False) for plane in self.planes)
        return Sight([_resized(plane, shape) for plane in planes], valid)


def _resized(plane: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    if plane.shape == tuple(shape):
        return plane
    return np.asarray(
        Image.fromarray(plane).resize((shape[1], shape[0]), Image.Resampling.BILINEAR)
    )


def predict(layers: Layers, sight: Sight, tones: Tones) -> np.ndarray:
    """Return the counter's four maps, in fixed point. What is not valid is beyond the image."""
    height, width = sight.box.shape
    margins = (0, -height % _STEP), (0, -width % _STEP)
    planes = [np.pad(plane, margins, "edge") for plane in sight.planes]
    pairs = input_pairs(planes, tones)
    pairs[:, height + 1 :] = pairs[:, :, 2 * width + 2 :] = 0
    if sight.valid is not None:
        pairs[:, 1 : height + 1, 2 : 2 * width + 2] *= sight.valid.repeat(2, 1)
    maps = run_u_net(layers, pairs, *planes[0].shape)[:, :height, :width]
    if sight.valid is not None:
        maps[0][~sight.valid] = -8 * FIXED_POINT_ONE
    return maps


def as_probability(logits: np.ndarray) -> np.ndarray:
    """Return levels from 0 to 255."""
    return look_up(sigmoid_table(), np.ascontiguousarray(logits).view(np.uint16))


class Counter(NamedTuple):
    """The network, set up for one image."""

    layers: Layers
    zoom: float
    tones: Tones
    weight: float = 0
    in_color: bool = True

    def patch_size(self, shape: tuple[int, int]) -> int:
        """Return the side of the patches, such that the last one is no sliver."""
        count = math.ceil(max(shape) / min(_PATCH / self.zoom, _LARGEST_PATCH))
        return -(-max(shape) // count)

    @property
    def halo(self) -> int:
        return min(math.ceil(_HALO / self.zoom), _LARGEST_PATCH // 2)

    def find(self, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
        """Return the mask of the objects and their distance map, at the size of the image."""
        mask, distance = np.empty(sight.box.shape, np.bool_), np.empty(sight.box.shape, np.uint8)
        for box in sight.box.tiles(self.patch_size(sight.box.shape)):
            outer = box.grown(self.halo).inside(sight.box)
            found = self.find_in_patch(sight.part(outer))
            mask[box.slices], distance[box.slices] = (each[box.slices_in(outer)] for each in found)
        return mask, distance

    def find_in_patch(self, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
        zoomed = sight.zoomed(self.zoom)
        if max(map(_greatest_contrast, zoomed.planes)) < _BARE * self.tones.span:
            return np.zeros(sight.box.shape, np.bool_), np.zeros(sight.box.shape, np.uint8)
        logits = predict(self.layers, zoomed, self.tones)
        shift = round(self.weight * _WEIGHT_RANGE * FIXED_POINT_ONE)
        inside, distance = (as_probability(each + np.int16(shift)) for each in logits[:2])
        distance = (blur(distance, 1.0) + 0.5).astype(np.uint8)
        inside[_doubtful_pixels(inside, distance)] = 0
        mask, distance = (_resized(each, sight.box.shape) for each in (inside, distance))
        return (mask > 127) if sight.valid is None else (mask > 127) & sight.valid, distance


def _greatest_contrast(plane: np.ndarray) -> float:
    blocks = block_stats(plane)
    return float(blocks.high.max() - blocks.low.min())


def _doubtful_pixels(inside: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return the pixels of the objects in which the network has little confidence."""
    mask = inside > 127
    labels = split_objects(mask, InstanceMaps(distance), 0)
    owners = labels[mask] - 1
    if not (areas := np.bincount(owners)).size:
        return mask
    means, peaks = np.bincount(owners, inside[mask]) / areas, np.zeros(areas.size, np.uint8)
    np.maximum.at(peaks, owners, distance[mask])
    is_doubtful = np.zeros(areas.size, np.bool_)
    for values, sure in ((means, _SURE_INSIDE), (peaks, _SURE_CORE)):
        is_doubtful |= values < min(255 * sure, _OF_THE_TYPICAL * np.average(values, weights=areas))
    mask[mask] = is_doubtful[owners]
    return mask
