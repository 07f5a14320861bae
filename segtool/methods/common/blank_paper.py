"""Tells blank paper, and paper with a lone faint mark, from a page that has two classes.

Any threshold splits noise if noise is all there is. A page is plain paper when it is smooth
light plus mild, single-peaked noise; its marks are what stands out of that noise.
"""

from dataclasses import dataclass

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.search1d import otsu_scores
from segtool.kernels.stencil import gaussian
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics.noise import trimmed_deviation

_SMALLEST_SIDE = 32  # a smaller page is too little evidence
_MOST_NOISE = 0.1  # of the paper's brightness
_MOST_SHADING = 0.3  # likewise
_MOST_MARKED = 0.02  # of the page's area
_FAINT = 0.4  # a mark's depth, as a fraction of the paper's brightness
_SURE = 6.0  # deviations of the smoothed noise; it is passed once in 10⁹ pixels
_LIKELY = 3.0  # deviations: a mark reaches as far as this
_SPECK = 12  # pixels: what one bad pixel covers once it is smoothed
_SAMPLE_SIDE = 48


@dataclass
class Paper:
    """Plain paper. `marks` is None if it is blank."""

    marks: np.ndarray | None = None


def plain_paper(picture: Picture) -> Paper | None:
    """Recognize blank paper, or paper with a few faint marks. Return None for anything else."""
    if min(picture.pixels.shape) < _SMALLEST_SIDE:
        return None
    # Most pages are ruled out by a few pixels' contrast, for a tenth of the cost of a fit.
    sample_pixels = sorted(picture.sample_pixels)
    if not sample_pixels[3] > (1 - _MOST_SHADING - 3 * _MOST_NOISE) * sample_pixels[-4] > 0:
        return None
    light = _fit_light(picture.pixels, picture.valid)
    if light is None:
        return None
    levels = picture.levels
    light[0, 0] -= levels.offset
    light /= levels.step
    return _find_marks(picture, light)


def is_bright(picture: Picture) -> bool:
    """Return whether an image of pure noise is white paper, and not a dark frame."""
    levels, dtype = picture.levels, picture.pixels.dtype
    level, is_deep = levels.quantile(0.5), levels.image.itemsize > 1
    if not is_deep and dtype.kind in "iu" and dtype.itemsize > 1 and levels.value(level) < 160:
        return False  # a camera's offset, which is often 100
    darkest_paper = 64 if not is_deep else 0.25 if dtype.kind == "f" else 1024
    return (levels.value(level) if is_deep else level) >= darkest_paper


def blank_page(picture: Picture) -> MethodResult:
    picture.diagnostics.warn(
        "blank", "nothing stands out from the background, so the mask is empty"
    )
    return MethodResult(picture.empty_mask(), is_blank=True)


def keep_marks(
    picture: Picture, result: MethodResult, marks: np.ndarray, splits_noise: bool
) -> MethodResult:
    """Return `result`, unless it has erased the page's few marks or buried them in speckle.

    What a method that never `splits_noise` finds beside the marks is fainter writing, and stays.
    """
    marked = np.count_nonzero(marks)
    objects = result.mask != picture.dark
    if picture.valid is not None:
        objects &= picture.valid
    found = np.count_nonzero(objects[marks])
    is_buried = splits_noise and np.count_nonzero(objects) - found >= 2 * marked
    if found > marked / 2 and not is_buried:
        return result
    picture.diagnostics.warn(
        "faint",
        "the page is almost empty and the method lost its faint marks, so they were told from "
        "the paper's noise instead; --no-blank-check gives the method's own result",
    )
    return MethodResult(picture.from_background(~(marks if splits_noise else marks | objects)))


def _powers(places: np.ndarray, size: int) -> np.ndarray:
    return np.vander(places / size - 0.5, 3, increasing=True)


def _grid(shape: tuple[int, ...], side: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = (np.linspace(0, size - 1, min(size, side)).astype(int) for size in shape)
    return rows, columns


def _fit_light(pixels: np.ndarray, valid: np.ndarray | None) -> np.ndarray | None:
    """Fit 3×3 coefficients of the light to a sparse sample, if it looks like plain paper."""
    rows, columns = _grid(pixels.shape, _SAMPLE_SIDE)
    sample = pixels[np.ix_(rows, columns)].astype(np.float64).ravel()
    brightness = float(np.median(sample))
    if not 0 < brightness < 1e30:
        return None
    kept = np.abs(sample - brightness) < (_MOST_SHADING + _MOST_NOISE) * brightness
    if kept.mean() < 1 - _MOST_MARKED:
        return None
    terms = np.kron(_powers(rows, pixels.shape[0]), _powers(columns, pixels.shape[1]))
    inside = np.ones_like(kept) if valid is None else valid[np.ix_(rows, columns)].ravel()
    if inside.sum() < 200:
        return None
    sample, terms, kept = sample[inside], terms[inside], kept[inside]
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
        and np.mean(np.abs(rest) > 4 * noise + 0.004 * brightness) <= _MOST_MARKED
    )
    return light.reshape(3, 3) if is_plain else None


def _has_two_classes(sample: np.ndarray) -> bool:
    """Test Otsu's split, which explains 3/4 of a ramp's variance and more of a step's."""
    counts = np.bincount(sample.ravel() - sample.min())
    is_spread = np.ptp(np.quantile(sample, (0.05, 0.95))) > 2  # or it is just rounding
    return bool(is_spread and otsu_scores(counts).max() > 0.82 * sample.var())


def _find_marks(picture: Picture, light: np.ndarray) -> Paper | None:
    """Find what stands out of the noise, given the coefficients of the `light`."""
    levels, (height, width) = picture.levels, picture.pixels.shape
    down, across = _powers(np.arange(height), height) @ light, _powers(np.arange(width), width).T
    sign = 1 if picture.dark else -1
    smooth = gaussian(levels.image)
    rows, columns = _grid(smooth.shape, 4 * _SAMPLE_SIDE)
    sample = smooth[np.ix_(rows, columns)]
    if _has_two_classes(sample):
        return None
    rest = down[rows] @ across[:, columns] - sample
    if picture.valid is not None:
        rest = rest[picture.valid[np.ix_(rows, columns)]]
    noise = max(trimmed_deviation(rest), 0.35)  # rounding alone is worth about this much
    grain = trimmed_deviation(np.diff(levels.image[rows].astype(np.float64)))
    if noise > 2 * grain + 1:  # what is left is not noise but broad shapes
        return None
    down, across = down.astype(np.float32), across.astype(np.float32)

    def depth(image: np.ndarray, rows: slice) -> np.ndarray:
        below = sum(down[rows, k, None] * across[k] for k in range(3)) - image[rows]
        return sign * below if picture.valid is None else sign * below * picture.valid[rows]

    # 1 likely and 2 sure to be a mark, 3 sure to be of the other polarity. It reuses `smooth`.
    def grade(rows: slice) -> None:
        below = depth(smooth, rows) / noise
        smooth[rows] = (below > _LIKELY).view(np.uint8) + (below > _SURE) + 3 * (below < -_SURE)

    in_chunks(grade, smooth.shape)
    if (Components(smooth == 3).areas() > _SPECK).any():
        return None
    parts = Components(smooth > 0)
    real = (parts.counts(smooth == 2) > 0) & (parts.areas() > _SPECK)
    if not real.any():
        return Paper()
    marks = parts.paint(real)
    if np.count_nonzero(marks) > _MOST_MARKED * marks.size:
        return None
    depths = np.concatenate(
        in_chunks(lambda rows: depth(levels.image, rows)[marks[rows]], marks.shape)
    )
    typical = np.quantile(depths, 0.8)
    if typical > _FAINT * (light[0, 0] + levels.offset / levels.step):
        return None
    marks[marks] = depths > typical / 2
    return Paper(marks)
