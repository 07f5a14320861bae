"""Methods that trust the pixels of high contrast, which lie on the edges of strokes."""

from __future__ import annotations

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


def _high_contrast(windowed: Windowed) -> np.ndarray:
    contrast = kernels.stencil.local_contrast(windowed.image)
    high = np.greater(
        contrast,
        kernels.search1d.otsu_level(kernels.histogram.histogram(contrast, windowed.valid)),
        out=contrast.view(np.bool_),
    )
    return high if windowed.valid is None else np.logical_and(high, windowed.valid, out=high)


@method("isauvola", "Hadjadj, Meziane, Cherfa, Cheriet and Setitra 2016", WINDOW, K)
def isauvola(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Sauvola without the stains.

    Keeps those of Sauvola's objects that hold a pixel of high local contrast.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    return windowed.result(_isauvola(windowed, k))


def _isauvola(windowed: Windowed, k: float) -> np.ndarray:
    paper = windowed.sauvola(k)
    ink = kernels.components.Components(paper, value=False)
    return ink.paint(ink.counts(_high_contrast(windowed)) == 0, paper)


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
    windowed = Windowed(picture, window, eight_bits=True)
    return windowed.result(_su(windowed, window))


def _su(windowed: Windowed, window: int | None) -> np.ndarray:
    if window is None:
        windowed.window = statistics.strokes.odd(
            3
            * statistics.strokes.measure_strokes(
                statistics.strokes.sample_lines(kernels.stencil.gaussian(windowed.image))
            ).width
            + 2
        )
    return kernels.formulas.su(
        windowed.image, windowed.window, windowed.window, only=_high_contrast(windowed)
    )
