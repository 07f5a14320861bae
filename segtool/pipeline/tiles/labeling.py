"""Cleans a mask, and numbers, splits and filters its objects, as is done for a whole plane."""

from collections.abc import Callable

import numpy as np

from segtool.config import Config
from segtool.kernels.components import Components
from segtool.kernels.regions import border_of
from segtool.kernels.watershed import separated
from segtool.methods.result import InstanceMaps
from segtool.pipeline.splitting import split_objects
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.layers import Layer
from segtool.pipeline.tiles.objects import REACH, Objects, components_of, stitch
from segtool.source import Box

_SPLIT_MARGIN = 16  # pixels around a clump that its smoothed heights depend on


def clean(tiles: Tiles, objects: Layer, valid: Layer | None, config: Config) -> Layer:
    """`objects` is true on them. They are 8-connected, and the background is 4-connected."""

    def inside(layer: Layer) -> Layer:
        return layer.derived(bool, np.logical_and, valid) if valid else layer

    def flipped(layer: Layer, value: bool, choose: Callable[[Objects], np.ndarray]) -> Layer:
        parts = components_of(tiles, layer, diagonal=value, value=value)
        changed = layer.derived(bool, np.logical_xor, parts.filled(choose(parts)))
        return tiles.stored("cleaning", bool, changed.read)

    def is_speck(parts: Objects) -> np.ndarray:
        return (parts.areas < config.despeckle) & (parts.areas < parts.size)

    objects = inside(objects)
    if config.despeckle > 1:
        objects = inside(flipped(flipped(objects, True, is_speck), False, is_speck))
    if config.fill_holes:
        objects = inside(flipped(objects, False, lambda parts: ~touch_border(parts, None)))
    if config.clear_border and not config.split:
        objects = flipped(objects, True, lambda parts: touch_border(parts, valid))
    return objects


def touch_border(objects: Objects, valid: Layer | None) -> np.ndarray:
    if valid is None:
        return np.any(objects.boxes == np.array(objects.box), 1)

    def border_in(box: Box) -> np.ndarray:
        outer = objects.tiles.around(box, 1)
        return border_of(outer.shape, valid.read(outer))[box.slices_in(outer)]

    return objects.counts("finding the border", border_in) > 0


def label(tiles: Tiles, mask: Layer, layers: dict[str, Layer], config: Config) -> Objects:
    """`layers` are those of the thresholding."""
    if not config.split:
        objects = components_of(tiles, mask)
    else:
        objects = stitch(tiles, "splitting", lambda box: _split(tiles, mask, layers, config, box))
    is_kept = config.allows_size(objects.areas)
    if config.split and config.clear_border:
        is_kept &= ~touch_border(objects, layers.get("valid"))
    return objects.only(is_kept)


def with_gaps(objects: Objects) -> Layer:
    """Return the mask of the objects, with a gap of one pixel wherever two of them touch."""

    def separate(box: Box) -> np.ndarray:
        outer = objects.tiles.around(box, 1)
        return separated(objects.read(outer))[box.slices_in(outer)]

    return objects.tiles.stored("separating", bool, separate)


def _split(
    tiles: Tiles, mask: Layer, layers: dict[str, Layer], config: Config, tile: Box
) -> np.ndarray:
    """Split the clumps that touch a tile, in a window that holds them whole if they allow it."""
    wanted, widest = tiles.around(tile, 1), tiles.around(tile, REACH)
    seen = mask.read(widest)
    if not seen[wanted.slices_in(widest)].any():
        return np.zeros(wanted.shape, np.int32)
    clumps, is_wanted = Components(seen), np.zeros(widest.shape, np.bool_)
    is_wanted[wanted.slices_in(widest)] = True
    left, top, right, bottom = clumps.only(clumps.counts(is_wanted) > 0).boxes()
    around = Box(*map(int, (top.min(), left.min(), bottom.max(), right.max()))).moved(*widest[:2])
    box = around.joined(wanted).grown(_SPLIT_MARGIN).inside(widest)
    maps = None
    if "distance" in layers:
        maps = InstanceMaps(*(layers[name].read(box) for name in InstanceMaps._fields))
    part, strength = seen[box.slices_in(widest)], config.split_strength
    return tiles.call(_split_window, part, maps, strength, wanted.slices_in(box))


def _split_window(
    _: Reader,
    mask: np.ndarray,
    maps: InstanceMaps | None,
    strength: float,
    own: tuple[slice, slice],
) -> np.ndarray:
    maps = maps and InstanceMaps(*map(np.ascontiguousarray, maps))
    return split_objects(np.ascontiguousarray(mask), maps, strength)[own]
