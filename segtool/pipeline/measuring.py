"""`--measure`: the size, place and gray of each object."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.regions import border_of

_BLOCK_PIXELS = 1 << 20


class Objects(NamedTuple):
    """In pixels, in the order of their top left pixels. The first pixel's center is at 0."""

    polarity: str
    area_fraction: float
    area: np.ndarray
    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    top: np.ndarray
    width: np.ndarray
    height: np.ndarray
    gray: np.ndarray
    on_border: np.ndarray


def measure_objects(
    mask: np.ndarray, dark: bool, pixels: np.ndarray, valid: np.ndarray | None
) -> Objects:
    """Objects join at corners. Their share is of the `valid` pixels."""
    parts = Components(mask, value=not dark)
    rows, starts, stops, labels = parts.runs()
    area, lengths = parts.areas(), stops - starts

    def mean(run_totals: np.ndarray) -> np.ndarray:
        return np.bincount(labels, run_totals, parts.count) / area

    def extreme(pick: np.ufunc, values: np.ndarray, initial: int) -> np.ndarray:
        out = np.full(parts.count, initial, values.dtype)
        pick.at(out, labels, values)
        return out

    left, top = extreme(np.minimum, starts, mask.shape[1]), extreme(np.minimum, rows, len(mask))
    valid_area = mask.size if valid is None else np.count_nonzero(valid)
    return Objects(
        "dark" if dark else "bright",
        float(area.sum() / max(valid_area, 1)),
        area,
        mean(lengths * (starts + (lengths - 1) / 2)),
        mean(lengths * rows.astype(np.float64)),
        left,
        top,
        extreme(np.maximum, stops, 0) - left,
        extreme(np.maximum, rows, 0) + 1 - top,
        mean(_run_sums(pixels, rows, starts, stops)),
        parts.counts(border_of(mask.shape, valid)) > 0,
    )


def _run_sums(
    pixels: np.ndarray, rows: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    sums, width = np.empty(rows.size), pixels.shape[1]
    step = max(_BLOCK_PIXELS // width, 1)
    for top in range(0, len(pixels), step):
        runs = slice(*np.searchsorted(rows, (top, top + step)))
        ends = (rows[runs, None] - top) * width + np.column_stack([starts[runs], stops[runs]])
        block = np.append(pixels[top : top + step].astype(np.float64), 0)
        with np.errstate(invalid="ignore", over="ignore"):  # what lies between runs may be NaN
            sums[runs] = np.add.reduceat(block, ends.ravel())[::2]
    return sums
