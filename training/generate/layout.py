"""A clean sheet, filled block by block as an office page is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from training.generate import figures, overprint, writing
from training.generate.rng import Rng, Shape, as_fraction, blurred, fill, stroke


class Sheet(NamedTuple):
    gray: np.ndarray  # 1 is bare paper
    truth: np.ndarray  # 1 is black

    @classmethod
    def blank(cls, shape: Shape) -> "Sheet":
        return cls(np.ones(shape, np.float32), np.zeros(shape, np.float32))

    def part(self, top: float, left: float, height: float, width: float) -> "Sheet":
        box = np.s_[int(top) : int(top + height), int(left) : int(left + width)]
        return Sheet(self.gray[box], self.truth[box])

    def flood(self, gray: float, black: bool) -> None:
        self.gray[:], self.truth[:] = gray, black

    def mark(self, cover: np.ndarray, gray: float | np.ndarray, black: bool = True) -> None:
        self.gray[:] += cover * (gray - self.gray)
        self.truth[:] += writing.legible(cover) * (black - self.truth)


def fill_office_page(rng: Rng, sheet: Sheet, size: float) -> None:
    height, width = sheet.gray.shape
    if rng.chance(0.28):  # a banner or a half page, out to the edge
        if rng.chance(0.6):
            cut = int(height * rng.log_uniform(0.08, 0.5))
            banner, sheet = sheet.part(0, 0, cut, width), sheet.part(cut, 0, height, width)
        else:
            cut = int(width * rng.uniform(0.2, 0.6))
            banner, sheet = sheet.part(0, 0, height, cut), sheet.part(0, cut, height, width)
        _reversed(rng, banner, size)
        height, width = sheet.gray.shape
    top, left = height * rng.uniform(0, 0.1), width * rng.uniform(0, 0.12)
    kinds = {_prose: 8, _heading: 2, _table: 3, _reversed: 1.8, _shaded: 1.3, _chart: 2.2}
    kinds |= {_line_art: 2.5, _photo: 1.8, _form: 1.2, _nothing: 1.5}
    for block in _blocks(rng, sheet.part(top, left, height - 2 * top, width - 2 * left), size):
        rng.weighted(kinds)(rng, block, size)
    for _ in range(rng.pick((0, 0, 0, 1, 2))):
        overprint.add_second_ink(rng, *sheet, size)


def fill_stamped_page(rng: Rng, sheet: Sheet, size: float) -> None:
    """A letter or a form in dark print, which has been stamped, signed or annotated."""
    block = _inner(rng, sheet)
    if rng.chance(0.2):
        _table(rng, block, size)
    else:
        style = writing.pick_style(rng, rng.pick(("print", "print", "print", "mono")), size)
        style = style._replace(leading=rng.pick((style.leading, rng.uniform(1.15, 1.5))))
        block.mark(writing.paragraph(rng, style, block.gray.shape), rng.uniform(0, 0.25))
    for _ in range(rng.integer(1, 4)):
        overprint.add_second_ink(rng, *sheet, size)


def fill_title_page(rng: Rng, sheet: Sheet, size: float) -> None:
    """Huge letters in a paler ink above dark print. They are as wide as a tint, but are writing."""
    height, width = sheet.gray.shape
    kind, tall = rng.pick(("old", "print")), height * rng.uniform(0.25, 0.6)
    title, rest = sheet.part(0, 0, tall, width), sheet.part(tall, 0, height, width)
    style = writing.pick_style(rng, kind, tall * rng.uniform(0.5, 1))._replace(dots=0, bolder=1)
    cover = writing.paragraph(rng, style, title.gray.shape, 1)
    rim = cover - blurred(cover, rng.uniform(1, 3))  # a press squeezes ink to the edges
    title.mark(cover, rng.uniform(0.3, 0.68) - rim * rng.pick((0, 0.2, 0.4)))
    style = writing.pick_style(rng, kind, size)
    rest.mark(writing.paragraph(rng, style, rest.gray.shape), rng.uniform(0, 0.25))


def fill_tinted_rows(rng: Rng, sheet: Sheet, size: float) -> None:
    """A list whose rows or boxes are tinted, most often by a screen of dots. Tints are paper."""
    block, ink = _inner(rng, sheet), rng.uniform(0, 0.22)
    (height, width), pitch = block.gray.shape, int(size * rng.uniform(1.35, 2.6))
    style = writing.pick_style(rng, rng.pick(("print", "print", "print", "mono")), size)
    tint = overprint.halftone(rng, (height, width), size)
    if rng.chance(0.2):
        tint[:] = rng.uniform(0.45, 0.9)
    period, tall = rng.pick(((2, 1), (2, 1), (3, 1), (5, 3), (9, 8)))
    cover = np.zeros_like(tint)
    for number, top in enumerate(range(0, height - pitch + 1, pitch)):
        if number % period < tall:
            block.gray[top : top + pitch] = np.maximum(tint[top : top + pitch], ink)
        text = writing.line(rng, style._replace(dots=0), int(width * rng.uniform(0.4, 1)))
        writing.paste(cover, text, top + (pitch - len(text)) // 2, int(size / 2))
    block.mark(cover, ink)


def fill_figure_page(rng: Rng, sheet: Sheet, size: float) -> None:
    """One code, drawing or plate, and perhaps its caption."""
    height, width = sheet.gray.shape
    top, left = height * rng.uniform(0.03, 0.2), width * rng.uniform(0.03, 0.2)
    kind = rng.weighted({_line_art: 6, _photo: 3, _chart: 1})
    tall = 0.78 * height - top
    kind(rng, sheet.part(top, left, tall, width - 2 * left), size)
    if kind is not _line_art or rng.chance(0.5):
        _prose(rng, sheet.part(top + tall + 4, left, 3.5 * size, width - 2 * left), size)


def _blocks(rng: Rng, sheet: Sheet, size: float) -> Iterator[Sheet]:
    height, width = sheet.gray.shape
    gap, fraction = size * rng.uniform(0.3, 1.5), rng.uniform(0.25, 0.75)
    if height > max(size * rng.uniform(5, 22), 60):
        yield from _blocks(rng, sheet.part(0, 0, fraction * height - gap / 2, width), size)
        yield from _blocks(rng, sheet.part(fraction * height + gap / 2, 0, height, width), size)
    elif width > max(16 * size, 160) and rng.chance(0.45):
        yield from _blocks(rng, sheet.part(0, 0, height, fraction * width - gap), size)
        yield from _blocks(rng, sheet.part(0, fraction * width + gap, height, width), size)
    elif min(height, width) > max(1.3 * size, 12):
        yield sheet


def _ink(rng: Rng, pale: float = 0.22) -> float:
    return rng.uniform(0.35, 0.8) if rng.chance(pale) else rng.uniform(0, 0.25)


def _text(rng: Rng, shape: Shape, size: float, lines: int = 1000) -> np.ndarray:
    kind = rng.weighted({"print": 10, "mono": 1.5, "world": 2, "hand": 1})
    size = max(min(size * rng.pick((1, 1, 1, 0.75, 1.3)), shape[0] / 1.2), 7)
    return writing.paragraph(rng, writing.pick_style(rng, kind, size), shape, lines)


def _nothing(rng: Rng, block: Sheet, size: float) -> None:
    pass


def _prose(rng: Rng, block: Sheet, size: float) -> None:
    height, width = block.gray.shape
    ink = _ink(rng)
    for _ in range(rng.pick((0, 0, 0, 0, 1, 3)) if ink < 0.3 else 0):  # highlighter
        where = rng.uniform(0, height), rng.uniform(0, width / 2)
        block.part(*where, 1.3 * size, rng.uniform(0.2, 1) * width).flood(
            rng.uniform(0.6, 0.92), False
        )
    block.mark(_text(rng, block.gray.shape, size), ink)


def _heading(rng: Rng, block: Sheet, size: float) -> None:
    block.mark(_text(rng, block.gray.shape, size * rng.log_uniform(1.5, 10), 2), _ink(rng))


def _inner(rng: Rng, block: Sheet) -> Sheet:
    height, width = block.gray.shape
    top, left = height * rng.uniform(0.03, 0.25), width * rng.uniform(0.02, 0.15)
    return block.part(top, left, height - 2 * top, (width - 2 * left) * rng.pick((1, 1, 0.6)))


def _reversed(rng: Rng, block: Sheet, size: float) -> None:
    background = rng.uniform(0, 0.3) if rng.chance(0.7) else rng.uniform(0.3, 0.62)
    block.flood(background, True)
    inner = _inner(rng, block)
    text = _text(rng, inner.gray.shape, size * rng.pick((1, 1, 2, 4)))
    inner.mark(text, rng.uniform(max(0.7, background + 0.35), 1.05), False)


def _shaded(rng: Rng, block: Sheet, size: float) -> None:
    background = rng.uniform(0.5, 0.95)
    block.flood(background, False)
    if size > 14 and rng.chance(0.25):
        block.gray[:] = overprint.halftone(rng, block.gray.shape, size)
        background = 0.6
    elif rng.chance(0.25):  # a screen that the scan hardly resolves
        y, x = np.indices(block.gray.shape, np.float32) * rng.uniform(1.3, 2.6)
        block.gray[:] += np.cos(x) * np.cos(y) * min(1 - background, 0.2)
    inner = _inner(rng, block)
    inner.mark(_text(rng, inner.gray.shape, size), rng.uniform(0, background - 0.4))


def _table(rng: Rng, block: Sheet, size: float) -> None:
    height, width = block.gray.shape
    pitch, columns = int(size * rng.uniform(1.4, 2.4)), rng.integer(2, 2 + width / size / 6)
    style, ink = writing.pick_style(rng, "print", size), _ink(rng, 0.1)
    shade, dark_head = rng.pick((1, rng.uniform(0.65, 0.95))), rng.chance(0.4)
    rules, thick = np.zeros((height, width), np.float32), rng.integer(1, 1 + size / 14)
    for number, top in enumerate(range(0, height - pitch, pitch)):
        row, is_dark = block.part(top, 0, pitch, width), dark_head and not number
        row.flood(rng.uniform(0.05, 0.5) if is_dark else shade if number % 2 else 1, is_dark)
        cover = np.zeros(row.gray.shape, np.float32)
        for left in range(0, width - width // columns + 1, width // columns):
            if rng.chance(0.85):
                text = writing.line(rng, style, int(width / columns * rng.uniform(0.3, 0.9)) + 1)
                writing.paste(cover, text, (pitch - len(text)) // 2, left + 3)
        row.mark(cover, 1 if is_dark else min(ink, shade - 0.35), not is_dark)
        rules[top + pitch : top + pitch + thick] = 1
    if rng.chance(0.6):
        for left in np.linspace(0, width - thick, columns + 1).astype(int):
            rules[: (height - 1) // pitch * pitch, left : left + thick] = 1
    if rng.chance(0.75):
        block.mark(rules, min(_ink(rng, 0.4), shade - 0.15))


def _form(rng: Rng, block: Sheet, size: float) -> None:
    """Solid or dotted lines, with handwriting on them."""
    shape, pitch = block.gray.shape, int(size * rng.uniform(1.8, 3))
    rules, dash = np.zeros(shape, np.float32), rng.pick((10_000, 10_000, 2, 3, 6))
    for row in range(rng.integer(1, 1 + size / 16)):
        rules[pitch * 3 // 4 + row :: pitch] = np.arange(shape[1]) // dash % 2 == 0
    block.mark(rules, _ink(rng, 0.5))
    style = writing.pick_style(rng, "hand", 1.5 * size)._replace(leading=pitch / 1.5 / size)
    text = writing.unsteady(rng, writing.paragraph(rng, style, shape), style.size)
    block.mark(text, np.minimum(_ink(rng, 0.5), block.gray))


def _chart(rng: Rng, block: Sheet, size: float) -> None:
    height, width = shape = block.gray.shape
    count, is_pie = rng.integer(2, 9), rng.chance(0.2)
    grays = rng.numpy.uniform(0.05, 0.78, count)
    for number, gray in enumerate(grays[:1].repeat(count) if rng.chance(0.3) else grays):
        canvas = np.zeros(shape, np.uint8)
        if is_pie:
            angles = np.linspace(number + 0.03, number + 0.97, 16) * 2 * np.pi / count
            rim = np.stack([np.cos(angles), np.sin(angles)], 1)
            fill(canvas, min(shape) * (0.5 + 0.47 * np.vstack([rim.mean(0) / 15, rim])), 255)
        else:
            left, right = (int((number + end) * width / count) for end in (0.2, 0.9))
            canvas[rng.integer(0, 0.85 * height) : -2, left:right] = 255
        block.mark(as_fraction(canvas), gray)
    if not is_pie and rng.chance(0.6):
        axes = np.zeros(shape, np.uint8)
        stroke(axes, np.array([[1, 0], [1, height - 2], [width, height - 2]]), 255, size / 14)
        block.mark(as_fraction(axes), _ink(rng))


def _line_art(rng: Rng, block: Sheet, size: float) -> None:
    block.mark(rng.weighted(figures.LINE_ART)(rng, block.gray.shape, size), _ink(rng, 0.15))


def _photo(rng: Rng, block: Sheet, size: float) -> None:
    height, width = block.gray.shape
    block = block.part(0, 0, height, min(width, 2.5 * height))
    block.gray[:], block.truth[:] = figures.photo(rng, block.gray.shape)
