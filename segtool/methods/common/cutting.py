"""Makes the mask for a threshold that was found in a histogram."""

from __future__ import annotations

from typing import Any

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import statistics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit

SHAPE_BINS = 256  # methods that go by the histogram's shape need bins full enough to show it
QUADRATIC_BINS = 1024  # for criteria whose time grows with the square of the bins
_MOST_STRAYS = 1e-4  # of the pixels


def cut(
    picture: Picture,
    bins: statistics.levels.Histogram,
    index: float,
    scores: np.ndarray | None = None,
    **details: Any,
) -> MethodResult:
    """Split the page after bin `index` of a histogram, leaving both classes pixels."""
    index = index if index < bins.counts.size - 1 else bins.counts.size - 2
    value = value_after(picture, bins, index)
    picture.diagnostics.show_histogram(picture.quantity, picture.levels, bins, [value], scores)
    mask = picture.above(value)
    black, total = int(bins.counts[: int(index) + 1].sum()), int(bins.counts.sum())
    if min(black, total - black) <= _MOST_STRAYS * total:
        _warn_of_outliers(picture, mask, black > total / 2)
    return MethodResult(mask, {picture.quantity: value}, details)


def cut_at_best(
    picture: Picture, scores: np.ndarray, bins: statistics.levels.Histogram | None = None
) -> MethodResult:
    """Split the page where a criterion over its histogram is highest."""
    index = kernels.search1d.best_split(scores)
    if index is None:
        raise NoSplit("the criterion is undefined at every level")
    return cut(picture, bins or picture.levels.histogram, index, scores)


def cut_by_otsu(picture: Picture) -> MethodResult:
    return cut_at_best(picture, kernels.search1d.otsu_scores(picture.levels.histogram.counts))


def value_after(picture: Picture, bins: statistics.levels.Histogram, index: float) -> float:
    return picture.levels.value(bins.level(index))


def show_own_histogram(picture: Picture, cuts: list[float]) -> None:
    if (
        picture.diagnostics.debug_plots is not None
    ):  # some methods have no other use for the histogram
        levels = picture.levels
        picture.diagnostics.show_histogram(picture.quantity, levels, levels.histogram, cuts)


def _warn_of_outliers(picture: Picture, mask: np.ndarray, white: bool) -> None:
    """Warn if the smaller class is only a few lone pixels, far from all the rest."""
    (low, high), counted = picture.levels.bulk, picture.counted

    def find() -> list[tuple[int, int, int, Any]]:
        y, x = np.nonzero(mask == white if counted is None else (mask == white) & counted)
        on_page = y + picture.box.top, x + picture.box.left
        return list(zip(*on_page, picture.levels.image[y, x], picture.pixels[y, x], strict=True))

    if not (strays := picture.pooled("strays", find, finish=sorted)):
        return
    rows, columns, levels = np.array([stray[:3] for stray in strays], np.int64).T
    are_alone = 2 * ((np.diff(columns) == 1) & (np.diff(rows) == 0)).sum() < rows.size
    if are_alone and (levels.min() > high if white else levels.max() < low):
        y, x, _, value = strays[0]
        picture.diagnostics.warn(
            "outlier",
            f"the threshold only splits off {rows.size} stray pixel{'s' if rows.size > 1 else ''}, "
            f"such as {value} at x={x}, y={y}; use auto or otsu2d, or leave "
            f"{'them' if rows.size > 1 else 'it'} out with --ignore-{'white' if white else 'black'}"
            " or --roi",
        )
