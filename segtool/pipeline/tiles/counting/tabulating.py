"""Measures and filters the objects of a tiled plane, and gives its result."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from segtool.config import Config
from segtool.pipeline.counting.cells import grow_cells
from segtool.pipeline.counting.columns import inner_columns, inner_sums, names_stains
from segtool.pipeline.counting.field import Field, channel_of
from segtool.pipeline.counting.spots import spot_table
from segtool.pipeline.counting.tabulating import renumbered_spots
from segtool.pipeline.result import Result, Table
from segtool.pipeline.spool import Spool, SpooledTable
from segtool.pipeline.tiles.counting.slide import Slide
from segtool.pipeline.tiles.counting.spots import find_spots
from segtool.pipeline.tiles.measuring import measure
from segtool.pipeline.tiles.objects import Objects
from segtool.pipeline.tiles.preview import reduced_page
from segtool.pipeline.tiles.segmenting import as_array
from segtool.summaries import summarize
from segtool.tiling import overlay_factor

_SUMMARIZED = ("area", "equivalent_diameter", "positive", "spots")


def tabulate(slide: Slide, config: Config, is_kept_whole: bool) -> Result:
    slide.set_aside("size", ~config.allows_size(slide.objects.areas))
    tiles, result, sizes = slide.tiles, slide.result, slide.calibration
    columns, cells = _inner_columns(slide, config)
    if config.spots:
        (owners, *place), intensities = find_spots(cells or slide.objects, config.spots)
        columns["spots"] = np.bincount(owners - 1, minlength=slide.objects.count)
    table, is_kept = _rows(slide, columns, config)
    tables: dict[str, Iterable[Table]] = {"objects": table}
    layers = {"objects": as_array(slide.objects), "set_aside": as_array(slide.aside)}
    if cells:
        layers["cells"] = as_array(cells.only(is_kept))
    factor = overlay_factor(tiles.box.shape)
    page = tiles.read(tiles.box, channels=True) if is_kept_whole else reduced_page(tiles, factor)
    if config.spots:
        spots = spot_table(owners, np.array([0 * owners, *place]), intensities, sizes, False)
        spots = renumbered_spots(spots, np.append(0, np.cumsum(is_kept) * is_kept).astype("i4"))
        tables["spots"] = [{"page": spots.pop("depth") + tiles.index + 1} | spots]
        layers["spots_channel"] = channel_of([page], config.spots, "--spots")[0]
        if is_kept_whole:  # on a reduced picture, their rings would hide all else
            layers["spots"] = np.zeros(tiles.box.shape, np.bool_)
            layers["spots"][*np.array(place)[:, is_kept[owners - 1]]] = True
    (dx, dy, unit), stored = sizes.spacing, table.columns()
    figures = {name: stored[name] for name in _SUMMARIZED if name in list(stored)}
    summary = summarize(figures, result.valid_area * dx * dy)
    mask = slide.objects.mask
    return replace(
        result,
        mask=as_array(mask if result.objects_are_white else mask.inverted()),
        layers=layers,
        tables=tables,
        summary=summary | {"unit": unit, "set_aside": slide.tally},
        new_objects=slide.objects.count,
        source=page,
    )


def _inner_columns(slide: Slide, config: Config) -> tuple[Table, Objects | None]:
    """Return the columns of the stains and the cells, and the labels of the cells."""
    if config.grow is None and not names_stains(config):
        return {}, None
    tiles, objects, sizes = slide.tiles, slide.objects, slide.calibration
    (dx, dy, _), stored = sizes.spacing, None if config.grow is None else tiles.layer(np.int32)
    reach = math.ceil(float(config.grow or 0) * max(dx / dy, 1))
    sums = slide.sums("measuring", partial(_sums, config), reach, channels=True, cells=stored)
    if not stored:
        return inner_columns(sums, sizes), None
    boxes = np.clip(objects.boxes + np.repeat([-reach, reach], 2), 0, tiles.box.shape * 2)
    cells = Objects(tiles, stored.read, sums["cell_pixels"], objects.first_columns, boxes)
    return inner_columns(sums, sizes), cells


def _sums(config: Config, field: Field) -> Table:
    if config.grow is None:
        return inner_sums(field, None, config)
    cells = grow_cells(field, config)
    return inner_sums(field, cells, config) | {"cells": cells}


def _rows(slide: Slide, columns: Table, config: Config) -> tuple[SpooledTable, np.ndarray]:
    """Return the table, and which objects it has. The others are set aside."""
    table = SpooledTable(Spool(slide.tiles.scratch))
    is_inside, is_kept = np.ones((2, slide.objects.count), np.bool_)
    count = 0
    for part in measure(slide.objects, config, slide.calibration):
        indices = part["object"] - 1
        part |= {name: column[indices] for name, column in columns.items()}
        if config.positive:
            part["positive"] = config.positive.holds(part)
        if config.clear_border:
            is_inside[indices] = ~part["touches_border"]
        is_kept[indices] = own = is_inside[indices] & (
            config.keep.holds(part) if config.keep else True
        )
        part = {name: column[own] for name, column in part.items()}
        part["object"] = np.arange(count, count := count + own.sum(), dtype=np.int32) + 1
        table.append({"page": np.full(own.sum(), slide.tiles.index + 1)} | part)
    slide.set_aside("border", ~is_inside)
    slide.set_aside("keep", ~is_kept[is_inside])
    return table, is_kept
