"""The columns of stains and of cells, which are sums that add up over tiles."""

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.channels import STAINS
from segtool.core.source import white_of
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.steps.labeled import Labeled, stacked
from segtool.kernels.mixtures import mixture
from segtool.pipeline.result import Table


def names_stains(config: CountConfig) -> bool:
    named = [str(config.channel), *(n for each in config.conditions for n in each.columns)]
    return any(name.endswith(STAINS) for name in named)


def _stains_of(labeled: Labeled, config: CountConfig) -> dict[str, np.ndarray]:
    """Return the amounts of the stains, if the options speak of any and the image has color."""
    if not (labeled.pages[0].is_color and names_stains(config)):
        return {}
    white = labeled.pages[0].white or white_of(labeled.pages[0].channels[0].dtype)
    return {
        stain: stacked([mixture(list(page.channels), stain, white) for page in labeled.pages])
        for stain in STAINS
    }


def inner_sums(labeled: Labeled, cells: np.ndarray | None, config: CountConfig) -> Table:
    """Return the sums of the stains over the objects, and of all channels over their cells."""
    pages, stains = labeled.pages, _stains_of(labeled, config)

    def sums_over(prefix: str, labels: np.ndarray, images: dict[str, np.ndarray]) -> Table:
        sums = {
            f"{prefix}mean_{name}": labeled.total(image, labels) for name, image in images.items()
        }
        return {f"{prefix}pixels": labeled.total(labels=labels)} | sums

    sums = sums_over("", labeled.labels, stains) if stains else {}
    if cells is None:
        return sums
    images = {"gray": labeled.gray}
    for index in range(len(pages[0].channels)):
        images[f"c{index + 1}"] = stacked([page.channels[index] for page in pages])
    sums["cell_area"] = labeled.largest_sections(cells)
    if len(cells) > 1:
        sums["cell_volume"] = labeled.total(labels=cells)
    sums |= sums_over("cell_", cells, images | stains)
    return sums | sums_over("cytoplasm_", cells * (labeled.labels == 0), images | stains)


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
