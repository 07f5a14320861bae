"""`document`: bring the strokes to a known size, run the network, and check its mask."""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.cells import CELL, Cells, measure_cells
from segtool.kernels.relief import ONE
from segtool.methods.automatic import checks, emptiness, fills, grids, networks, sizing
from segtool.methods.automatic.faint_pages import add_faint_writing
from segtool.methods.automatic.flat_regions import unify_flat_regions
from segtool.methods.automatic.inputs import Inputs, page_inputs
from segtool.methods.outcome import Outcome
from segtool.methods.picture import Picture
from segtool.methods.statistics.strokes import weighted_quantile

_WIDEST_STROKE, _LEAST_SIDE = 4.5, 100  # pixels
_PALEST_KEPT = 0.55  # of the ink's depth, at a --weight of -1
_ENLARGED_WEIGHT = 0.3  # an enlarged hairline is soft and pale, and would pass for show-through


def ink_and_cells(picture: Picture) -> tuple[np.ndarray, Cells]:
    """The page as dark ink in 8 bits."""
    gray = picture.as_ink(picture.tones)
    if picture.levels.image.itemsize > 1:
        return gray, measure_cells(gray)
    return gray, picture.cells if picture.dark else picture.cells.inverted(255)


def find_ink(picture: Picture, weight: float) -> Outcome:
    gray, cells = ink_and_cells(picture)
    strokes = sizing.dark_features(gray)
    factor = sizing.shrinking(strokes, _WIDEST_STROKE, gray.shape, _LEAST_SIDE)
    is_enlarged = picture.notes.details.get("scale", 1) >= 2
    if factor == 1 and not is_enlarged and min(gray.shape) >= 2 * _LEAST_SIDE:
        factor += sizing.is_oversampled(gray, strokes)
    fixed = picture.stack.contrast if picture.stack else None
    small = sizing.shrunk(gray, factor)
    small_cells = cells if factor == 1 else measure_cells(small)
    inputs = page_inputs(small, small_cells, fixed)
    odds = networks.log_odds("pages", inputs)
    picture.notes.show("image", "background", image=inputs.maps[0])
    picture.notes.show("image", "odds of paper", image=lambda: np.tanh(odds / (-4 * ONE)))
    if weight < 0:
        _drop_pale(odds, inputs, -weight * _PALEST_KEPT)
    heavier = weight + _ENLARGED_WEIGHT * is_enlarged
    ink = sizing.decided(odds, heavier, factor, gray.shape)

    def ink_at(gap: float) -> np.ndarray:
        again = page_inputs(small, small_cells, inputs.contrast._replace(gap=gap))
        return sizing.decided(networks.log_odds("pages", again), heavier, factor, gray.shape)

    if weight >= 0 and not fixed:
        add_faint_writing(picture, gray, cells, ink, inputs.contrast.gap, ink_at)
    unify_flat_regions(cells, ink, inputs.contrast.gap)
    fills.clear_shaded_rows(gray, cells, ink)
    fills.fill_flat_areas(gray, cells, ink)
    if weight >= 0:  # whoever asks for less has chosen to lose some marks
        checks.restore_marks(picture, gray, cells, ink, inputs.contrast.gap)
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)  # most lines cross aslant
    return emptiness.concluded(picture, ink, stroke_width=round(width, 1))


def _drop_pale(odds: np.ndarray, inputs: Inputs, share: float) -> None:
    """Make paper of what is paler than `share` of the ink. Solid areas are dark, and stay."""
    least, dark = ONE * grids.compressed(np.array([3 * share, 1.0]))
    height, width = (-(-size // CELL) for size in odds.shape)

    def drop(cells: slice) -> None:
        part = odds[CELL * cells.start : CELL * cells.stop]
        box = CELL * cells.start, 0, CELL * (cells.stop - cells.start), CELL * width
        both = inputs.channels(*box)[0, 1 : len(part) + 1, 2 : 2 * part.shape[1] + 2]
        part[(both[:, ::2] < least) & (both[:, 1::2] < dark)] = 0

    in_chunks(drop, (height, width * CELL * CELL))
