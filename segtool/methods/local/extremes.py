"""Thresholds from the darkest and the brightest pixel of the window."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option


@method(
    "bernsen",
    "Bernsen 1986",
    WINDOW,
    Option(
        "contrast",
        float,
        25.0,
        "A window with no more range than this, on a scale of 0 to 255, is flat.",
        minimum=0,
        maximum=255,
    ),
    Option(
        "flat_level",
        float,
        100.0,
        "The threshold in flat windows, on a scale of 0 to 255.",
        minimum=0,
        maximum=255,
    ),
)
def bernsen(
    picture: Picture, window: int | None, contrast: float, flat_level: float
) -> MethodResult:
    """Midway between the window's extremes.

    T = (min + max)/2, unless the window is flat.
    """
    windowed = Windowed(picture, window)
    return windowed.result(_bernsen(windowed, contrast, flat_level))


def _bernsen(windowed: Windowed, contrast: float, flat_level: float) -> np.ndarray:
    least, flat = int(windowed.levels(contrast)), int(windowed.black + windowed.levels(flat_level))

    def paper_in(rows: slice) -> np.ndarray:
        gray, (low, high) = windowed.image[rows], _extremes(windowed, rows)
        high -= low
        has_contrast = high > least
        return (has_contrast & (gray > low + (high >> 1))) | (~has_contrast & (gray > flat))

    return windowed.by_chunks(paper_in, 2 * windowed.window)


@method("local-contrast", "", WINDOW)
def local_contrast(picture: Picture, window: int | None) -> MethodResult:
    """Whichever of the window's extremes is nearer.

    White is at least as near to the brightest as to the darkest, and is not black itself.
    """
    windowed = Windowed(picture, window)

    def paper_in(rows: slice) -> np.ndarray:
        gray, (low, high) = windowed.image[rows], _extremes(windowed, rows)
        return (high - gray <= gray - low) & (gray > windowed.black)

    return windowed.result(windowed.by_chunks(paper_in, 2 * windowed.window))


@method("wan", "Mustafa and Abdul Kader 2018", WINDOW, K)
def wan(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Sauvola raised toward the window's brightest, for faint writing.

    T = (max + m)/2·(1 + k·(s/R − 1)), where R is half the range of gray.
    """
    windowed = Windowed(picture, window)

    def paper_in(rows: slice) -> np.ndarray:
        limit = np.empty(windowed.image[rows].shape, np.float32)
        parameters = k, windowed.black, 2 / windowed.span
        kernels.formulas.wan_limit.fill_rows(
            limit, rows.start, windowed.image, windowed.window, *parameters, only=windowed.valid
        )
        return kernels.morphology.dilate(windowed.image, windowed.window, rows) < limit

    return windowed.result(windowed.by_chunks(paper_in, 2 * windowed.window))


def _extremes(windowed: Windowed, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    image, window = windowed.image, windowed.window
    return kernels.morphology.erode(image, window, rows), kernels.morphology.dilate(
        image, window, rows
    )
