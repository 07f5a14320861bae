"""The columns that `count` adds to those of `--measure`. A new one goes at the end."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.core.channels import STAINS
from segtool.errors import UsageError
from segtool.pipeline.columns import MEASURED, Column, apply_formulas, measured_columns
from segtool.pipeline.result import Table

if TYPE_CHECKING:
    from segtool.pipeline.measuring import Properties

_OTHER_COLUMNS = (
    "file series T Z C page count set_aside* cover density d[159]0 extent warnings error "
    "positive_percent agreement spot x y z intensity"
)


def _orientation(p: Properties) -> np.ndarray:
    xx, yy = p.sums.xx + p.dx * p.dx / 12, p.sums.yy + p.dy * p.dy / 12
    return np.round(np.degrees(np.arctan2(-2 * p.sums.xy, xx - yy)) / 2, 9) % 180


def _imagej_circularity(p: Properties) -> np.ndarray:
    return np.minimum(4 * np.pi * p.area / p.imagej_perimeter**2, 1)


COUNTED = (
    Column("median_gray", lambda p: p.median),
    Column("orientation", _orientation),
    # ImageJ takes a pixel for a square and not a point, so a line has a width.
    Column("aspect_ratio", lambda p: np.sqrt(np.divide(*p.variances(of_squares=True)))),
    Column("circularity_imagej", _imagej_circularity),
    *(Column(f"mean_{stain}") for stain in STAINS),
    Column("cell_area", needs=("grow",)),
    Column("cell_volume", needs=("grow", "volume")),
    Column("cell_mean_*", needs=("grow",)),
    Column("cytoplasm_mean_*", needs=("grow",)),
    Column("spots", needs=("spots",)),
    Column("positive", needs=("positive",)),
    Column("region", needs=("roi",), is_text=True),
)


def counted_columns(properties: Properties) -> Table:
    """Return all columns that follow from the objects of one plane."""
    added = apply_formulas(COUNTED, properties)  # first, since tracing takes the most memory
    return measured_columns(properties) | added


def in_declared_order(table: Table) -> Table:
    return {name: table[name] for name in sorted(table, key=_place)}


@cache
def _place(name: str) -> int:
    return next((n for n, each in enumerate(COUNTED) if fnmatchcase(name, each.name)), -1)


def possible_columns(config: Any) -> list[str]:
    """Return the columns with numbers. Whether a file has a channel shows when it is read."""
    named = " ".join(name for each in config.conditions for name in each.columns)
    channels = sorted({"c1", "c2", *re.findall(r"_(c[1-9]\d*)\b", named)})
    names = (
        column.name.replace("*", image)
        for column in (*MEASURED, *COUNTED)
        if not column.is_text and all(getattr(config, option) for option in column.needs)
        for image in (("gray", *channels, *STAINS) if column.needs else channels)
    )
    return list(dict.fromkeys(names))


def check_new_names(names: Iterable[str]) -> None:
    """Refuse a name for `--metadata` that one of the tables has already."""
    taken = [each.name for each in (*MEASURED, *COUNTED)] + _OTHER_COLUMNS.split()
    for name in names:
        if any(fnmatchcase(name, each) for each in taken):
            raise UsageError(f"--metadata: the tables have a column {name!r}; choose another name")
