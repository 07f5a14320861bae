"""A clean sheet, filled block by block as an office page is."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from training.generate import figures, writing
from training.generate.dice import Dice, Shape, as_fraction, blurred, fill, stroke


class Sheet(NamedTuple):
    tone: np.ndarray  # 1 is bare paper
    truth: np.ndarray  # 1 is black

    @classmethod
    def blank(cls, shape: Shape) -> "Sheet":
        return cls(np.ones(shape, np.float32), np.zeros(shape, np.float32))

    def part(self, top: float, left: float, height: float, width: float) -> "Sheet":
        box = np.s_[int(top) : int(top + height), int(left) : int(left + width)]
        return Sheet(self.tone[box], self.truth[box])

    def flood(self, tone: float, black: bool) -> None:
        self.tone[:], self.truth[:] = tone, black

    def mark(self, cover: np.ndarray, tone: float | np.ndarray, black: bool = True) -> None:
        self.tone[:] += cover * (tone - self.tone)
        self.truth[:] += writing.legible(cover) * (black - self.truth)


def fill_office_page(dice: Dice, sheet: Sheet, size: float) -> None:
    height, width = sheet.tone.shape
    if dice.chance(0.28):  # a banner or a half page, out to the edge
        if dice.chance(0.6):
            cut = int(height * dice.spread(0.08, 0.5))
            banner, sheet = sheet.part(0, 0, cut, width), sheet.part(cut, 0, height, width)
        else:
            cut = int(width * dice.between(0.2, 0.6))
            banner, sheet = sheet.part(0, 0, height, cut), sheet.part(0, cut, height, width)
        _reversed(dice, banner, size)
        height, width = sheet.tone.shape
    top, left = height * dice.between(0, 0.1), width * dice.between(0, 0.12)
    kinds = {_prose: 8, _heading: 2, _table: 3, _reversed: 1.8, _shaded: 1.3, _chart: 2.2}
    kinds |= {_line_art: 2.5, _photo: 1.8, _form: 1.2, _nothing: 1.5}
    for block in _blocks(dice, sheet.part(top, left, height - 2 * top, width - 2 * left), size):
        dice.weighted(kinds)(dice, block, size)
    for _ in range(dice.pick((0, 0, 0, 1, 2))):
        _stamp(dice, sheet, size)


def fill_figure_page(dice: Dice, sheet: Sheet, size: float) -> None:
    """One code, drawing or plate, and perhaps its caption."""
    height, width = sheet.tone.shape
    top, left = height * dice.between(0.03, 0.2), width * dice.between(0.03, 0.2)
    kind = dice.weighted({_line_art: 6, _photo: 2, _chart: 1})
    tall = 0.78 * height - top
    kind(dice, sheet.part(top, left, tall, width - 2 * left), size)
    if kind is not _line_art or dice.chance(0.5):
        _prose(dice, sheet.part(top + tall + 4, left, 3.5 * size, width - 2 * left), size)


def _blocks(dice: Dice, sheet: Sheet, size: float) -> Iterator[Sheet]:
    height, width = sheet.tone.shape
    gap, fraction = size * dice.between(0.3, 1.5), dice.between(0.25, 0.75)
    if height > max(size * dice.between(5, 22), 60):
        yield from _blocks(dice, sheet.part(0, 0, fraction * height - gap / 2, width), size)
        yield from _blocks(dice, sheet.part(fraction * height + gap / 2, 0, height, width), size)
    elif width > max(16 * size, 160) and dice.chance(0.45):
        yield from _blocks(dice, sheet.part(0, 0, height, fraction * width - gap), size)
        yield from _blocks(dice, sheet.part(0, fraction * width + gap, height, width), size)
    elif min(height, width) > max(1.3 * size, 12):
        yield sheet


def _ink(dice: Dice, pale: float = 0.22) -> float:
    return dice.between(0.35, 0.8) if dice.chance(pale) else dice.between(0, 0.25)


def _text(dice: Dice, shape: Shape, size: float, lines: int = 1000) -> np.ndarray:
    kind = dice.weighted({"print": 10, "mono": 1.5, "world": 2, "hand": 1})
    size = max(min(size * dice.pick((1, 1, 1, 0.75, 1.3)), shape[0] / 1.2), 7)
    return writing.paragraph(dice, writing.pick_style(dice, kind, size), shape, lines)


def _nothing(dice: Dice, block: Sheet, size: float) -> None:
    pass


def _prose(dice: Dice, block: Sheet, size: float) -> None:
    height, width = block.tone.shape
    ink = _ink(dice)
    for _ in range(dice.pick((0, 0, 0, 0, 1, 3)) if ink < 0.3 else 0):  # highlighter
        where = dice.between(0, height), dice.between(0, width / 2)
        block.part(*where, 1.3 * size, dice.between(0.2, 1) * width).flood(
            dice.between(0.6, 0.92), False
        )
    block.mark(_text(dice, block.tone.shape, size), ink)


def _heading(dice: Dice, block: Sheet, size: float) -> None:
    block.mark(_text(dice, block.tone.shape, size * dice.spread(1.5, 10), 2), _ink(dice))


def _inner(dice: Dice, block: Sheet) -> Sheet:
    height, width = block.tone.shape
    top, left = height * dice.between(0.03, 0.25), width * dice.between(0.02, 0.15)
    return block.part(top, left, height - 2 * top, (width - 2 * left) * dice.pick((1, 1, 0.6)))


def _reversed(dice: Dice, block: Sheet, size: float) -> None:
    ground = dice.between(0, 0.3) if dice.chance(0.7) else dice.between(0.3, 0.62)
    block.flood(ground, True)
    inner = _inner(dice, block)
    text = _text(dice, inner.tone.shape, size * dice.pick((1, 1, 2, 4)))
    inner.mark(text, dice.between(max(0.7, ground + 0.35), 1.05), False)


def _shaded(dice: Dice, block: Sheet, size: float) -> None:
    ground = dice.between(0.5, 0.95)
    block.flood(ground, False)
    if dice.chance(0.25):  # a printed tint
        y, x = np.indices(block.tone.shape, np.float32) * dice.between(1.3, 2.6)
        block.tone[:] += np.cos(x) * np.cos(y) * min(1 - ground, 0.2)
    inner = _inner(dice, block)
    inner.mark(_text(dice, inner.tone.shape, size), dice.between(0, ground - 0.4))


def _table(dice: Dice, block: Sheet, size: float) -> None:
    height, width = block.tone.shape
    pitch, columns = int(size * dice.between(1.4, 2.4)), dice.whole(2, 2 + width / size / 6)
    style, ink = writing.pick_style(dice, "print", size), _ink(dice, 0.1)
    shade, dark_head = dice.pick((1, dice.between(0.65, 0.95))), dice.chance(0.4)
    rules, thick = np.zeros((height, width), np.float32), dice.whole(1, 1 + size / 14)
    for number, top in enumerate(range(0, height - pitch, pitch)):
        row, is_dark = block.part(top, 0, pitch, width), dark_head and not number
        row.flood(dice.between(0.05, 0.5) if is_dark else shade if number % 2 else 1, is_dark)
        cover = np.zeros(row.tone.shape, np.float32)
        for left in range(0, width - width // columns + 1, width // columns):
            if dice.chance(0.85):
                text = writing.line(dice, style, int(width / columns * dice.between(0.3, 0.9)) + 1)
                writing.paste(cover, text, (pitch - len(text)) // 2, left + 3)
        row.mark(cover, 1 if is_dark else min(ink, shade - 0.35), not is_dark)
        rules[top + pitch : top + pitch + thick] = 1
    if dice.chance(0.6):
        for left in np.linspace(0, width - thick, columns + 1).astype(int):
            rules[: (height - 1) // pitch * pitch, left : left + thick] = 1
    if dice.chance(0.75):
        block.mark(rules, min(_ink(dice, 0.4), shade - 0.15))


def _form(dice: Dice, block: Sheet, size: float) -> None:
    """Solid or dotted lines, with handwriting on them."""
    shape, pitch = block.tone.shape, int(size * dice.between(1.8, 3))
    rules, dash = np.zeros(shape, np.float32), dice.pick((10_000, 10_000, 2, 3, 6))
    for row in range(dice.whole(1, 1 + size / 16)):
        rules[pitch * 3 // 4 + row :: pitch] = np.arange(shape[1]) // dash % 2 == 0
    block.mark(rules, _ink(dice, 0.5))
    style = writing.pick_style(dice, "hand", 1.5 * size)._replace(leading=pitch / 1.5 / size)
    text = writing.unsteady(dice, writing.paragraph(dice, style, shape), style.size)
    block.mark(text, np.minimum(_ink(dice, 0.5), block.tone))


def _chart(dice: Dice, block: Sheet, size: float) -> None:
    height, width = shape = block.tone.shape
    count, is_pie = dice.whole(2, 9), dice.chance(0.2)
    tones = dice.rng.uniform(0.05, 0.78, count)
    for number, tone in enumerate(tones[:1].repeat(count) if dice.chance(0.3) else tones):
        canvas = np.zeros(shape, np.uint8)
        if is_pie:
            angles = np.linspace(number + 0.03, number + 0.97, 16) * 2 * np.pi / count
            rim = np.stack([np.cos(angles), np.sin(angles)], 1)
            fill(canvas, min(shape) * (0.5 + 0.47 * np.vstack([rim.mean(0) / 15, rim])), 255)
        else:
            left, right = (int((number + end) * width / count) for end in (0.2, 0.9))
            canvas[dice.whole(0, 0.85 * height) : -2, left:right] = 255
        block.mark(as_fraction(canvas), tone)
    if not is_pie and dice.chance(0.6):
        axes = np.zeros(shape, np.uint8)
        stroke(axes, np.array([[1, 0], [1, height - 2], [width, height - 2]]), 255, size / 14)
        block.mark(as_fraction(axes), _ink(dice))


def _line_art(dice: Dice, block: Sheet, size: float) -> None:
    block.mark(dice.weighted(figures.LINE_ART)(dice, block.tone.shape, size), _ink(dice, 0.15))


def _photo(dice: Dice, block: Sheet, size: float) -> None:
    height, width = block.tone.shape
    block = block.part(0, 0, height, min(width, 2.5 * height))
    block.tone[:], block.truth[:] = figures.photo(dice, block.tone.shape)


def _stamp(dice: Dice, sheet: Sheet, size: float) -> None:
    """A stamp or a signature, across whatever is there."""
    height, width = sheet.tone.shape
    side = int(size * dice.between(6, 12))
    block = sheet.part(dice.whole(0, height - side), dice.whole(0, width - side), side, side)
    shape, canvas = block.tone.shape, np.zeros(block.tone.shape, np.uint8)
    if dice.chance(0.5):
        for _ in range(3):
            stroke(canvas, dice.wander(side / 2, side / 2, 1.5 * side, 4), 255, size / 10)
        cover = as_fraction(canvas)
    else:
        cv2.circle(canvas, (side // 2, side // 2), int(0.46 * side), 255, 1 + int(size / 8))
        cover = as_fraction(canvas)
        writing.paste(cover, _text(dice, (side // 2, side * 2 // 3), size), side // 4, side // 6)
        turn = cv2.getRotationMatrix2D((side / 2, side / 2), dice.between(-40, 40), 1)
        cover = blurred(cv2.warpAffine(cover, turn, shape[::-1]), 0.5)
    tone = dice.between(0.25, 0.7) + 0.07 * dice.clouds(shape, size / 2)
    block.mark(cover, np.minimum(tone, block.tone))
