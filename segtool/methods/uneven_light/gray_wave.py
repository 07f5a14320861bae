"""The gray-wave transform, after Wei, Shen and Qian (2011)."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.options.option import Option

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


@method(
    "gray-wave",
    "after Wei, Shen and Qian 2011",
    Option(
        "amplitude",
        float,
        50.0,
        "The smallest height of a wave, on a scale of 0 to 255.",
        minimum=0,
        maximum=255,
    ),
    local=True,
)
def gray_wave(picture: Picture, amplitude: float) -> MethodResult:
    """Height between the nearest trough and peak.

    Heights along rows, columns and both diagonals are reduced to their first principal
    component, which Otsu's criterion splits.
    """
    smooth = kernels.stencil.denoise(picture.as_ink(picture.stretched))
    heights = np.empty((4, *smooth.shape), np.uint8)
    for (down, across), plane in zip(_DIRECTIONS, heights, strict=True):
        kernels.waves.wave_heights(smooth, down, across, amplitude, plane)
    if heights.min() == heights.max():
        raise NoSplit("no wave is higher than --amplitude")
    weights = _first_component(heights)
    reduced = smooth

    def reduce(rows: slice) -> None:
        reduced[rows] = (
            sum(w * plane[rows] for w, plane in zip(weights, heights, strict=True)) + 0.5
        )

    kernels.bands.in_chunks(reduce, reduced.shape)
    level = kernels.search1d.otsu_level(kernels.histogram.histogram(reduced, picture.valid))
    picture.diagnostics.show("image", "wave height", image=reduced)
    return MethodResult(picture.from_background(reduced > level), details={"wave_height": level})


def _first_component(heights: np.ndarray) -> np.ndarray:
    """Return the first principal component of the four directions, as weights that sum to 1."""
    flat = heights.reshape(4, -1)
    sample = flat[:, :: max(1, flat.shape[1] >> 17) | 1]
    weights = np.abs(np.linalg.eigh(np.cov(sample))[1][:, -1])
    return np.round(weights / weights.sum(), 6).astype(np.float32)
