"""Measures and filters the objects of a field, and gives a result for each of its planes."""

from dataclasses import replace

import numpy as np

from segtool.config import Config
from segtool.kernels.regions import border_of
from segtool.pipeline.counting.cells import grow_cells
from segtool.pipeline.counting.columns import inner_columns, inner_sums, shape_columns
from segtool.pipeline.counting.field import Field, stacked
from segtool.pipeline.counting.spots import find_spots
from segtool.pipeline.result import Result, Table
from segtool.pipeline.volumes import warn_of_unknown_spacing
from segtool.summaries import summarize


def tabulate(field: Field, config: Config) -> list[Result]:
    if config.filters_size:
        field.set_aside("size", ~config.allows_size(field.total()))
    if config.volume:
        warn_of_unknown_spacing(field.results[0])
    table, spots = shape_columns(field, config), None
    # Objects that a filter drops still grow, so that their neighbors do not take their cytoplasm.
    cells = None if config.grow is None else grow_cells(field, config)
    table |= inner_columns(inner_sums(field, cells, config), field.calibration)
    if config.spots:
        owners = field.labels if cells is None else cells
        spots = find_spots(field, owners, field.channel(config.spots, "--spots"))
        table["spots"] = np.bincount(spots["object"] - 1, minlength=field.count)
    depths = table.pop("depth")
    if field.numbers is not None:
        table["object"] = field.numbers
    if config.positive:
        table["positive"] = config.positive.holds(table)
    numbers = _filter(field, table, config)
    is_kept = numbers[1:] > 0
    table = {name: column[is_kept] for name, column in table.items()}
    table["object"] = numbers[1:][is_kept]
    layers = {"objects": np.append(0, table["object"]).astype(numbers.dtype)[field.labels]}
    layers |= {"set_aside": field.aside} | ({} if cells is None else {"cells": numbers[cells]})
    for name, wanted in (("grow", config.grow), ("spots", config.spots)):  # for the overlay
        if isinstance(wanted, str | int):
            layers[f"{name}_channel"] = field.channel(wanted, f"--{name}")
    tables = {"objects": _with_pages(field, table, depths[is_kept])}
    if spots is not None:
        spots = renumbered_spots(spots, numbers)
        tables["spots"] = _with_pages(field, spots, spots.pop("depth"))
    return _results(field, layers, tables, config)


def renumbered_spots(spots: Table, numbers: np.ndarray) -> Table:
    """Give the spots their objects' `numbers`, and leave out those for which that is 0."""
    owners = numbers[spots["object"]]
    kept = {name: column[owners > 0] for name, column in (spots | {"object": owners}).items()}
    return kept | {"spot": np.arange(1, kept["spot"].size + 1)}


def _filter(field: Field, table: Table, config: Config) -> np.ndarray:
    """Set aside what the options rule out. Return the number of each label, or 0, from label 0."""
    is_kept, names = np.ones(field.count, np.bool_), field.numbers
    rules = {}
    if config.clear_border:
        sides = stacked([border_of(page.pixels.shape, page.valid) for page in field.pages])
        rules["border"] = field.total(sides) == 0
    if config.keep:
        rules["keep"] = config.keep.holds(table)
    for reason, passes in rules.items():
        field.set_aside(reason, ~passes[is_kept])
        is_kept &= passes
    numbers = np.append(0, (np.cumsum(is_kept) if names is None else names) * is_kept)
    return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers


def _with_pages(field: Field, table: Table, depths: np.ndarray) -> Table:
    return {"page": np.array([result.index + 1 for result in field.results])[depths]} | table


def _results(
    field: Field, layers: dict[str, np.ndarray], tables: dict[str, Table], config: Config
) -> list[Result]:
    """The first plane carries the rows and the summary of the whole field."""
    dx, dy, unit = field.calibration.spacing
    extent = sum(result.valid_area for result in field.results) * dx * dy
    extent *= field.z_spacing if config.volume else 1
    summary = summarize(tables["objects"], extent) | {"unit": unit, "set_aside": field.tally}
    if "spots" in tables:
        places = tables["spots"]
        x, y = (np.rint(places[axis] / step).astype(int) for axis, step in (("x", dx), ("y", dy)))
    results = []
    for depth, (result, page) in enumerate(zip(field.results, field.pages, strict=True)):
        own = {name: layer[depth] for name, layer in layers.items()}
        if "spots" in tables:
            own["spots"] = np.zeros(page.pixels.shape, np.bool_)
            is_here = places["page"] == result.index + 1
            own["spots"][y[is_here], x[is_here]] = True
        results.append(
            replace(
                result,
                mask=(own["objects"] > 0) == result.objects_are_white,
                layers=own,
                tables={} if depth else {name: [table] for name, table in tables.items()},
                summary={} if depth else summary,
                new_objects=int(np.count_nonzero(tables["objects"]["page"] == result.index + 1)),
                source=page,
            )
        )
    return results
