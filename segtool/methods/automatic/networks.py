"""Runs trained networks on the kernels. `learning/networks.py` defines the same layers by name."""

from collections.abc import Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from segtool.kernels.bands import in_tiles
from segtool.kernels.blocks import BLOCK
from segtool.kernels.convolution import Layer
from segtool.kernels.network_io import FIXED_POINT_ONE, head_to_logits
from segtool.kernels.planes import Planes
from segtool.methods.automatic.inputs import Inputs
from segtool.methods.automatic.layers import LayerWeights, from_arrays
from segtool.methods.automatic.weights_digest import WEIGHTS
from segtool.methods.statistics import grids

TILE = 384, 848  # large, so that margins cost little, and with them it fills whole runs
_MARGIN = BLOCK  # more than the two finest levels reach, so that tiles leave no seams
_COARSEST = 16  # pixels to one position of the deepest level
_SMALL_CACHE = 1 << 24  # bytes of inputs that are always kept for the decoder
_REACHES = 1, 2, 10  # blocks around a marked one, for the fields of `_Needed` after the first
_BACKGROUND = -16 * FIXED_POINT_ONE  # the logit of a block without marks
Layers = dict[str, Layer]
Network = dict[str, Layers]  # by part, such as "detail" and "context"
Box = tuple[int, int, int, int]  # top, left, height and width


class Prediction(NamedTuple):
    """Logits in 16 bits, where 1.0 is `FIXED_POINT_ONE`."""

    logits: np.ndarray  # that a pixel is object
    instances: np.ndarray | None  # two planes: of the distance map, and of contacts


def build_network(weights: Mapping[str, LayerWeights]) -> Network:
    network: Network = {}
    for full_name, layer in weights.items():
        part, _, name = full_name.partition(".")
        network.setdefault(part, {})[name] = Layer(*layer)
    return network


def built_in_weights(name: str, folder: Path = WEIGHTS) -> dict[str, LayerWeights]:
    with np.load(folder / f"{name}.npz", allow_pickle=False) as arrays:
        return from_arrays(arrays)


@cache
def built_in(name: str, folder: Path = WEIGHTS) -> Network:
    """Return "pages", "objects" or "choice", or a network from a job's own `folder`."""
    return build_network(built_in_weights(name, folder))


class _Needed(NamedTuple):
    """The blocks in which the layers are run. Each filter widens them for the layers before it."""

    logits: np.ndarray
    fine: np.ndarray  # for the decoder's other layers at a half and a quarter of the size
    coarse: np.ndarray  # for its layers below those
    encoded: np.ndarray

    @classmethod
    def of(cls, marked: np.ndarray | None, height: int, width: int) -> "_Needed":
        logits = np.full((height // BLOCK, width // BLOCK), marked is None)
        if marked is None:
            return cls(logits, logits, logits, logits)
        logits[: len(marked), : marked.shape[1]] = marked
        return cls(logits, *(grids.maximum_filter(logits, 2 * reach + 1) for reach in _REACHES))


def predict(
    network: Network, inputs: Inputs, instances: bool = False, marked: np.ndarray | None = None
) -> Prediction:
    """Run a segmenter. Only one that has the outputs for it can predict `instances`.

    The two finest levels run in tiles. Only the coarser ones, a few bytes a pixel, are whole.
    With a grid of the `marked` blocks, only those get their logits, and the others are background.
    """
    layers = network["detail"]
    height, width = (-(-size // _COARSEST) * _COARSEST for size in inputs.image.shape)
    tiles = [
        (top, left, min(TILE[0], height - top), min(TILE[1], width - left))
        for top, left in product(range(0, height, TILE[0]), range(0, width, TILE[1]))
    ]

    def with_margin(tile: Box) -> Box:
        top, left = max(tile[0] - _MARGIN, 0), max(tile[1] - _MARGIN, 0)
        bottom = min(tile[0] + tile[2] + _MARGIN, height)
        return top, left, bottom - top, min(tile[1] + tile[3] + _MARGIN, width) - left

    needed = _Needed.of(marked, height, width)
    quarter = Planes.zeros(layers["down1"].groups, height // 4, width // 4)
    kept: dict[Box, np.ndarray] = {}

    def encode(tile: Box) -> None:
        box = with_margin(tile)
        channels = inputs.channels(*box)
        if len(channels) == 1 or channels.nbytes * len(tiles) < _SMALL_CACHE:
            kept[tile] = channels
        where = needed.encoded[_slices(box, BLOCK)]
        part = layers["down1"](layers["stem"].on_pixels(channels, *box[2:], where), 2, where=where)
        quarter.inside[:, *_slices(tile, 4)] = part.inside[:, *_slices(tile, 4, box)]

    in_tiles(encode, tiles)
    context = _context(network["context"], inputs.overview)
    _add_coarse_levels(layers, quarter, context, inputs, needed)
    out = np.empty((3 if instances else 1, height, width), np.int16)
    if marked is not None:
        out[0] = _BACKGROUND

    def decode(tile: Box) -> None:
        box = with_margin(tile)
        channels = kept.pop(tile) if tile in kept else inputs.channels(*box)
        where, last = (each[_slices(box, BLOCK)] for each in (needed.fine, needed.logits))
        deep = layers["up2"].on_part(quarter, *_slices(box, 4), where)
        x = layers["stem"].on_pixels(channels, *box[2:], where)
        x.add_doubled(layers["lateral1"](deep, relu=False, where=where))
        x = layers["up1"](x, where=last)
        head = layers["head"](x, relu=False, where=last)
        head_to_logits(head.data[0], channels[0], needed.logits, out[0], box[:2], tile)
        if instances:
            folded = head.inside[1, *_slices(tile, 2, box)].reshape(tile[2] // 2, -1, 2, 2, 2)
            out[1:, *_slices(tile, 1)] = folded.transpose(2, 0, 3, 1, 4).reshape(2, *tile[2:])

    in_tiles(decode, tiles)
    out = out[:, : inputs.image.shape[0], : inputs.image.shape[1]]
    return Prediction(out[0], out[1:] if instances else None)


def _slices(box: Box, unit: int, within: Box = (0, 0, 0, 0)) -> tuple[slice, slice]:
    """Return where `box` lies `within` another, on a level with `unit` pixels to a position."""
    top, left = (box[0] - within[0]) // unit, (box[1] - within[1]) // unit
    return slice(top, top + box[2] // unit), slice(left, left + box[3] // unit)


def _as_planes(values: np.ndarray) -> Planes:
    return Planes.of(np.rint(values * FIXED_POINT_ONE))


def upsample(
    layers: Layers, level: int, deep: Planes, skip: Planes, where: np.ndarray | None = None
) -> Planes:
    skip.add_doubled(layers[f"lateral{level}"](deep, relu=False, where=where))
    return layers[f"up{level}"](skip, where=where)


def _add_coarse_levels(
    layers: Layers, quarter: Planes, context: Planes, inputs: Inputs, needed: _Needed
) -> None:
    """Run the levels below `quarter`, and add their result to it, in place."""
    where = needed.encoded
    eighth = layers["down2"](quarter, 2, where=where)
    indices = inputs.overview_indices(0, 0, BLOCK * eighth.height, BLOCK * eighth.width)
    eighth.add(context.at(indices))
    eighth = layers["mix"](eighth, where=where)
    deep = layers["down3"](eighth, 2, where=where)
    deep.add(layers["deep2"](layers["deep1"](deep, where=where), where=where))
    eighth = upsample(layers, 3, deep, eighth, needed.coarse)
    quarter.add_doubled(layers["lateral2"](eighth, relu=False, where=needed.coarse))


def _context(layers: Layers, overview: np.ndarray) -> Planes:
    skips = [layers["stem"](_as_planes(overview))]
    for level in range(1, 5):
        x = layers[f"down{level}"](skips[-1], 2)
        skips.append(layers["mix"](x) if level == 2 else x)
    x, summary = skips.pop(), Planes.zeros(len(x.data), 1, 1)
    summary.inside[:] = np.rint(x.inside.mean((1, 2), keepdims=True))
    x.add(layers["summary"](summary, relu=False).at(np.zeros((x.height, x.width), np.intp)))
    x = layers["deep"](x)
    for level in range(4, 0, -1):
        x = upsample(layers, level, x, skips.pop())
    return layers["head"](x, relu=False)


def class_scores(views: np.ndarray) -> np.ndarray:
    """Return the logits of dark writing, bright writing, dark objects and bright objects."""
    network, pooled = built_in("choice"), []
    for number, view in enumerate(views):
        x, layers = _as_planes(view), network[f"trunk{number}"]
        for name in ("stem", "down2", "mix", "down3", "down4"):
            x = layers[name](x, 1 if name == "mix" else 2)
        pooled += [x.inside.mean((1, 2)).ravel(), x.inside.max((1, 2)).ravel()]
    layers = network["classifier"]
    x = layers["mix"](Planes.of(np.rint(np.concatenate(pooled))[:, None, None]))
    return layers["head"](x, relu=False).inside.ravel()[:4] / FIXED_POINT_ONE
