"""Cleans a mask, and numbers, splits and filters its objects, as is done for a whole plane."""

from collections.abc import Callable

import numpy as np

from segtool.core.source import Box
from segtool.kernels.components import Components
from segtool.kernels.regions import border_of
from segtool.kernels.watershed import separated
from segtool.methods.result import InstanceMaps
from segtool.options.config import Config
from segtool.pipeline.cleaning import Parts, apply_cleaning, passes_filters
from segtool.pipeline.splitting import split_objects
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.pipeline.tiles.objects import REACH, Objects, components_of, stitch

_SPLIT_MARGIN = 16  # pixels around a clump that its smoothed heights depend on


def clean_tiles(
    tiles: Tiles, objects: LazyImage, valid: LazyImage | None, config: Config
) -> LazyImage:
    """Return the cleaned mask. It and `objects` are true on the objects."""

    def keep_inside() -> None:
        nonlocal objects
        objects = objects.derived(bool, np.logical_and, valid) if valid else objects

    def flip(are_objects: bool, choose: Callable[[Parts], np.ndarray]) -> None:
        nonlocal objects
        found = components_of(tiles, objects, diagonal=are_objects, value=are_objects)
        changed = objects.derived(bool, np.logical_xor, found.filled(choose(_parts(found, valid))))
        objects = tiles.stored("cleaning", bool, changed.read)

    apply_cleaning(flip, keep_inside, config)
    return objects


def _parts(objects: Objects, valid: LazyImage | None) -> Parts:
    return Parts(
        objects.size,
        lambda: objects.areas,
        lambda of_region: touch_border(objects, valid if of_region else None),
    )


def touch_border(objects: Objects, valid: LazyImage | None) -> np.ndarray:
    if valid is None:
        return np.any(objects.boxes == np.array(objects.box), 1)

    def border_in(box: Box) -> np.ndarray:
        outer = objects.tiles.around(box, 1)
        return border_of(outer.shape, valid.read(outer))[box.slices_in(outer)]

    return objects.counts("finding the border", border_in) > 0


def label(tiles: Tiles, mask: LazyImage, layers: dict[str, LazyImage], config: Config) -> Objects:
    """`layers` are those of the thresholding."""
    if not config.split:
        objects = components_of(tiles, mask)
    else:
        objects = stitch(tiles, "splitting", lambda box: _split(tiles, mask, layers, config, box))
    return objects.only(passes_filters(_parts(objects, layers.get("valid")), config))


def with_gaps(objects: Objects) -> LazyImage:
    """Return the mask of the objects, with a gap of one pixel wherever two of them touch."""

    def separate(box: Box) -> np.ndarray:
        outer = objects.tiles.around(box, 1)
        return separated(objects.read(outer))[box.slices_in(outer)]

    return objects.tiles.stored("separating", bool, separate)


def _split(
    tiles: Tiles, mask: LazyImage, layers: dict[str, LazyImage], config: Config, tile: Box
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
        maps = InstanceMaps(
            *(layers[name].read(box) for name in InstanceMaps._fields if name in layers)
        )
    part, strength = seen[box.slices_in(widest)], config.split_strength
    return tiles.call(_split_window, part, maps, strength, wanted.slices_in(box))


def _split_window(
    _: Reader,
    mask: np.ndarray,
    maps: InstanceMaps | None,
    strength: float,
    own: tuple[slice, slice],
) -> np.ndarray:
    maps = maps and InstanceMaps(*(np.ascontiguousarray(m) for m in maps if m is not None))
    return split_objects(np.ascontiguousarray(mask), maps, strength)[own]
