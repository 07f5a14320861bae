"""Methods that trust the pixels of high contrast, which lie on the edges of strokes."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import common, statistics
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, Seeds


def _high_contrast(windowed: Windowed) -> np.ndarray:
    contrast = kernels.stencil.local_contrast(windowed.image)
    counts = windowed.picture.pooled_histogram("contrast", lambda: contrast)
    high = np.greater(contrast, kernels.search1d.otsu_level(counts), out=contrast.view(np.bool_))
    return high if windowed.valid is None else np.logical_and(high, windowed.valid, out=high)


@method("isauvola", "Hadjadj, Meziane, Cherfa, Cheriet and Setitra 2016", WINDOW, K)
def isauvola(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Sauvola without the stains.

    Keeps those of Sauvola's objects that hold a pixel of high local contrast.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    seeds = Seeds(_high_contrast(windowed), diagonal=True)
    return common.seeding.keep_seeded(picture, windowed.result(windowed.sauvola(k)), seeds)


@method(
    "su",
    "Su, Lu and Tan 2010",
    WINDOW._replace(help="The window width in pixels. By default it is three strokes."),
)
def su(picture: Picture, window: int | None) -> MethodResult:
    """The gray of nearby stroke edges.

    T = m + s/2 over the window's pixels of high contrast. With fewer of those than the window
    is wide, the pixel is paper.
    """
    windowed = Windowed(picture, window, eight_bits=True, centered=False)
    picture.require_halo(1)
    if window is None:
        lines = statistics.strokes.crossing_lines(picture.page_shape)
        windowed.window = picture.sampled(
            "window", lambda: kernels.stencil.gaussian(windowed.image), lines, _three_strokes
        )
    high = _high_contrast(windowed)
    picture.require_halo(windowed.window // 2 + 1)
    return windowed.result(
        kernels.formulas.su(windowed.image, windowed.window, windowed.window, only=high)
    )


def _three_strokes(samples: list[statistics.sampling.Sample]) -> int:
    rows, columns = samples
    lines = (
        kernels.regions.extend_region(values[used], valid[used])
        for values, valid in (rows, (columns.values.T, columns.valid.T))
        if (used := valid.any(1)).any()
    )
    found = list(lines) or [np.zeros((1, 1), np.uint8)]
    return statistics.strokes.odd(3 * statistics.strokes.measure_strokes(found).width + 2)
