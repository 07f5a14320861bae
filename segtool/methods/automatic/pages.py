"""`document`: bring the strokes to a known size, run the network, and check its mask."""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.blocks import BLOCK, BlockStats, block_stats
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic import checks, emptiness, fills, grids, networks, sizing
from segtool.methods.automatic.faint_pages import add_faint_writing
from segtool.methods.automatic.flat_regions import unify_flat_regions
from segtool.methods.automatic.inputs import Contrast, Inputs, page_inputs
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics.strokes import weighted_quantile

_WIDEST_STROKE, _LEAST_SIDE = 4.5, 100  # pixels
_PALEST_KEPT = 0.55  # of the ink's depth, at a --weight of -1
_ENLARGED_WEIGHT = 0.3  # an enlarged hairline is soft and pale, and would pass for show-through


def ink_view(picture: Picture) -> tuple[np.ndarray, BlockStats]:
    """The page as dark ink in 8 bits."""
    gray = picture.as_ink(picture.eight_bit)
    if picture.levels.image.itemsize > 1:
        return gray, block_stats(gray)
    return gray, picture.blocks if picture.dark else picture.blocks.inverted(255)


def find_ink(picture: Picture, weight: float) -> MethodResult:
    gray, blocks = ink_view(picture)
    strokes = sizing.dark_features(gray)
    factor = sizing.downscale_factor(strokes, _WIDEST_STROKE, gray.shape, _LEAST_SIDE)
    is_enlarged = picture.scale >= 2
    if factor == 1 and not is_enlarged and min(gray.shape) >= 2 * _LEAST_SIDE:
        factor += sizing.is_oversampled(gray, strokes)
    fixed = Contrast(*picture.stack.contrast) if picture.stack and picture.stack.contrast else None
    small = sizing.downscale(gray, factor)
    small_blocks = blocks if factor == 1 else block_stats(small)
    inputs = page_inputs(small, small_blocks, fixed)
    logits = networks.predict_logits("pages", inputs)
    picture.diagnostics.show("image", "background", image=inputs.maps[0])
    picture.diagnostics.show(
        "image", "odds of paper", image=lambda: np.tanh(logits / (-4 * FIXED_POINT_ONE))
    )
    if weight < 0:
        _drop_pale(logits, inputs, -weight * _PALEST_KEPT)
    heavier = weight + _ENLARGED_WEIGHT * is_enlarged
    ink = sizing.logits_to_mask(logits, heavier, factor, gray.shape)

    def ink_at(gap: float) -> np.ndarray:
        again = page_inputs(small, small_blocks, inputs.contrast._replace(gap=gap))
        return sizing.logits_to_mask(
            networks.predict_logits("pages", again), heavier, factor, gray.shape
        )

    if weight >= 0 and not fixed:
        add_faint_writing(picture, gray, blocks, ink, inputs.contrast.gap, ink_at)
    unify_flat_regions(blocks, ink, inputs.contrast.gap)
    fills.clear_shaded_rows(gray, blocks, ink)
    fills.fill_flat_areas(gray, blocks, ink)
    if weight >= 0:  # whoever asks for less has chosen to lose some marks
        checks.restore_marks(picture, gray, blocks, ink, inputs.contrast.gap)
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)  # most lines cross aslant
    return emptiness.finalize(picture, ink, stroke_width=round(width, 1))


def _drop_pale(logits: np.ndarray, inputs: Inputs, fraction: float) -> None:
    """Make paper of what is paler than `fraction` of the ink. Solid areas are dark, and stay."""
    least, dark = FIXED_POINT_ONE * grids.compressed(np.array([3 * fraction, 1.0]))
    height, width = (-(-size // BLOCK) for size in logits.shape)

    def drop(blocks: slice) -> None:
        part = logits[BLOCK * blocks.start : BLOCK * blocks.stop]
        box = BLOCK * blocks.start, 0, BLOCK * (blocks.stop - blocks.start), BLOCK * width
        both = inputs.channels(*box)[0, 1 : len(part) + 1, 2 : 2 * part.shape[1] + 2]
        part[(both[:, ::2] < least) & (both[:, 1::2] < dark)] = 0

    in_chunks(drop, (height, width * BLOCK * BLOCK))
