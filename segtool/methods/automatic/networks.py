"""Runs the trained networks. `training/networks.py` defines the same layers, by the same names."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from segtool.kernels.bands import in_tiles
from segtool.kernels.blocks import BLOCK
from segtool.kernels.convolution import LANES, Layer, Planes, add_doubled
from segtool.kernels.network_io import FIXED_POINT_ONE, head_to_logits
from segtool.methods.automatic.inputs import Inputs

WEIGHTS = Path(__file__).with_name("weights")
TILE = 256, 512  # its finest planes stay in the cache
_MARGIN = BLOCK  # more than the finest two levels reach, so that tiles leave no seams
_COARSEST = 16  # pixels to one place of the deepest level
Layers = dict[str, Layer]
Box = tuple[int, int, int, int]  # top, left, height and width


@cache
def load(network: str, part: str) -> Layers:
    with np.load(WEIGHTS / f"{network}.npz", allow_pickle=False) as arrays:
        names = {key.rpartition(".")[0] for key in arrays if key.startswith(f"{part}.")}
        return {
            name.partition(".")[2]: Layer(arrays[f"{name}.weight"], arrays[f"{name}.bias"])
            for name in names
        }


def as_planes(values: np.ndarray) -> Planes:
    return Planes.of(np.rint(values * FIXED_POINT_ONE))


def predict_logits(network: str, inputs: Inputs) -> np.ndarray:
    """How sure the network is that each pixel is object, in 16 bits, where 1.0 is `ONE`.

    The two finest levels run in tiles. Only the coarser ones, 6 bytes a pixel, are ever whole.
    """
    layers = load(network, "detail")
    height, width = (-(-size // _COARSEST) * _COARSEST for size in inputs.image.shape)
    tiles = [
        (top, left, min(TILE[0], height - top), min(TILE[1], width - left))
        for top, left in product(range(0, height, TILE[0]), range(0, width, TILE[1]))
    ]

    def around(tile: Box) -> Box:
        top, left = max(tile[0] - _MARGIN, 0), max(tile[1] - _MARGIN, 0)
        bottom = min(tile[0] + tile[2] + _MARGIN, height)
        return top, left, bottom - top, min(tile[1] + tile[3] + _MARGIN, width) - left

    quarter = Planes.zeros(layers["down1"].groups, height // 4, width // 4)

    kept: dict[Box, np.ndarray] = {}

    def go_down(tile: Box) -> None:
        box = around(tile)
        channels = inputs.channels(*box)
        if len(channels) == 1:  # there is room to keep one pair for the way back
            kept[tile] = channels
        part = layers["down1"](layers["stem"].on_pixels(channels, *box[2:]), 2)
        quarter.inside[:, *_slices(tile, 4)] = part.inside[:, *_slices(tile, 4, box)]

    in_tiles(go_down, tiles)
    eighth = _coarse_levels(
        layers, quarter, _context(load(network, "context"), inputs.overview), inputs
    )
    out = np.empty((height, width), np.int16)

    def go_up(tile: Box) -> None:
        box = around(tile)
        channels = kept.pop(tile) if tile in kept else inputs.channels(*box)
        x = _upsample(layers, 2, _cut(eighth, box, 8), _cut(quarter, box, 4))
        x = _upsample(layers, 1, x, layers["stem"].on_pixels(channels, *box[2:]))
        head, part = layers["head"](x, relu=False).data[0], np.empty(box[2:], np.int16)
        head_to_logits(head.reshape(len(head), -1), channels[0], part)
        out[_slices(tile, 1)] = part[_slices(tile, 1, box)]

    in_tiles(go_up, tiles)
    return out[: inputs.image.shape[0], : inputs.image.shape[1]]


def _slices(box: Box, unit: int, within: Box = (0, 0, 0, 0)) -> tuple[slice, slice]:
    top, left = (box[0] - within[0]) // unit, (box[1] - within[1]) // unit
    return slice(top, top + box[2] // unit), slice(left, left + box[3] // unit)


def _cut(planes: Planes, box: Box, unit: int) -> Planes:
    part = Planes.zeros(len(planes.data), box[2] // unit, box[3] // unit)
    part.inside[:] = planes.inside[:, *_slices(box, unit)]
    return part


def _upsample(layers: Layers, level: int, deep: Planes, skip: Planes) -> Planes:
    add_doubled(skip, layers[f"side{level}"](deep, relu=False))
    return layers[f"up{level}"](skip)


def _coarse_levels(layers: Layers, quarter: Planes, context: Planes, inputs: Inputs) -> Planes:
    eighth = layers["down2"](quarter, 2)
    places = inputs.overview_places(0, 0, BLOCK * eighth.height, BLOCK * eighth.width)
    eighth.inside[:] += context.inside.reshape(len(context.data), -1, LANES).take(places, 1)
    eighth = layers["mix"](eighth)
    deep = layers["down3"](eighth, 2)
    deep.data[:] += layers["deep2"](layers["deep1"](deep)).data
    return _upsample(layers, 3, deep, eighth)


def _context(layers: Layers, overview: np.ndarray) -> Planes:
    skips = [layers["stem"](as_planes(overview))]
    for level in range(1, 5):
        x = layers[f"down{level}"](skips[-1], 2)
        skips.append(layers["mix"](x) if level == 2 else x)
    x, summary = skips.pop(), Planes.zeros(len(x.data), 1, 1)
    summary.inside[:] = np.rint(x.inside.mean((1, 2), keepdims=True))
    x.inside[:] += layers["summary"](summary, relu=False).inside
    x = layers["deep"](x)
    for level in range(4, 0, -1):
        x = _upsample(layers, level, x, skips.pop())
    return layers["head"](x, relu=False)


def class_scores(classifier_crops: np.ndarray) -> np.ndarray:
    """The chooser's scores for dark writing, bright writing, dark objects and bright objects."""
    pooled = []
    for number, crop in enumerate(classifier_crops):
        x, layers = as_planes(crop), load("choice", f"trunk{number}")
        for name in ("stem", "down2", "mix", "down3", "down4"):
            x = layers[name](x, 1 if name == "mix" else 2)
        pooled += [x.inside.mean((1, 2)).ravel(), x.inside.max((1, 2)).ravel()]
    layers = load("choice", "verdict")
    x = layers["mix"](Planes.of(np.rint(np.concatenate(pooled))[:, None, None]))
    return layers["head"](x, relu=False).inside.ravel()[:4] / FIXED_POINT_ONE
