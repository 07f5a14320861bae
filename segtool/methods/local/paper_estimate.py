"""Methods that first estimate the paper behind the ink."""

from __future__ import annotations

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.local.sheet import WINDOW, K, Sheet
from segtool.methods.outcome import Outcome
from segtool.methods.picture import Picture


@method("gatos", "Gatos, Pratikakis and Perantonis 2006", WINDOW, K)
def gatos(picture: Picture, window: int | None, k: float) -> Outcome:
    """Distance below an estimate of the paper.

    A Wiener filter, Sauvola for a first guess, the paper filled in under that guess, and a
    threshold on the difference. The paper's upsampling and clean-up are left out.
    """
    sheet = Sheet(picture, window, eight_bits=True)
    return sheet.outcome(_gatos(sheet, k))


def _gatos(sheet: Sheet, k: float) -> np.ndarray:
    pixels = sheet.image.size if sheet.valid is None else np.count_nonzero(sheet.valid)
    noise = (
        sum(sheet.over_deviations(3, lambda part: float(np.square(part).sum(dtype=float)))) / pixels
    )
    sheet.image = kernels.formulas.wiener(sheet.image, 3, noise)
    paper = sheet.sauvola(k)
    if paper.all() or not paper.any():
        return paper
    width = min(statistics.strokes.odd(1.6 * sheet.window), kernels.window.WIDEST)

    def background(rows: slice) -> np.ndarray:
        """Made twice over, a chunk at a time, to stay within 3 bytes a pixel."""
        filled = np.empty_like(sheet.image[rows])
        kernels.window.box_mean.fill_rows(filled, rows.start, sheet.image, width, only=paper)
        np.copyto(filled, sheet.image[rows], where=paper[rows])
        return filled

    light, gray = np.arange(256)[:, None], np.arange(256)
    everywhere, on_paper = (
        kernels.histogram.histogram(sheet.image),
        kernels.histogram.histogram(sheet.image, paper),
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
            kernels.histogram.look_up_pairs(is_paper, background(rows), sheet.image[rows]), axis=1
        )

    bits = np.concatenate(kernels.bands.in_chunks(packed, paper.shape, 2 * width))
    return sheet.by_chunks(lambda rows: np.unpackbits(bits[rows], 1, paper.shape[1]) > 0, out=paper)
