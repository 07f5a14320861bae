"""`--scale auto`: a 1-bit page at 100 dpi cannot hold its letters, but one enlarged first can."""

import numpy as np

from segtool.kernels.blocks import above_blocks
from segtool.kernels.components import Components
from segtool.methods.automatic import choice, guard, views
from segtool.methods.picture import Picture
from segtool.methods.statistics.strokes import weighted_quantile

# The letter heights, in pixels, below which each factor is used. Small letters of 10-point type
# are about 7 high at 100 dpi, and 20 at the 300 dpi that OCR programs are made for.
_LOWEST = {3: 10, 2: 20}
_MAYBE_PAGE = 0.25  # the probability of a page above which its letters are measured
_LETTER_OVER_STROKE = 10
_BLUR = 2  # pixels that measuring adds to the width of a stroke
_FEWEST_LETTERS = 8  # with fewer, the median says little
_SMALLEST_LETTER = 4  # pixels: anything lower is a dot or a speck


def factor_for_ocr(pixels: np.ndarray, polarity: str | None) -> int:
    """Return the enlargement for `--scale auto`: 1, unless this is a page with small type."""
    picture = Picture(pixels)
    probabilities = choice.class_probabilities(picture)
    if probabilities[0].sum() < _MAYBE_PAGE:
        return 1
    picture = picture.with_polarity(
        choice.choose(probabilities, "auto", polarity).polarity == "dark"
    )
    image, blocks = views.bright_levels(picture)
    if (marks := guard.reference_mask(image, blocks)) is None:
        return 1
    # Halfway to the plain level is low enough that faded letters stay in one piece.
    height = letter_height(above_blocks(image, (marks.background + marks.cores) / 2))
    # Faded letters fall into pieces all the same, but the width of their strokes gives them away.
    strokes = views.measure_ink(picture)
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)
    height = max(height, _LETTER_OVER_STROKE * (width - _BLUR))
    return next((factor for factor, limit in _LOWEST.items() if height < limit), 1)


def letter_height(ink: np.ndarray) -> float:
    """Return the median height of the letters, weighted by height so that specks count less."""
    _, tops, _, bottoms = Components(ink).boxes()
    heights = np.sort(bottoms - tops)
    heights = heights[heights >= _SMALLEST_LETTER]
    if heights.size < _FEWEST_LETTERS:
        return np.inf
    votes = np.cumsum(np.minimum(heights, 2 * _LOWEST[2]))  # a frame is not a hundred letters
    return float(heights[np.searchsorted(votes, votes[-1] / 2)])
