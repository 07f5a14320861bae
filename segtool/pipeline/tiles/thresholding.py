"""Fits a method to a whole plane, and applies it tile by tile."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.methods import find_method
from segtool.methods.common.blank_paper import BLANK
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.config import Config
from segtool.pipeline.arrays import warn_of_non_finite
from segtool.pipeline.page import threshold, warn_of_no_pixels
from segtool.pipeline.preparing import prepare
from segtool.pipeline.tiles import blank
from segtool.pipeline.tiles.fitting import fit
from segtool.pipeline.tiles.gathering import Notes, gather_patches
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.lazy_images import LazyImage, StoredImage
from segtool.pipeline.tiles.objects import components_of
from segtool.pipeline.tiles.survey import Findings, survey
from segtool.pipeline.tiles.windows import Windows

_NO_MASK = np.empty((0, 0), np.bool_)


class Thresholded(NamedTuple):
    found: MethodResult  # without its images
    # "objects" is true on them. The others are there if they apply: "valid", "padding", and a
    # network's "distance" and "contact".
    layers: dict[str, LazyImage]


def threshold_whole(tiles: Tiles, config: Config, diagnostics: Diagnostics) -> Thresholded:
    """Let a network see all of a plane that is small enough, as it would without tiles."""
    prepared = prepare(tiles.read(tiles.box, channels=bool(config.model)), config, diagnostics)
    found = threshold(prepared, config, diagnostics, None)
    for white, ignored in prepared.ignored.items():
        found.mask[ignored] = white
    images = {"objects": found.mask != found.dark, "valid": prepared.valid}
    images |= {"padding": prepared.padding}
    images |= found.instance_maps._asdict() if found.instance_maps else {}
    layers = {name: LazyImage.of(image) for name, image in images.items() if image is not None}
    return Thresholded(found._replace(mask=_NO_MASK, instance_maps=None), layers)


def threshold_tiles(tiles: Tiles, config: Config, diagnostics: Diagnostics) -> Thresholded:
    windows, findings = survey(tiles, config)
    method, step, paper = find_method(config.method), partial(_apply, config), None
    found, example = MethodResult(_NO_MASK, dark=config.polarity != "bright"), findings.example
    if findings.non_finite:
        warn_of_non_finite(diagnostics, findings.non_finite)
    if example and config.blank_check and method.is_formula and not method.literal:
        paper = blank.plain_paper(tiles, windows, example)
    if not example:
        warn_of_no_pixels(diagnostics)
    elif paper and not paper.marks:
        if method.annotate:
            diagnostics.warnings += fit(tiles, windows, example, partial(_annotate, config))[1]
        diagnostics.warn("blank", BLANK)
    else:
        windows, found = fit(tiles, windows, example, step)
    is_run = bool(example and not (paper and not paper.marks))
    layers, notes = _apply_to_all(tiles, windows, findings, found.dark, is_run)
    if method.is_formula:  # every tile has the same to say
        diagnostics.warnings += next((each.warnings for each in notes), [])
    elif notes:
        found = found._replace(details=gather_patches(notes, layers["objects"], diagnostics))
    if found.seeds:
        parts = components_of(tiles, layers["objects"], found.seeds.diagonal)
        layers["objects"] = parts.filled(parts.counts("seeding", layers.pop("seeds").read) > 0)
    if paper and paper.marks and blank.has_lost(layers["objects"], paper.marks, diagnostics):
        layers["objects"], found = paper.marks, MethodResult(_NO_MASK, dark=found.dark)
    if "ignored" in layers:
        layers["objects"] = layers["objects"].derived(bool, np.logical_or, layers.pop("ignored"))
    return Thresholded(found._replace(mask=_NO_MASK, instance_maps=None, seeds=None), layers)


def _apply(config: Config, picture: Picture) -> MethodResult:
    return find_method(config.method).apply(picture, config)


def _annotate(config: Config, picture: Picture) -> list[dict[str, Any]]:
    if annotate := find_method(config.method).annotate:
        annotate(picture)
    return picture.diagnostics.warnings


def _apply_to_all(
    tiles: Tiles, windows: Windows, findings: Findings, dark: bool, is_run: bool
) -> tuple[dict[str, LazyImage], list[Notes]]:
    tiles = tiles.suited_to(windows.fit.halo) if windows.fit else tiles
    layers: dict[str, StoredImage] = {"objects": tiles.layer(bool)}
    has_padding = findings.padding > 0 and not tiles.view  # a view marks a region that way
    wanted = {"valid": findings.valid < tiles.box.area, "padding": has_padding}
    layers |= {name: tiles.layer(bool) for name in wanted if wanted[name]}
    is_all_read = has_padding or findings.included < findings.valid
    boxes = [box for box in tiles.boxes if is_all_read or box.inside(windows.crop).area]

    def work(box: Box) -> Notes | None:
        images, notes = tiles.call(_apply_to, windows, box, dark, is_run, wanted)
        for name, image in images.items():
            if name not in layers:
                layers.setdefault(name, tiles.layer(image.dtype))
            layers[name].put(box, image)
        return notes

    notes = list(filter(None, tiles.map("thresholding", work, boxes)))
    return dict(layers), notes


def _apply_to(
    read: Reader, windows: Windows, tile: Box, dark: bool, is_run: bool, wanted: dict[str, bool]
) -> tuple[dict[str, np.ndarray], Notes | None]:
    """Return a tile of each layer. Unless the method `is_run`, there are no objects."""
    window = windows.read(read, tile) if windows.fit else None
    prepared = window.prepared if window else windows.prepared(read, tile)
    own, images, notes = tile.slices_in(window.box if window else tile), {}, None
    if wanted["valid"]:
        images["valid"] = (
            np.ones(tile.shape, bool) if prepared.valid is None else prepared.valid[own]
        )
    if wanted["padding"] and prepared.padding is not None:
        images["padding"] = prepared.padding[own]
    if prepared.ignored:  # they stay black or white, and so may be objects
        images["ignored"] = np.zeros(tile.shape, np.bool_)
        for white, ignored in prepared.ignored.items():
            images["ignored"][ignored[own]] = white != dark
    if is_run and window and (picture := window.picture):
        result = _apply(windows.config, picture)
        found = {"objects": result.mask != dark}
        found |= {"seeds": result.seeds.mask} if result.seeds else {}
        found |= result.instance_maps._asdict() if result.instance_maps else {}
        if picture.valid is not None:
            found["objects"] &= picture.valid
        for name, image in found.items():
            images[name] = _in_tile(window.own(image), window.core, tile)
        notes = Notes(
            window.core, dict(result.details), picture.diagnostics.warnings, result.is_blank
        )
    return images, notes


def _in_tile(image: np.ndarray, core: Box, tile: Box) -> np.ndarray:
    if core == tile:
        return image
    out = np.zeros(tile.shape, image.dtype)
    out[core.slices_in(tile)] = image
    return out
