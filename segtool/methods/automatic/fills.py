"""Flat fills on a page: bars, banners and boxes.

The network sees little of a large fill at a time, and leaves holes in it. Where an area is
plainly of one gray with a sharp rim, this rule fills it, and keeps the light writing on it. The
network may also take the bare end of a shaded row for a bar, which the second rule undoes.
"""

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats
from segtool.kernels.components import Components
from segtool.methods.automatic import grids
from segtool.methods.automatic.checks import threshold_blocks

_PALEST = 0.8  # of the paper's brightness
_LEAST_CELLS, _MOST_FILLS = 12, 300
_FLAT = 0.12  # of the fill's depth: how much it may vary
_SHARP_RIM = 0.7  # the share of the cells just outside that must be clearly lighter
_LEAST_WRITING = 0.02  # of a fill at the page's edge; with less it is a scanner's bed or a shadow
_DARKEST_SHADE, _SAME_SHADE, _MOST_SHADES = 0.7, 0.03, 4  # two shares of the paper, and a count


def fill_flat_areas(gray: np.ndarray, blocks: BlockStats, ink: np.ndarray) -> None:
    """In place. Ink is only added."""
    paper = grids.quantile(blocks.high, 0.9)
    is_flat = (blocks.high - blocks.low < 2 * _FLAT * (paper - blocks.mean)) & (
        blocks.mean < _PALEST * paper
    )
    if np.count_nonzero(grids.minimum_filter(is_flat, 3)) < 2:
        return
    parts = Components(is_flat, diagonal=False)
    rows, starts, stops, labels = parts.runs()
    areas = parts.areas()
    for label in np.argsort(-areas, kind="stable")[
        : min(np.count_nonzero(areas >= _LEAST_CELLS), _MOST_FILLS)
    ]:
        own = labels == label
        box = np.s_[
            max(rows[own][0] - 3, 0) : rows[own][-1] + 4,
            max(starts[own].min() - 3, 0) : stops[own].max() + 3,
        ]
        flat = parts.paint(np.arange(parts.count) == label)[box]
        local = BlockStats(*(grid[box] for grid in blocks))
        if (area := _fill_of(flat, local, paper)) is not None:
            level = float(np.median(local.mean[flat]))
            chosen, limits = np.zeros_like(is_flat), np.zeros_like(blocks.mean)
            chosen[box] = area
            limits[box] = np.maximum(
                (level + grids.maximum_filter(local.high, 3)) / 2,
                level + 2 * _FLAT * (paper - level),
            )
            threshold_blocks(ink, gray, chosen, limits, above=False, only_add=True)


def clear_shaded_rows(gray: np.ndarray, blocks: BlockStats, ink: np.ndarray) -> None:
    """In place. A pale shade that is paper under dark writing is paper in its bare stretches."""
    paper, counts = grids.quantile(blocks.high, 0.9), grids.block_counts(ink)
    is_pale = (counts == BLOCK**2) & (blocks.low > _DARKEST_SHADE * paper)
    is_pale &= blocks.high < (1 - 2 * _SAME_SHADE) * paper
    for _ in range(_MOST_SHADES):
        if np.count_nonzero(is_pale) < _LEAST_CELLS:
            return
        level = np.sort(blocks.high[is_pale])[np.count_nonzero(is_pale) // 2]
        alike = np.abs(blocks.high - level) < _SAME_SHADE * paper
        written = (blocks.low < level / 2) & (counts < 0.6 * BLOCK**2)
        parts = Components(alike, diagonal=False)
        rows = parts.paint((parts.sums(is_pale) > 0) & (parts.sums(written) >= _LEAST_CELLS))
        area = grids.maximum_filter(rows & is_pale, 3)
        threshold_blocks(ink, gray, area, np.full_like(blocks.mean, 0.75 * level), above=False)
        is_pale &= ~alike


def _fill_of(flat: np.ndarray, blocks: BlockStats, paper: float) -> np.ndarray | None:
    """The cells of the fill that has these `flat` ones, with its writing and its rim."""
    level = float(np.median(blocks.mean[flat]))
    depth = paper - level
    # Writing makes holes in it, and may reach its rim.
    around = Components(
        ~np.pad(grids.minimum_filter(grids.maximum_filter(flat, 5), 5), 1), diagonal=False
    )
    body = ~around.paint(np.arange(around.count) == 0)[1:-1, 1:-1]
    area = grids.maximum_filter(body, 3)
    outside, writing = grids.maximum_filter(area, 3) & ~area, grids.minimum_filter(body, 3) & ~flat
    is_at_edge = flat[[0, -1]].any() or flat[:, [0, -1]].any()
    is_fill = (
        blocks.mean[flat].std() < _FLAT * depth / 2
        and flat.sum() > 0.35 * body.sum()
        and outside.any()
        and np.mean(blocks.high[outside] > level + 0.7 * depth) > _SHARP_RIM
        # Darker writing makes it a shaded box, which is paper.
        and np.count_nonzero(blocks.low[body] < level - max(0.25 * depth, 12)) <= 0.005 * body.sum()
        and (not is_at_edge or _has_strokes(writing, blocks, level + 0.4 * depth, body))
    )
    return area if is_fill else None


def _has_strokes(holes: np.ndarray, blocks: BlockStats, light: float, body: np.ndarray) -> bool:
    """Light writing, and not the sheet that a bed surrounds, which is light from edge to edge."""
    strokes = np.count_nonzero(holes & (blocks.high > light) & (blocks.low < light))
    return bool(strokes > max(_LEAST_WRITING * body.sum(), 0.4 * holes.sum()))
