"""Methods that trust the pixels of high contrast, which lie on the edges of strokes."""

from __future__ import annotations

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.local.sheet import WINDOW, K, Sheet
from segtool.methods.outcome import Outcome
from segtool.methods.picture import Picture


def _high_contrast(sheet: Sheet) -> np.ndarray:
    contrast = kernels.stencil.local_contrast(sheet.image)
    high = np.greater(
        contrast,
        kernels.search1d.otsu_level(kernels.histogram.histogram(contrast, sheet.valid)),
        out=contrast.view(np.bool_),
    )
    return high if sheet.valid is None else np.logical_and(high, sheet.valid, out=high)


@method("isauvola", "Hadjadj, Meziane, Cherfa, Cheriet and Setitra 2016", WINDOW, K)
def isauvola(picture: Picture, window: int | None, k: float) -> Outcome:
    """Sauvola without the stains.

    Keeps those of Sauvola's objects that hold a pixel of high local contrast.
    """
    sheet = Sheet(picture, window, eight_bits=True)
    return sheet.outcome(_isauvola(sheet, k))


def _isauvola(sheet: Sheet, k: float) -> np.ndarray:
    paper = sheet.sauvola(k)
    ink = kernels.components.Components(paper, tone=False)
    return ink.paint(ink.sums(_high_contrast(sheet)) == 0, paper)


@method(
    "su",
    "Su, Lu and Tan 2010",
    WINDOW._replace(help="Width of the window; by default three strokes."),
)
def su(picture: Picture, window: int | None) -> Outcome:
    """The gray of nearby stroke edges.

    T = m + s/2 over the window's pixels of high contrast. With fewer of those than the window
    is wide, the pixel is paper.
    """
    sheet = Sheet(picture, window, eight_bits=True)
    return sheet.outcome(_su(sheet, window))


def _su(sheet: Sheet, window: int | None) -> np.ndarray:
    if window is None:
        sheet.window = statistics.strokes.odd(
            3
            * statistics.strokes.measure_strokes(
                statistics.strokes.sample_lines(kernels.stencil.gaussian(sheet.image))
            ).width
            + 2
        )
    return kernels.formulas.su(sheet.image, sheet.window, sheet.window, only=_high_contrast(sheet))
