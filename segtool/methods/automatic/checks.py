"""Holds a network's mask against the picture itself, with no help from the network.

Where the mask shows nothing of a thing that plainly stands out, a plain threshold takes over, and
the report warns `uncertain`.
"""

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats
from segtool.kernels.components import Components
from segtool.methods.automatic import grids
from segtool.methods.automatic.inputs import Contrast, active_blocks
from segtool.methods.picture import Picture

_PLAIN_MARK = 0.6  # of the ink's depth: show-through seldom reaches it
_ABOVE_NOISE = 6
_NEARLY_EMPTY, _FAINTEST, _FAINT_CELLS = 0.03, 6, 60  # a share of the cells, levels, and cells
_REACH = 10  # pixels: a stroke has paper this near on both sides, and a shadow's edge does not
_WORD_CELLS, _WORD_WINDOW = 8, 7  # so many lost cells in a square this wide are more than a speck
_MOST_PROBES = 50_000  # cells at a time
_PLAIN_OBJECT = 0.8  # of the gap between the classes
_LOST_SHARE = 0.15  # of all the objects' area


def restore_marks(
    picture: Picture, gray: np.ndarray, blocks: BlockStats, ink: np.ndarray, contrast: float
) -> None:
    """Put back, in place, the strokes that the mask has dropped or buried."""
    noise = grids.quantile(blocks.roughness, 0.2)
    some, all_ = coverage(ink)
    lost = _lost_marks(
        picture,
        gray,
        blocks,
        some,
        all_,
        least := max(_PLAIN_MARK * contrast, _ABOVE_NOISE * noise),
    )
    if not lost.any():
        lost, least = faint_marks(picture, gray, blocks, some, all_)
    if lost.any():
        middle = (grids.maximum_filter(blocks.high, 3) + grids.minimum_filter(blocks.low, 3)) / 2
        marked = grids.maximum_filter(blocks.high - blocks.low, 3) > least / 2
        threshold_blocks(ink, gray, grids.maximum_filter(lost, 5) & marked, middle, above=False)
        _warn(picture, "marks", lost)


def faint_marks(
    picture: Picture, gray: np.ndarray, blocks: BlockStats, some: np.ndarray, all_: np.ndarray
) -> tuple[np.ndarray, float]:
    """The cells of faint strokes that outnumber a nearly empty mask's, and their least depth."""
    if some.mean() >= _NEARLY_EMPTY:
        return np.zeros_like(some), 0.0
    least = max(_FAINTEST, _ABOVE_NOISE * grids.quantile(blocks.roughness, 0.2))
    lost = _lost_marks(picture, gray, blocks, some, all_, least)
    return lost & (np.count_nonzero(lost) > max(2 * int(some.sum()), _FAINT_CELLS)), least


def _lost_marks(
    picture: Picture,
    gray: np.ndarray,
    blocks: BlockStats,
    some: np.ndarray,
    all_: np.ndarray,
    least: float,
) -> np.ndarray:
    """The cells with a stroke of the `least` depth, around which the mask is all of one tone."""
    strong = blocks.high - blocks.low > least
    if picture.valid is not None:
        strong &= coverage(picture.valid)[1]
    lost = np.zeros_like(strong)
    for bare, eight_bit in (
        (~grids.maximum_filter(some, 3), (True,)),
        (grids.minimum_filter(all_, 3), (True, False)),
    ):
        rows, columns = np.nonzero(_crowded(strong & bare))
        for start in range(0, rows.size, _MOST_PROBES):
            y, x = rows[start : start + _MOST_PROBES], columns[start : start + _MOST_PROBES]
            for dark in eight_bit:
                lost[y, x] |= _stroke_depth(gray, y, x, dark) > least
    return _crowded(lost)


def restore_objects(
    picture: Picture, image: np.ndarray, blocks: BlockStats, found: np.ndarray, contrast: Contrast
) -> None:
    """Put back, in place, whole objects that stand as high as those that the mask has."""
    active, noise = active_blocks(blocks)
    some, all_ = coverage(found)
    if contrast.gap < _ABOVE_NOISE * noise:
        return
    background = (
        grids.quantile(blocks.mean[active & ~some], 0.5) if (active & ~some).any() else np.inf
    )
    if background == np.inf:
        return
    usual = grids.quantile(blocks.mean[all_], 0.5) - background if all_.any() else 0
    height = max(usual, _PLAIN_OBJECT * contrast.gap)
    # Labels and scale bars are drawn in the picture's very highest level, or on a flat box.
    drawn = grids.maximum_filter(
        ~active
        | (blocks.high >= 0.98 * blocks.high.max()) & (blocks.high - blocks.low > 1.5 * height),
        5,
    )
    suspects = (blocks.mean > background + height) & ~grids.maximum_filter(some, 3) & ~drawn
    if not suspects[1:-1, 1:-1].any():
        return
    parts = Components(blocks.mean > background + height / 2)
    rim = np.ones_like(some)
    rim[1:-1, 1:-1] = False
    is_lost = (parts.sums(suspects) > 0) & (parts.sums(some | rim | drawn) == 0)
    lost = parts.paint(is_lost)
    if lost.sum() > _LOST_SHARE * (lost.sum() + some.sum()):
        limit = np.full_like(blocks.mean, background + height / 2)
        threshold_blocks(found, image, grids.maximum_filter(lost, 3) & ~some, limit, above=True)
        _warn(picture, "objects", lost)


def coverage(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, whether some of its pixels are true, and whether all are."""
    counts = grids.block_counts(mask)
    return counts > 0, counts == BLOCK**2


def _crowded(chosen: np.ndarray) -> np.ndarray:
    if np.count_nonzero(chosen) < _WORD_CELLS:
        return np.zeros_like(chosen)
    return chosen & (
        grids.uniform_filter(chosen, _WORD_WINDOW) * _WORD_WINDOW**2 > _WORD_CELLS - 0.5
    )


def _stroke_depth(
    gray: np.ndarray, rows: np.ndarray, columns: np.ndarray, dark: bool
) -> np.ndarray:
    """How far each cell's extreme pixel lies from the ground on both sides of it."""
    sign = np.int16(1 if dark else -1)
    patches = (sign * gray[grids.pixels_of(gray.shape, rows, columns)]).reshape(rows.size, -1)
    down, across = np.divmod(patches.argmin(1), BLOCK)
    steps = np.arange(-_REACH, _REACH + 1)
    y, x = (BLOCK * rows + down)[:, None], (BLOCK * columns + across)[:, None]
    depths = []
    for dy, dx in ((0, 1), (1, 0)):
        places = (
            np.clip(y + dy * steps, 0, len(gray) - 1),
            np.clip(x + dx * steps, 0, gray.shape[1] - 1),
        )
        line = sign * gray[places]
        depths.append(np.minimum(line[:, :_REACH].max(1), line[:, _REACH:].max(1)) - patches.min(1))
    return np.maximum(*depths)


def threshold_blocks(
    mask: np.ndarray,
    image: np.ndarray,
    chosen: np.ndarray,
    limits: np.ndarray,
    above: bool,
    only_add: bool = False,
) -> None:
    """Give the `chosen` cells of `mask` a threshold each."""
    rows, columns = np.nonzero(chosen)
    for start in range(0, rows.size, _MOST_PROBES):
        y, x = rows[start : start + _MOST_PROBES], columns[start : start + _MOST_PROBES]
        pixels = grids.pixels_of(image.shape, y, x)
        mask[pixels] = ((image[pixels] > limits[y, x, None, None]) == above) | (
            only_add & mask[pixels]
        )


def _warn(picture: Picture, what: str, lost: np.ndarray) -> None:
    y, x = divmod(int((grids.uniform_filter(lost, _WORD_WINDOW) * lost).argmax()), lost.shape[1])
    across, down = (
        names[3 * place // size]
        for names, place, size in (
            (("left", "center", "right"), x, lost.shape[1]),
            (("top", "middle", "bottom"), y, lost.shape[0]),
        )
    )
    picture.diagnostics.warn(
        "uncertain",
        f"the mask had lost {what} that plainly stand out, most at the {down} {across}, so a "
        "plain threshold was used there; look at it, or try others with `segtool compare`",
    )
