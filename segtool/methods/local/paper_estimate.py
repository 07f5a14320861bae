"""Methods that first estimate the paper behind the ink."""

from __future__ import annotations

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


@method("gatos", "Gatos, Pratikakis and Perantonis 2006", WINDOW, K)
def gatos(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Distance below an estimate of the paper.

    A Wiener filter, Sauvola for a first guess, the paper filled in under that guess, and a
    threshold on the difference. The paper's upsampling and clean-up are left out.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    return windowed.result(_gatos(windowed, k))


def _gatos(windowed: Windowed, k: float) -> np.ndarray:
    pixels = windowed.image.size if windowed.valid is None else np.count_nonzero(windowed.valid)
    noise = (
        sum(windowed.over_deviations(3, lambda part: float(np.square(part).sum(dtype=float))))
        / pixels
    )
    windowed.image = kernels.formulas.wiener(windowed.image, 3, noise)
    paper = windowed.sauvola(k)
    if paper.all() or not paper.any():
        return paper
    width = min(statistics.strokes.odd(1.6 * windowed.window), kernels.window.WIDEST)

    def background(rows: slice) -> np.ndarray:
        """Estimate the paper in some rows. It is made twice, to stay within 3 bytes a pixel."""
        filled = np.empty_like(windowed.image[rows])
        kernels.window.box_mean.fill_rows(filled, rows.start, windowed.image, width, only=paper)
        np.copyto(filled, windowed.image[rows], where=paper[rows])
        return filled

    light, gray = np.arange(256)[:, None], np.arange(256)
    everywhere, on_paper = (
        kernels.histogram.histogram(windowed.image),
        kernels.histogram.histogram(windowed.image, paper),
    )
    total = sum(
        kernels.bands.in_chunks(lambda rows: int(background(rows).sum()), paper.shape, 2 * width)
    )
    distance = max((total - everywhere @ gray) / (paper.size - on_paper.sum()), 0)
    mean_paper = max(on_paper @ gray / on_paper.sum(), 1)
    # The paper's q = 0.6, p1 = 0.5 and p2 = 0.8: less contrast is asked for on dark paper.
    needed = 0.6 * distance * (0.8 + 0.2 / (1 + np.exp(6 - 8 * light / mean_paper)))
    is_paper = light - gray <= needed

    def packed(rows: slice) -> np.ndarray:
        return np.packbits(
            kernels.histogram.look_up_pairs(is_paper, background(rows), windowed.image[rows]),
            axis=1,
        )

    bits = np.concatenate(kernels.bands.in_chunks(packed, paper.shape, 2 * width))
    return windowed.by_chunks(
        lambda rows: np.unpackbits(bits[rows], 1, paper.shape[1]) > 0, out=paper
    )
