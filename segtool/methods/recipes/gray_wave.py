"""The gray-wave transform, after Wei, Shen and Qian (2011)."""

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.bands import in_chunks
from segtool.kernels.histogram import histogram
from segtool.kernels.search1d import otsu_level
from segtool.kernels.waves import wave_heights
from segtool.methods.shared.picture import NoSplit, Outcome, Picture

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


def gray_wave(picture: Picture, amplitude: float) -> Outcome:
    smooth = stencil.denoise(picture.as_ink(picture.stretched))
    heights = np.empty((4, *smooth.shape), np.uint8)
    for (down, across), plane in zip(_DIRECTIONS, heights, strict=True):
        wave_heights(smooth, down, across, amplitude, plane)
    if heights.min() == heights.max():
        raise NoSplit("no wave is higher than --amplitude")
    weights = _first_component(heights)
    reduced = smooth

    def reduce(rows: slice) -> None:
        reduced[rows] = (
            sum(w * plane[rows] for w, plane in zip(weights, heights, strict=True)) + 0.5
        )

    in_chunks(reduce, reduced.shape)
    level = otsu_level(histogram(reduced, picture.valid))
    picture.notes.show("image", "wave height", image=reduced)
    return Outcome(picture.from_paper(reduced > level), details={"wave_height": level})


def _first_component(heights: np.ndarray) -> np.ndarray:
    """The first principal component of the four directions, as weights that sum to 1."""
    flat = heights.reshape(4, -1)
    sample = flat[:, :: max(1, flat.shape[1] >> 17) | 1]
    weights = np.abs(np.linalg.eigh(np.cov(sample))[1][:, -1])
    return np.round(weights / weights.sum(), 6).astype(np.float32)
