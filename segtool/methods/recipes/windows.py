"""The frame of the local methods, and those of them that take more than one pass."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from segtool.kernels import formulas, stencil
from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.histogram import histogram, look_up_pairs
from segtool.kernels.morphology import dilate, erode
from segtool.kernels.search1d import otsu_level
from segtool.kernels.smoothing import blurred_rows
from segtool.kernels.window import WIDEST, WindowFilter, box_mean
from segtool.methods.shared.picture import Outcome, Picture
from segtool.methods.shared.sizes import default_window, measure_strokes, odd, sample_lines

T = TypeVar("T")


class Sheet:
    """A page as dark objects on paper, from the level `black` to the level `black + span`."""

    def __init__(self, picture: Picture, window: int | None, eight_bits: bool = False) -> None:
        levels = picture.tones if eight_bits else picture.levels
        black, white = levels.tonal_range
        self._picture, self.valid = picture, picture.valid
        self.image = picture.as_ink(levels)
        self.black = black if picture.dark else np.iinfo(self.image.dtype).max - white
        self.span = white - black
        self.window = min(window or default_window(self.image.shape), WIDEST)

    def slide(self, formula: WindowFilter, *parameters: float) -> np.ndarray:
        return formula(self.image, self.window, *parameters, only=self.valid)

    def sauvola(self, k: float) -> np.ndarray:
        return self.slide(formulas.sauvola, k, self.black, 2 / self.span)

    def levels(self, of_255: float) -> float:
        return of_255 * self.span / 255

    def by_chunks(
        self,
        paper_in: Callable[[slice], np.ndarray],
        least_rows: int = 1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        paper = np.empty(self.image.shape, np.bool_) if out is None else out
        in_chunks(lambda rows: np.copyto(paper[rows], paper_in(rows)), paper.shape, least_rows)
        return paper

    def over_deviations(self, width: int, reduce: Callable[[np.ndarray], T]) -> list[T]:
        """`reduce` of the local deviation, a chunk at a time: whole, it takes 4 bytes a pixel."""

        def chunk(rows: slice) -> T:
            deviations = np.empty(self.image[rows].shape, np.float32)
            formulas.deviation.fill_rows(deviations, rows.start, self.image, width, only=self.valid)
            return reduce(deviations if self.valid is None else deviations * self.valid[rows])

        return in_chunks(chunk, self.image.shape, width)

    def outcome(self, paper: np.ndarray) -> Outcome:
        self._picture.show_own_histogram([])
        return Outcome(self._picture.from_paper(paper), details={"window": self.window})


def gaussian(sheet: Sheet, offset: float) -> np.ndarray:
    fill_rows = blurred_rows(sheet.image, (sheet.window - 1) / 6)
    rounding = sheet.span * 2e-6  # so that a flat area equals its own mean

    def paper_in(rows: slice) -> np.ndarray:
        mean = np.empty(sheet.image[rows].shape, np.float32)
        fill_rows(mean, rows.start)
        mean += np.float32(rounding - sheet.levels(offset))
        return sheet.image[rows] > mean

    return sheet.by_chunks(paper_in)


def wolf(sheet: Sheet, k: float) -> np.ndarray:
    """Sauvola's formula, with the darkest pixel for black and the greatest deviation for R."""
    greatest = max(sheet.over_deviations(sheet.window, np.max))
    return sheet.slide(formulas.sauvola, k, sheet.image.min(), 1 / max(greatest, 1e-6))


def bernsen(sheet: Sheet, contrast: float, flat_level: float) -> np.ndarray:
    least, flat = int(sheet.levels(contrast)), int(sheet.black + sheet.levels(flat_level))

    def paper_in(rows: slice) -> np.ndarray:
        low, high, gray = (
            erode(sheet.image, sheet.window, rows),
            dilate(sheet.image, sheet.window, rows),
            sheet.image[rows],
        )
        high -= low
        has_contrast = high > least
        return (has_contrast & (gray > low + (high >> 1))) | (~has_contrast & (gray > flat))

    return sheet.by_chunks(paper_in, 2 * sheet.window)


def _high_contrast(sheet: Sheet) -> np.ndarray:
    contrast = stencil.local_contrast(sheet.image)
    high = np.greater(
        contrast, otsu_level(histogram(contrast, sheet.valid)), out=contrast.view(np.bool_)
    )
    return high if sheet.valid is None else np.logical_and(high, sheet.valid, out=high)


def isauvola(sheet: Sheet, k: float) -> np.ndarray:
    paper = sheet.sauvola(k)
    ink = Components(paper, tone=False)
    return ink.paint(ink.sums(_high_contrast(sheet)) == 0, paper)


def su(sheet: Sheet, window: int | None) -> np.ndarray:
    if window is None:
        sheet.window = odd(
            3 * measure_strokes(sample_lines(stencil.gaussian(sheet.image))).width + 2
        )
    return formulas.su(sheet.image, sheet.window, sheet.window, only=_high_contrast(sheet))


def gatos(sheet: Sheet, k: float) -> np.ndarray:
    pixels = sheet.image.size if sheet.valid is None else np.count_nonzero(sheet.valid)
    noise = (
        sum(sheet.over_deviations(3, lambda part: float(np.square(part).sum(dtype=float)))) / pixels
    )
    sheet.image = formulas.wiener(sheet.image, 3, noise)
    paper = sheet.sauvola(k)
    if paper.all() or not paper.any():
        return paper
    width = min(odd(1.6 * sheet.window), WIDEST)

    def background(rows: slice) -> np.ndarray:
        """Made twice over, a chunk at a time, to stay within 3 bytes a pixel."""
        filled = np.empty_like(sheet.image[rows])
        box_mean.fill_rows(filled, rows.start, sheet.image, width, only=paper)
        np.copyto(filled, sheet.image[rows], where=paper[rows])
        return filled

    light, gray = np.arange(256)[:, None], np.arange(256)
    everywhere, on_paper = histogram(sheet.image), histogram(sheet.image, paper)
    total = sum(in_chunks(lambda rows: int(background(rows).sum()), paper.shape, 2 * width))
    distance = max((total - everywhere @ gray) / (paper.size - on_paper.sum()), 0)
    mean_paper = max(on_paper @ gray / on_paper.sum(), 1)
    # The paper's q = 0.6, p1 = 0.5 and p2 = 0.8: less contrast is asked for on dark paper.
    needed = 0.6 * distance * (0.8 + 0.2 / (1 + np.exp(6 - 8 * light / mean_paper)))
    is_paper = light - gray <= needed

    def packed(rows: slice) -> np.ndarray:
        return np.packbits(look_up_pairs(is_paper, background(rows), sheet.image[rows]), axis=1)

    bits = np.concatenate(in_chunks(packed, paper.shape, 2 * width))
    return sheet.by_chunks(lambda rows: np.unpackbits(bits[rows], 1, paper.shape[1]) > 0, out=paper)
