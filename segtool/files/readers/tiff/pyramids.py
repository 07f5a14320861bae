"""Tells the pages of a TIFF from the thumbnails, labels and pyramid levels among them."""

from itertools import pairwise
from typing import Any

import numpy as np

from segtool.files.readers.tiff.planes import REDUCED, TiffPlanes

_PAGE = 0b010
_SLIDES = ("svs", "ndpi", "scn", "bif", "qpi", "philips")
_BESIDE_THE_SLIDE = ("thumbnail", "label", "macro", "map", "overview", "probability")
_LARGEST_COMPARED = 1 << 26  # pixels: a larger tiled image is taken for a slide
_GRID = 48  # blocks along each side, over which two images are compared
_LEAST_CORRELATION = 0.8


def is_slide(tiff: Any) -> bool:
    return any(getattr(tiff, f"is_{kind}", False) for kind in _SLIDES)


def scans_of(tiff: Any) -> list[Any]:
    """Return tifffile's series, without a slide's thumbnail and label, which are not marked."""
    return [
        series
        for series in tiff.series
        if series.name.lower() not in _BESIDE_THE_SLIDE
        and not series.keyframe.subfiletype & REDUCED
    ]


def full_size_pages(planes: TiffPlanes) -> list[int]:
    kept, above = [], None
    for index in range(len(planes.tiff.pages)):
        page = planes.page(index)
        if not page.subfiletype & REDUCED and not _is_unmarked_level(planes, page, above):
            kept.append(index)
        above = page
    return kept or [0]


def _is_unmarked_level(planes: TiffPlanes, page: Any, above: Any) -> bool:
    """Return whether a tiled page shows the same picture as the one before, at a smaller size."""
    if above is None or not (page.is_tiled and above.is_tiled) or page.subfiletype & _PAGE:
        return False
    sides = (page.imagewidth, above.imagewidth), (page.imagelength, above.imagelength)
    if not any(all(abs(large / n - small) < 1 for small, large in sides) for n in (2, 4)):
        return False
    if above.imagewidth * above.imagelength > min(_LARGEST_COMPARED, planes.reading.max_pixels):
        return True
    grid = max(1, min(_GRID, page.imagewidth // 8, page.imagelength // 8))
    small, large = (planes.samples(each)[0] for each in (page, above))
    step = round(above.imagewidth / page.imagewidth)
    # A level is made by averaging, or by picking pixels.
    return any(
        _are_alike(_block_means(small, grid), _block_means(each, grid))
        for each in (large, large[::step, ::step])
    )


def _are_alike(one: np.ndarray, other: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        covariance = np.mean((one - one.mean()) * (other - other.mean()))
        is_correlated = covariance > _LEAST_CORRELATION * one.std() * other.std()
        return bool(is_correlated or np.allclose(one, other, rtol=0.005))


def _block_means(samples: np.ndarray, grid: int) -> np.ndarray:
    rows, columns = (np.linspace(0, size, grid + 1).astype(int) for size in samples.shape[:2])
    bands = np.array([samples[a:b].mean((0, 2)) for a, b in pairwise(rows)])
    return np.array([bands[:, a:b].mean(1) for a, b in pairwise(columns)])
