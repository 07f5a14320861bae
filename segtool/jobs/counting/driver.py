"""The steps of `count` in their order, for fields and slides alike."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.jobs.counting.columns import in_declared_order
from segtool.jobs.counting.fields.field import Field
from segtool.jobs.counting.fields.given_labels import GivenLabels
from segtool.jobs.counting.finding import find_objects
from segtool.jobs.counting.judging import weigh_answers, weigh_on_windows
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.slides.slide import Slide
from segtool.jobs.counting.specimen import Specimen
from segtool.jobs.counting.steps.framing import find_frame
from segtool.jobs.counting.steps.measuring import inner_columns
from segtool.jobs.counting.steps.spots import Spots, spot_table
from segtool.jobs.counting.summaries import SUMMARIZED, summarize
from segtool.pipeline.planes import Planes
from segtool.pipeline.result import Result, Table, concatenated
from segtool.pipeline.spool import Spool, SpooledTable
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiling import is_one_patch
from segtool.pipeline.volumes import warn_of_unknown_spacing, z_stacks


def process_planes(planes: Planes, config: CountConfig, order: Sequence[int]) -> Iterator[Result]:
    """Yield the result of each plane. With `--3d`, a whole Z stack is in memory at once."""
    stacks = z_stacks(planes.planes) if config.volume else {}
    given = GivenLabels(planes, config) if config.from_labels else None
    waiting: dict[int, Result] = {}
    for index in order:
        if index not in waiting:
            start, indices = time.perf_counter(), stacks.get(index, [index])
            field = Field(
                planes.segment, indices, [find_frame(planes.read(n), config) for n in indices]
            )
            if given:
                given.put_into(field)
            elif config.network:
                field = weigh_answers(field, config)
            else:
                find_objects(field, config)
            results = tabulate(field, config, [])
            timings = {"segment": (time.perf_counter() - start) / len(results)}
            waiting |= {each.index: replace(each, timings=timings) for each in results}
            del field, results
        yield waiting.pop(index)


def process_tiles(tiles: Tiles, config: CountConfig, is_kept_whole: bool) -> Result:
    if config.network and is_one_patch(tiles.box.shape, config):  # the networks see it whole
        return next(process_planes(Planes(tiles.source), config, [tiles.index]))
    slide = Slide(tiles, config, is_kept_whole)
    (weigh_on_windows if config.network else find_objects)(slide, config)
    return tabulate(slide, config, SpooledTable(Spool(tiles.scratch)))[0]


def tabulate(
    specimen: Specimen, config: CountConfig, table: list[Table] | SpooledTable
) -> list[Result]:
    """Measure and filter the objects. The first plane's result has all rows, and the summary."""
    if config.filters_size:
        specimen.set_aside("size", ~config.allows_size(specimen.sizes()))
    if config.volume:
        warn_of_unknown_spacing(specimen.results[0])
    calibration = specimen.results[0].calibration or UNCALIBRATED
    # Objects that a filter drops still grow, so that their neighbors do not take their cytoplasm.
    columns, spots = inner_columns(specimen.inner_sums(config), calibration), None
    if config.spots:
        spots = specimen.find_spots(config.spots)
        columns["spots"] = np.bincount(spots.owners - 1, minlength=specimen.sizes().size)
    if subregions := specimen.subregions:
        overlap = specimen.overlap(subregions)
        columns["region"] = subregions.names_of(overlap, specimen.sizes().size)
    numbers = _add_rows(specimen, columns, config, table)
    tables: dict[str, Iterable[Table]] = {"objects": table}
    if spots:
        owners = numbers[spots.owners - 1]
        spots = Spots(
            owners[owners > 0], spots.places[:, owners > 0], spots.intensities[owners > 0]
        )
        pages = np.array([result.index + 1 for result in specimen.results])
        rows = spot_table(spots, calibration, is_volume=pages.size > 1)
        tables["spots"] = [{"page": pages[spots.places[0]]} | rows]
    needed = concatenated([{n: part[n].copy() for n in SUMMARIZED if n in part} for part in table])
    dx, dy, unit = calibration.spacing
    depth = calibration.z_spacing if config.volume else 1
    summary = summarize(needed, sum(each.valid_area for each in specimen.results) * dx * dy * depth)
    first, *others = (
        replace(each, new_objects=int(np.count_nonzero(needed["page"] == each.index + 1)))
        for each in specimen.finish(numbers, spots, config)
    )
    summary |= {"unit": unit, "set_aside": specimen.tally}
    if subregions:
        summary["regions"] = subregions.extents(overlap, dx * dy * depth)
    if config.network:
        summary["agreement"] = first.details.pop("agreement", None)
    return [replace(first, tables=tables, summary=summary), *others]


def _add_rows(
    specimen: Specimen, columns: Table, config: CountConfig, table: list[Table] | SpooledTable
) -> np.ndarray:
    """Add the rows that the options keep, and set the others aside. Return each one's number."""
    names, count = specimen.numbers, 0
    is_inside, is_kept = np.ones((2, specimen.sizes().size), np.bool_)
    is_wide = names is not None and names.max(initial=0) >= 2**31
    numbers = np.zeros(is_kept.size, np.int64 if is_wide else np.int32)
    for part, is_at_side in specimen.measure(config):
        indices = part["object"] - 1
        part |= {name: column[indices] for name, column in columns.items()}
        if names is not None:
            part["object"] = names[indices]
        if config.positive:
            part["positive"] = config.positive.holds(part)
        if config.clear_border:
            is_inside[indices] = ~is_at_side
        own = is_inside[indices] & (config.keep.holds(part) if config.keep else True)
        is_kept[indices], kept = own, indices[own]
        numbers[kept] = np.arange(kept.size) + count + 1 if names is None else names[kept]
        count += kept.size
        part = {name: column[own] for name, column in part.items()} | {"object": numbers[kept]}
        table.append(in_declared_order(part))
    specimen.set_aside("border", ~is_inside)
    specimen.set_aside("keep", ~is_kept[is_inside])
    return numbers
