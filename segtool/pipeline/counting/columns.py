"""The columns of the table of objects."""

import numpy as np

from segtool.calibration import Calibration
from segtool.channels import STAINS
from segtool.config import Config
from segtool.kernels.medians import group_medians
from segtool.kernels.mixtures import mixture
from segtool.pipeline.counting.field import Field, stacked
from segtool.pipeline.joining import joined
from segtool.pipeline.measuring import EXTRA_COLUMNS, measure_objects
from segtool.pipeline.result import Table, concatenated


def shape_columns(field: Field, config: Config) -> Table:
    """Return the columns of `--measure` and those that `count` adds, with the first `depth`."""
    parts = [_sections(field, depth) for depth in range(len(field.pages))]
    if not config.volume:
        return parts[0]
    sections = concatenated(parts)
    depths, owners = sections["depth"], sections["object"] - 1
    sections["touches_border"] |= (depths == 0) | (depths == len(parts) - 1)
    table = joined(sections, owners, depths, field.z_spacing)
    inside = field.labels > 0
    table["median_gray"] = group_medians(field.labels[inside] - 1, field.gray[inside], field.count)
    table["depth"] = depths[np.unique(owners, return_index=True)[1]]
    return {name: table[name] for name in sorted(table, key=EXTRA_COLUMNS.__contains__)}


def _sections(field: Field, depth: int) -> Table:
    labels, page = field.labels[depth], field.pages[depth]
    present = np.flatnonzero(np.bincount(labels.ravel())[1:]) + 1
    if present.size < labels.max():
        numbers = np.zeros(present[-1] + 1, np.int32)
        numbers[present] = np.arange(1, present.size + 1)
        labels = numbers[labels]
    table = measure_objects(
        labels, page.pixels, page.channels, page.valid, field.calibration, extra=True
    )
    return table | {"object": present, "depth": np.full(present.size, depth)}


def names_stains(config: Config) -> bool:
    named = [str(config.channel), *(n for each in config.conditions for n in each.columns)]
    return any(name.endswith(STAINS) for name in named)


def _stains_of(field: Field, config: Config) -> dict[str, np.ndarray]:
    """Return the amounts of the stains, if the options speak of any and the image has color."""
    if not (field.pages[0].is_color and names_stains(config)):
        return {}
    dtype = field.pages[0].channels[0].dtype
    white = 1.0 if dtype.kind == "f" else np.iinfo(dtype).max
    return {
        stain: stacked([mixture(list(page.channels), stain, white) for page in field.pages])
        for stain in STAINS
    }


def inner_sums(field: Field, cells: np.ndarray | None, config: Config) -> Table:
    """Return the sums of the stains over the objects, and of all channels over their cells."""
    pages, stains = field.pages, _stains_of(field, config)

    def sums_over(prefix: str, labels: np.ndarray, images: dict[str, np.ndarray]) -> Table:
        sums = {
            f"{prefix}mean_{name}": field.total(image, labels) for name, image in images.items()
        }
        return {f"{prefix}pixels": field.total(labels=labels)} | sums

    sums = sums_over("", field.labels, stains) if stains else {}
    if cells is None:
        return sums
    images = {"gray": field.gray}
    for index in range(len(pages[0].channels)):
        images[f"c{index + 1}"] = stacked([page.channels[index] for page in pages])
    sums["cell_area"] = np.max([field.total(labels=plane[None]) for plane in cells], 0)
    if len(cells) > 1:
        sums["cell_volume"] = field.total(labels=cells)
    sums |= sums_over("cell_", cells, images | stains)
    return sums | sums_over("cytoplasm_", cells * (field.labels == 0), images | stains)


def inner_columns(sums: Table, calibration: Calibration) -> Table:
    """Turn `inner_sums` into sizes and means. The mean of no pixels is NaN."""
    (dx, dy, _), table = calibration.spacing, {}
    units = {"cell_area": dx * dy, "cell_volume": dx * dy * calibration.z_spacing}
    for name, values in sums.items():
        prefix, is_mean, _ = name.partition("mean_")
        if name in units:
            table[name] = values * units[name]
        elif is_mean:
            with np.errstate(all="ignore"):
                table[name] = values / sums[f"{prefix}pixels"]
    return table
