"""Tells blank paper, and paper with a lone faint mark, from a page that has two classes.

Any threshold splits noise if noise is all there is. A page is plain paper when it is smooth
light plus mild, single-peaked noise; its marks are what stands out of that noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.search1d import otsu_scores
from segtool.kernels.stencil import gaussian
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics.noise import trimmed_deviation
from segtool.methods.statistics.sampling import SAMPLE_SIDE, even_lines

_SMALLEST_SIDE = 32  # a smaller page is too little evidence
_MOST_NOISE = 0.1  # of the paper's brightness
_MOST_SHADING = 0.3  # likewise
MOST_MARKED = 0.02  # of the page's area
_FAINT = 0.4  # a mark's depth, as a fraction of the paper's brightness
_SURE = 6.0  # deviations of the smoothed noise; it is passed once in 10⁹ pixels
_LIKELY = 3.0  # deviations: a mark reaches as far as this
SPECK = 12  # pixels: what one bad pixel covers once it is smoothed
LIKELY_MARK, SURE_MARK, OPPOSITE_MARK = 1, 2, 3  # the last is of the other polarity
BLANK = "nothing stands out from the background, so the mask is empty"


@dataclass
class Paper:
    """Plain paper. `marks` is None if it is blank."""

    marks: Any = None  # an array, or for tiles a lazy image


class Light(NamedTuple):
    """The smooth light on plain paper, in levels, and the noise around it once that is smoothed."""

    coefficients: np.ndarray
    noise: float
    deepest: float  # what lies further below the light is no faint mark

    def depths(self, picture: Picture, image: np.ndarray, rows: slice) -> np.ndarray:
        """Return how far some rows of `image` lie on the objects' side of the light."""
        (top, left, bottom, right), (height, width) = picture.box, picture.page_shape
        down = _powers(np.arange(top, bottom)[rows], height) @ self.coefficients
        across = _powers(np.arange(left, right), width).T.astype(np.float32)
        below = sum(down[:, k, None].astype(np.float32) * across[k] for k in range(3)) - image[rows]
        below = below if picture.dark else -below
        return below if picture.valid is None else below * picture.valid[rows]

    def grades(self, picture: Picture) -> np.ndarray:
        """Return 0 on paper, and elsewhere LIKELY_MARK, SURE_MARK or OPPOSITE_MARK."""
        smooth = gaussian(picture.levels.image)

        def grade(rows: slice) -> None:
            below = self.depths(picture, smooth, rows) / self.noise
            smooth[rows] = (below > _LIKELY).view(np.uint8) + (below > _SURE) + 3 * (below < -_SURE)

        in_chunks(grade, smooth.shape)
        return smooth


class Marks(Protocol):
    """The components of the pixels that have some grades."""

    areas: np.ndarray

    def are_sure(self) -> np.ndarray:
        """Return which of them have a SURE_MARK."""

    def depths(self, chosen: np.ndarray) -> np.ndarray:
        """Return the depths of the pixels of the `chosen` ones, or of a sample of those."""

    def deeper_than(self, depth: np.floating) -> Any:
        """Return the mask of those of the last chosen pixels that lie so deep."""


def judge_paper(light: Light, area: int, find_marks: Callable[[int], Marks]) -> Paper | None:
    """Recognize blank paper, or paper with a few faint marks. Return None for anything else.

    `find_marks` gives the components of the pixels from some grade up.
    """
    if (find_marks(OPPOSITE_MARK).areas > SPECK).any():
        return None
    marks = find_marks(LIKELY_MARK)
    real = marks.are_sure() & (marks.areas > SPECK)
    if not real.any():
        return Paper()
    if marks.areas[real].sum() > MOST_MARKED * area:
        return None
    typical = np.quantile(marks.depths(real), 0.8)
    return None if typical > light.deepest else Paper(marks.deeper_than(typical / 2))


def plain_paper(picture: Picture) -> Paper | None:
    """Judge a whole page by `judge_paper`."""
    if not (light := light_on_paper(picture)):
        return None
    grades = light.grades(picture)
    return judge_paper(light, grades.size, lambda grade: _PageMarks(picture, light, grades, grade))


class _PageMarks:
    def __init__(self, picture: Picture, light: Light, grades: np.ndarray, lowest: int) -> None:
        self._depths_of = lambda rows: light.depths(picture, picture.levels.image, rows)
        self._grades, self._parts = grades, Components(grades >= lowest)
        self.areas = self._parts.areas()

    def are_sure(self) -> np.ndarray:
        return self._parts.counts(self._grades == SURE_MARK) > 0

    def depths(self, chosen: np.ndarray) -> np.ndarray:
        mask = self._mask = self._parts.paint(chosen)
        self._depths = np.concatenate(
            in_chunks(lambda rows: self._depths_of(rows)[mask[rows]], mask.shape)
        )
        return self._depths

    def deeper_than(self, depth: np.floating) -> np.ndarray:
        self._mask[self._mask] = self._depths > depth
        return self._mask


def light_on_paper(picture: Picture) -> Light | None:
    """Return the light, if samples of the page look like plain paper."""
    if min(picture.page_shape) < _SMALLEST_SIDE:
        return None
    # Most pages are ruled out by a few pixels' contrast, for a tenth of the cost of a fit.
    few = sorted(picture.sample_pixels)
    if len(few) > 8 and not few[3] > (1 - _MOST_SHADING - 3 * _MOST_NOISE) * few[-4] > 0:
        return None
    if (coefficients := _fit_light(picture)) is None:
        return None
    levels = picture.levels
    coefficients[0, 0] -= levels.offset
    coefficients /= levels.step
    noise = _noise_around(picture, coefficients)
    deepest = _FAINT * (coefficients[0, 0] + levels.offset / levels.step)
    return Light(coefficients, noise, deepest) if noise else None


def is_bright(picture: Picture) -> bool:
    """Return whether an image of pure noise is white paper, and not a dark frame."""
    levels, dtype = picture.levels, picture.pixels.dtype
    level, is_deep = levels.quantile(0.5), levels.image.itemsize > 1
    if not is_deep and dtype.kind in "iu" and dtype.itemsize > 1 and levels.value(level) < 160:
        return False  # a camera's offset, which is often 100
    darkest_paper = 64 if not is_deep else 0.25 if dtype.kind == "f" else 1024
    return (levels.value(level) if is_deep else level) >= darkest_paper


def blank_page(picture: Picture) -> MethodResult:
    picture.diagnostics.warn("blank", BLANK)
    return MethodResult(picture.empty_mask(), is_blank=True)


def keep_marks(
    picture: Picture, result: MethodResult, marks: np.ndarray, splits_noise: bool
) -> MethodResult:
    """Return `result`, unless it has erased the page's few marks or buried them in speckle.

    What a method that never `splits_noise` finds beside the marks is fainter writing, and stays.
    """
    objects = result.mask != picture.dark
    if picture.valid is not None:
        objects &= picture.valid
    found, marked = int(np.count_nonzero(objects[marks])), int(np.count_nonzero(marks))
    beside = int(np.count_nonzero(objects)) - found if splits_noise else 0
    if not warn_if_lost(picture.diagnostics, marked, found, beside):
        return result
    return MethodResult(picture.from_background(~(marks if splits_noise else marks | objects)))


def warn_if_lost(diagnostics: Diagnostics, marked: int, found: int, speckle: int) -> bool:
    """Return whether a mask that has `found` of the `marked` pixels must give way to the marks."""
    if found > marked / 2 and speckle < 2 * marked:
        return False
    diagnostics.warn(
        "faint",
        "the page is almost empty and the method lost its faint marks, so they were told from "
        "the paper's noise instead; --no-blank-check gives the method's own result",
    )
    return True


def _powers(places: np.ndarray, size: int) -> np.ndarray:
    return np.vander(places / size - 0.5, 3, increasing=True)


def _fit_light(picture: Picture) -> np.ndarray | None:
    """Fit 3×3 coefficients of the light to a sparse sample, if it looks like plain paper."""
    (height, width), (rows, columns) = picture.page_shape, even_lines(picture.page_shape)
    ((values, inside),) = picture.sampled("even lines", lambda: picture.pixels, [(rows, columns)])
    sample = values[inside].astype(np.float64)
    if sample.size < 200:
        return None
    brightness = float(np.median(sample))
    if not 0 < brightness < 1e30:
        return None
    kept = np.abs(sample - brightness) < (_MOST_SHADING + _MOST_NOISE) * brightness
    if kept.mean() < 1 - MOST_MARKED:
        return None
    terms = np.kron(_powers(rows, height), _powers(columns, width))[inside.ravel()]
    for _ in range(2):
        light = np.linalg.lstsq(terms[kept].T @ terms[kept], terms[kept].T @ sample[kept])[0]
        rest = sample - terms @ light
        noise = trimmed_deviation(rest)
        kept = np.abs(rest) <= 4 * noise + 1e-9 * brightness
        if not kept.any():
            return None
    shading = np.ptp(terms @ light)
    # The fourth moment is 3 for Gaussian noise, 1.8 for an even spread and less for two classes.
    single_peak = np.mean(rest[kept] ** 4) >= 2.2 * np.mean(rest[kept] ** 2) ** 2
    is_plain = (
        noise <= _MOST_NOISE * brightness
        and shading <= min(_MOST_SHADING * brightness, 80 * noise + 1e-9 * brightness)
        and (single_peak or noise < 1e-9 * brightness)
        and np.mean(np.abs(rest) > 4 * noise + 0.004 * brightness) <= MOST_MARKED
    )
    return light.reshape(3, 3) if is_plain else None


def _has_two_classes(sample: np.ndarray) -> bool:
    """Test Otsu's split, which explains 3/4 of a ramp's variance and more of a step's."""
    counts = np.bincount(sample.ravel() - sample.min())
    is_spread = np.ptp(np.quantile(sample, (0.05, 0.95))) > 2  # or it is just rounding
    return bool(is_spread and otsu_scores(counts).max() > 0.82 * sample.var())


def _noise_around(picture: Picture, coefficients: np.ndarray) -> float | None:
    """Return the deviation of the smoothed page from the light, unless that is more than noise."""
    image, (height, width) = picture.levels.image, picture.page_shape
    rows, columns = lines = even_lines(picture.page_shape, 4 * SAMPLE_SIDE)
    picture.require_halo(1)
    ((smooth, inside),) = picture.sampled("smoothed", lambda: gaussian(image), [lines])
    if not inside.any() or _has_two_classes(smooth[inside]):
        return None
    light = _powers(rows, height) @ coefficients @ _powers(columns, width).T
    noise = max(trimmed_deviation((light - smooth)[inside]), 0.35)  # rounding is worth about this
    pairs = [(rows, columns[1:] - 1), (rows, columns[1:])]
    before, after = picture.sampled("neighbors", lambda: image, pairs)
    steps = (after.values.astype(np.float64) - before.values)[before.valid & after.valid]
    # With more, what is left is not noise but broad shapes.
    return noise if steps.size > 1 and noise <= 2 * trimmed_deviation(steps) + 1 else None
