"""The page as the local methods see it, and the options that they share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import statistics
from segtool.methods.common.cutting import show_own_histogram
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

T = TypeVar("T")
WINDOW = Option(
    "window",
    int,
    None,
    "The window width in pixels. By default it is 1/32 of the page's longer side, and at least 31.",
    minimum=3,
    odd=True,
)
OFFSET = Option(
    "offset",
    float,
    0.0,
    "How far below the mean the threshold lies, on a scale of 0 to 255.",
    minimum=-255,
    maximum=255,
)
K = Option(
    "k",
    float,
    0.2,
    "The formula's k. A higher value gives thinner and fewer objects.",
    minimum=-100,
    maximum=100,
)


class Windowed:
    """A page as dark objects on paper, from the level `black` to the level `black + span`.

    A method that is `centered` looks no further than the window around each pixel. Any other
    declares its own halo.
    """

    def __init__(
        self, picture: Picture, window: int | None, eight_bits: bool = False, centered: bool = True
    ) -> None:
        levels = picture.eight_bit if eight_bits else picture.levels
        black, white = levels.tonal_range
        self.picture, self.valid = picture, picture.valid
        self.image = picture.as_ink(levels)
        self.black = black if picture.dark else np.iinfo(self.image.dtype).max - white
        self.span = white - black
        self.window = min(
            window or statistics.strokes.default_window(picture.page_shape), kernels.window.WIDEST
        )
        picture.require_halo(self.window // 2 * centered)

    def slide(self, formula: kernels.window.WindowFilter, *parameters: float) -> np.ndarray:
        return formula(self.image, self.window, *parameters, only=self.valid)

    def sauvola(self, k: float) -> np.ndarray:
        return self.slide(kernels.formulas.sauvola, k, self.black, 2 / self.span)

    def levels(self, of_255: float) -> float:
        return of_255 * self.span / 255

    def by_chunks(
        self,
        paper_in: Callable[[slice], np.ndarray],
        least_rows: int = 1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        paper = np.empty(self.image.shape, np.bool_) if out is None else out
        kernels.bands.in_chunks(
            lambda rows: np.copyto(paper[rows], paper_in(rows)), paper.shape, least_rows
        )
        return paper

    def over_deviations(self, width: int, reduce: Callable[[np.ndarray], T]) -> list[T]:
        """Apply `reduce` to the local deviation in chunks. In full it takes 4 bytes a pixel."""

        counted = self.picture.counted

        def chunk(rows: slice) -> T:
            deviations = np.empty(self.image[rows].shape, np.float32)
            kernels.formulas.deviation.fill_rows(
                deviations, rows.start, self.image, width, only=self.valid
            )
            return reduce(deviations if counted is None else deviations * counted[rows])

        return kernels.bands.in_chunks(chunk, self.image.shape, width)

    def result(self, paper: np.ndarray) -> MethodResult:
        show_own_histogram(self.picture, [])
        return MethodResult(self.picture.from_background(paper), details={"window": self.window})
