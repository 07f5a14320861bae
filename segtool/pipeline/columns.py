"""The columns of `--measure`, each declared once with its formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from segtool.pipeline.result import Table

if TYPE_CHECKING:
    from segtool.pipeline.measuring import Properties


class Column(NamedTuple):
    name: str  # a * stands for each channel
    formula: Callable[[Properties], np.ndarray] | None = None  # None if a later step gives it
    needs: tuple[str, ...] = ()  # the options without which a table lacks it
    is_text: bool = False


def _circularity(p: Properties) -> np.ndarray:
    return np.where(p.perimeter > 0, 4 * np.pi * p.area / p.perimeter**2, np.nan)


MEASURED = (
    Column("object", lambda p: np.arange(1, p.count + 1)),
    Column("area", lambda p: p.area),
    Column("centroid_x", lambda p: p.sums.center_x * p.dx),
    Column("centroid_y", lambda p: p.sums.center_y * p.dy),
    Column("left", lambda p: p.sums.left * p.dx),
    Column("top", lambda p: p.sums.top * p.dy),
    Column("width", lambda p: (p.sums.right + 1 - p.sums.left) * p.dx),
    Column("height", lambda p: (p.sums.bottom + 1 - p.sums.top) * p.dy),
    Column("equivalent_diameter", lambda p: np.sqrt(p.area * (4 / np.pi))),
    Column("mean_gray", lambda p: p.sums.total / p.sums.pixels),
    Column("touches_border", lambda p: p.sums.touches_border),
    Column("unit", lambda p: np.full(p.count, p.unit), is_text=True),
    Column("perimeter", lambda p: p.perimeter),
    Column("circularity", _circularity),
    Column("solidity", lambda p: p.sums.pixels / p.hull.pixels),
    Column("major_axis", lambda p: 4 * np.sqrt(p.variances()[0])),
    Column("minor_axis", lambda p: 4 * np.sqrt(p.variances()[1])),
    Column("feret_max", lambda p: p.hull.longest),
    Column("feret_min", lambda p: p.hull.shortest),
    Column("min_gray", lambda p: p.sums.darkest),
    Column("max_gray", lambda p: p.sums.brightest),
    Column("sum_gray", lambda p: p.sums.total),
    Column("std_gray", lambda p: np.sqrt(p.sums.variance)),
    Column("volume", needs=("volume",)),
    Column("centroid_z", needs=("volume",)),
    Column("mean_*"),
    Column("sum_*"),
)


def apply_formulas(columns: Iterable[Column], properties: Properties) -> Table:
    """Return those of the `columns` that have a formula."""
    with np.errstate(all="ignore"):  # a dot has no perimeter, and sums of floats may overflow
        return {each.name: each.formula(properties) for each in columns if each.formula}


def measured_columns(properties: Properties) -> Table:
    """Return the table of `--measure` for one plane."""
    table = apply_formulas(MEASURED, properties)
    for number, totals in enumerate(properties.sums.channel_totals, 1):
        table |= {f"mean_c{number}": totals / properties.sums.pixels, f"sum_c{number}": totals}
    return table
