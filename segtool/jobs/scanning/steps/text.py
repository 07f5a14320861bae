"""Decides what of a page Tesseract has to read, and prepares that."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from segtool.jobs.scanning.steps.coding import Coded
from segtool.jobs.scanning.tesseract import read_text
from segtool.kernels.color import to_gray
from segtool.kernels.components import Components

_LETTER = 20  # pixels, to which letters are enlarged
_MOST_PIXELS, _LONGEST = 40e6, 32_000  # Tesseract refuses a side of over 32,767
_STAMP = 0.3  # of a page's letters: text that covers no more is not that of the page


def text_of(
    image: np.ndarray,
    coded: Coded,
    boxes: Sequence[Sequence[float]],
    matrix: np.ndarray,
    languages: str,
) -> bytes:
    """Return a PDF with the words, or nothing if the text in `boxes` has them already.

    The boxes are in the input, and `matrix` leads from there to the page, both as unit squares.
    """
    gray = Image.fromarray(to_gray(image))
    if boxes:
        known = Image.new("1", gray.size)
        for left, top, right, bottom in boxes:
            corners = matrix @ [(left, right, right, left), (top, top, bottom, bottom), (1,) * 4]
            outline = (corners[:2].T * gray.size).ravel().tolist()
            ImageDraw.Draw(known).polygon(outline, 1, 1)
            ImageDraw.Draw(known).line(outline + outline[:2], 1, 5)
        marks = Components(coded.ink)
        is_letter = marks.areas() > coded.letter
        is_known = marks.counts(np.array(known) != 0) > 0
        if (is_known & is_letter).sum() >= _STAMP * is_letter.sum():
            return b""
        gray = gray.copy()
        gray.paste(
            int(np.median(np.asarray(gray))), mask=known
        )  # or its words would be found twice
    zoom = min(_LETTER / max(coded.letter, 1), 3, (_MOST_PIXELS / gray.width / gray.height) ** 0.5)
    zoom = min(zoom if zoom > 1.25 else 1, _LONGEST / max(gray.size))
    size = max(round(gray.width * zoom), 1), max(round(gray.height * zoom), 1)
    gray = gray.resize(size, Image.Resampling.BICUBIC)
    return read_text(b"P5 %d %d 255\n" % gray.size + gray.tobytes(), languages, 300)
