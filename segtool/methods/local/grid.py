"""Methods that find a threshold for the windows of a grid, and not for the window of each pixel."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise, product

from segtool import kernels
from segtool.core.lazy import np
from segtool.core.source import Box
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

_LEAST_DEVIATION = 10  # of 255, as in Doxa: without a floor, Feng's margins turn black


class _Grid:
    """Points `step` apart, from the first pixel to the last, each in the middle of a window."""

    def __init__(self, windowed: Windowed, step: int) -> None:
        picture, self._windowed = windowed.picture, windowed
        picture.require_halo(2 * step + windowed.window // 2 + 1)
        rows, columns = (np.append(np.arange(0, n - 1, step), n - 1) for n in picture.page_shape)
        top, left, bottom, right = picture.box
        self._rows = rows[(rows >= top) & (rows < bottom)] - top
        self._columns = columns[(columns >= left) & (columns < right)] - left

    def measure(self, reduce: Callable[..., np.ndarray]) -> np.ndarray:
        """Measure each window. `reduce` turns a row of boxes into values on its last axis."""
        windowed, radius = self._windowed, self._windowed.window // 2
        height, width = windowed.image.shape
        sides = np.maximum(self._columns - radius, 0), np.minimum(self._columns + radius + 1, width)
        boxes, rows = np.column_stack([*sides, *sides]), []
        for y in self._rows.tolist():
            boxes[:, :2] = max(y - radius, 0), min(y + radius + 1, height)
            rows.append(reduce(windowed.image, windowed.valid, boxes))
        return np.stack(rows, -2)

    def paper_above(self, thresholds: np.ndarray) -> np.ndarray:
        """Return the mask of the `thresholds`, which are interpolated between the points."""
        image, across = self._windowed.image, np.arange(self._windowed.image.shape[1])
        paper = np.empty(image.shape, np.bool_)
        lines = (
            np.interp(across, self._columns, row).astype(np.float32) + 0.5 for row in thresholds
        )
        upper = next(lines)
        paper[: self._rows[0] + 1] = image[: self._rows[0] + 1] > upper
        for (top, bottom), lower in zip(pairwise(self._rows + 1), lines, strict=True):
            kernels.boxes.above_ramp(image[top:bottom], upper, lower, paper[top:bottom])
            upper = lower
        paper[self._rows[-1] + 1 :] = True  # only the halo of a tile lies there
        return paper


def _moments(sums: np.ndarray) -> np.ndarray:
    """Return the mean and the deviation, from the number of pixels, their sum and their squares."""
    pixels, total, squares = sums
    mean = total / np.maximum(pixels, 1)
    return np.array([mean, np.sqrt(np.maximum(squares / np.maximum(pixels, 1) - mean**2, 0))])


def _moments_of(counts: np.ndarray) -> np.ndarray:
    return _moments((counts @ np.vander(np.arange(256), 3, increasing=True)).T)


def _otsu_levels(image: np.ndarray, valid: np.ndarray | None, boxes: np.ndarray) -> np.ndarray:
    counts = kernels.boxes.box_counts(image, valid, boxes)
    return np.array([kernels.search1d.otsu_level(each) for each in counts])


def _block_counts(windowed: Windowed, name: str, boxes: np.ndarray) -> np.ndarray:
    """Return a histogram for each of the page's `boxes`: top, bottom, left and right."""
    picture, (height, width) = windowed.picture, windowed.image.shape
    corner = np.repeat(picture.box[:2], 2)
    own = np.clip(boxes - corner, 0, (height, height, width, width))
    counts: np.ndarray = picture.pooled(
        name, lambda: kernels.boxes.box_counts(windowed.image, picture.counted, own)
    )
    return counts


@method(
    "adotsu",
    "Farrahi Moghaddam and Cheriet 2010",
    WINDOW,
    Option("k", float, 1.0, "A factor on each window's threshold.", minimum=0, maximum=100),
    Option(
        "r",
        float,
        0.1,
        "How far from the page's threshold a window's may lie, as a fraction of the range.",
        minimum=0,
        maximum=1,
    ),
)
def adotsu(picture: Picture, window: int | None, k: float, r: float) -> MethodResult:
    """Otsu in each window that holds writing.

    T = k·(the window's Otsu threshold), unless that is R or more from the page's: then the window
    is paper. Windows overlap by half. This is the paper's single scale.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    grid = _Grid(windowed, windowed.window // 2)
    own = np.floor(k * grid.measure(_otsu_levels))
    global_level = kernels.search1d.otsu_level(
        picture.pooled_histogram("gray", lambda: windowed.image)
    )
    return windowed.result(grid.paper_above(np.where(np.abs(own - global_level) < 255 * r, own, 0)))


@method(
    "feng",
    "Feng and Tan 2004",
    WINDOW,
    Option("alpha", float, 0.12, "How far below the mean flat paper is cut.", minimum=0, maximum=1),
    Option("k1", float, 0.025, "The formula's k₁.", minimum=0, maximum=100),
    Option("k2", float, 0.2, "The formula's k₂.", minimum=0, maximum=100),
)
def feng(picture: Picture, window: int | None, alpha: float, k1: float, k2: float) -> MethodResult:
    """Wolf's idea, scaled to the contrast nearby.

    T = (1 − α)·m + k₁·c³·(m − min) + k₂·c²·min, where c is s over the greatest s of the windows
    around.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    grid = _Grid(windowed, windowed.window - 1)
    sums = grid.measure(kernels.boxes.box_sums)
    (mean, deviation), least = _moments(sums[:3]), sums[3]
    around = np.lib.stride_tricks.sliding_window_view(np.pad(deviation, 1), (3, 3)).max((2, 3))
    contrast = deviation / np.maximum(around, _LEAST_DEVIATION)
    levels = (1 - alpha) * mean + contrast**2 * (k1 * contrast * (mean - least) + k2 * least)
    return windowed.result(grid.paper_above(np.floor(np.clip(levels, 0, 255) + 0.5)))


@method("bataineh", "Bataineh, Abdullah and Omar 2011")
def bataineh(picture: Picture) -> MethodResult:
    """One threshold for each block, with no settings.

    T = m − m²·s/((M + s)·(2·a + s)), where M is the page's mean, and a is s stretched from 0 to the
    brightest level. Blocks with more doubtful than black pixels are quartered. The paper's formulas
    have misprints, so this follows Doxa's reading of them.
    """
    windowed = Windowed(picture, None, eight_bits=True, centered=False)
    counts, levels = picture.pooled_histogram("gray", lambda: windowed.image), np.arange(256)
    (mean, spread), white = _moments_of(counts), np.flatnonzero(counts)[-1]
    doubt = mean - mean**2 * spread / max((mean + spread) * (white / 2 + spread), 1e-9)
    is_black = levels <= doubt - spread / 2
    is_doubtful = ~is_black & (levels < doubt + spread / 2)
    sureness = (counts @ is_black) / max(counts @ is_doubtful, 1e-9)
    if sureness >= 2.5 or spread < white / 10:
        parts = 4, 6
    else:
        parts = (20, 30) if sureness > 1 or sum(picture.page_shape) < 400 else (30, 40)
    rows, columns = (_spans(*pair) for pair in zip(picture.page_shape, parts, strict=True))
    boxes = np.array([row + column for row, column in product(rows, columns)])
    blocks = _block_counts(windowed, "blocks", boxes)
    is_split = blocks @ is_doubtful > blocks @ is_black
    quarters = [
        a + b
        for box in boxes[is_split].tolist()
        for a, b in product(_halves(*box[:2]), _halves(*box[2:]))
    ]
    small = np.array(quarters, np.int64).reshape(-1, 4)
    blocks = np.vstack([blocks[~is_split], _block_counts(windowed, "quarters", small)])
    m, s = _moments_of(blocks)
    stretched = white * (s - s.min()) / max(np.ptp(s), 1e-9)
    with np.errstate(invalid="ignore"):  # a flat block is 0/0, and paper
        thresholds = np.nan_to_num(m - m**2 * s / ((mean + s) * (2 * stretched + s)), nan=-1)
    paper = np.empty(windowed.image.shape, np.bool_)
    for (top, bottom, left, right), level in zip(
        [*boxes[~is_split].tolist(), *quarters], thresholds, strict=True
    ):
        if (shared := Box(top, left, bottom, right).inside(picture.box)).area:
            part = shared.slices_in(picture.box)
            paper[part] = windowed.image[part] > int(max(level, -1) // 1)
    return MethodResult(picture.from_background(paper), details={"blocks": len(thresholds)})


def _spans(size: int, parts: int) -> list[tuple[int, int]]:
    """Divide a length into `parts`. A remainder of under half a block joins the last one."""
    step = max(size // parts, 1)
    return list(pairwise([*range(0, size - max(step // 2, 1) + 1, step), size]))


def _halves(start: int, stop: int) -> list[tuple[int, int]]:
    return list(pairwise(sorted({start, (start + stop) // 2, stop})))
