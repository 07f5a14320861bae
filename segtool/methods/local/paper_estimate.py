"""Methods that first estimate the paper behind the ink."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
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


def _area(windowed: Windowed) -> int:
    return windowed.image.size if windowed.valid is None else int(np.count_nonzero(windowed.valid))


def _sum_of_squares(values: np.ndarray) -> float:
    return float(np.square(values).sum(dtype=float))


def _gatos(windowed: Windowed, k: float) -> np.ndarray:
    picture, counted = windowed.picture, windowed.picture.counted
    width = min(statistics.strokes.odd(1.6 * windowed.window), kernels.window.WIDEST)
    picture.require_halo(1 + windowed.window // 2 + width // 2)
    pixels = int(picture.levels.counts.sum() if picture.tile else _area(windowed))
    noise = picture.pooled("noise", lambda: sum(windowed.over_deviations(3, _sum_of_squares)))
    windowed.image = kernels.formulas.wiener(windowed.image, 3, noise / pixels)
    paper = windowed.sauvola(k)

    def background(rows: slice) -> np.ndarray:
        """Estimate the paper in some rows. It is made twice, to stay within 3 bytes a pixel."""
        filled = np.empty_like(windowed.image[rows])
        kernels.window.box_mean.fill_rows(filled, rows.start, windowed.image, width, only=paper)
        np.copyto(filled, windowed.image[rows], where=paper[rows])
        return filled

    light, gray = np.arange(256)[:, None], np.arange(256)

    def total_in(rows: slice) -> int:
        return int(background(rows).sum(where=counted is None or counted[rows]))

    def measure() -> np.ndarray:
        count, image = kernels.histogram.histogram, windowed.image
        total = sum(kernels.bands.in_chunks(total_in, paper.shape, 2 * width))
        on_paper = count(image, paper if counted is None else paper & counted)
        return np.append(on_paper, total - count(image, counted) @ gray)

    sums = picture.pooled("paper", measure)
    on_paper, depth = sums[:-1], sums[-1]
    if not 0 < on_paper.sum() < pixels:
        return paper
    distance = max(depth / (pixels - on_paper.sum()), 0)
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
