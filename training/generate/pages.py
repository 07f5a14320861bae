"""Whole pages: generated ones, and real ones under new wear and light."""

import cv2
import numpy as np

from training.generate import capture, layout, wear, writing
from training.generate.dice import (
    Dice,
    Scene,
    Shape,
    as_fraction,
    as_levels,
    blurred,
    ramp,
    resized,
    with_loose_outline,
)
from training.generate.layout import Sheet
from training.sets import Sample

_LARGEST_REAL = 1200  # pixels on a side


def generated_page(dice: Dice, real: list[Sample], bed: bool = True) -> Scene:
    """`real` pages lend their handwriting and their paper, if there are any."""
    kind = dice.weighted(
        {"office": 46, "old": 38, "prose": 16, "receipt": 14, "sparse": 8, "figure": 8}
    )
    size = dice.spread(16, 90) if kind == "old" else dice.spread(8, 46)
    side = float(np.clip(size * dice.spread(16, 70), 260, 1250))
    if kind in ("office", "receipt") and dice.chance(0.13):  # a whole sheet at 200 or 300 dpi
        size, side = dice.between(24, 50), dice.between(1500, 2500)
    aspect = dice.spread(0.7, 1.4) if dice.chance(0.8) else dice.spread(0.45, 2.2)
    shape = int(side * aspect**0.5), int(side / aspect**0.5)
    sheet, ink = Sheet.blank(shape), 0.6  # its strength, from 0 to 1
    if kind == "office":
        layout.fill_office_page(dice, sheet, size)
    elif kind == "figure":
        layout.fill_figure_page(dice, sheet, size)
    elif kind == "prose":
        _fill_prose(dice, sheet, size)
    else:
        ink = dice.between(0.5, 0.95) if dice.chance(0.66) else dice.between(0.12, 0.5)
        {"old": _fill_old, "receipt": _fill_receipt, "sparse": _fill_sparse}[kind](
            dice, sheet, size, ink, real
        )
    age = dice.between(0.4, 1) if kind == "old" else dice.pick((0, 0, 0.2, 0.5, 0.9))
    tone = sheet.tone * wear.worn(dice, shape, age * min(1.6 * ink, 1))
    if real and ink > 0.6 and size > 28 and dice.chance(0.35 if kind == "old" else 0.05):
        tone *= _real_paper(dice, dice.pick(real), shape)
    if sheet.truth.mean() > 0.003 and ink > 0.3 and dice.chance(0.6 if kind == "old" else 0.12):
        back = _script(dice, shape, size, real if kind == "old" else [], kind == "old")
        tone *= wear.show_through(dice, back, size, ink if kind == "old" else 0.35)
    sheet = Sheet(tone, sheet.truth)
    if dice.chance(0.35):
        sheet = _skewed(dice, sheet)
    if bed and dice.chance(0.3):
        sheet = capture.on_a_bed(dice, sheet)
    light = wear.lighting(dice, sheet.tone.shape, 0.27 if ink > 0.35 else 0.08)
    white, black = dice.pick((1, dice.between(0.8, 1.06), dice.between(0.55, 0.9))), 0.0
    if dice.chance(0.4):
        black = white * dice.between(0, 0.3)
    tone = black + (white - black) * sheet.tone * light
    contrast = ink * (white - black) * float(light.min()) ** 0.5
    image, truth = capture.photographed(dice, tone, size, contrast), as_levels(sheet.truth)
    return Scene(image, with_loose_outline(truth) if kind == "old" else truth, True)


def varied_page(dice: Dice, sample: Sample) -> Scene:
    scale = 1 if dice.chance(0.5) else dice.spread(0.45, 1.6)
    box = tuple(_some_of(dice, n, int(_LARGEST_REAL / scale)) for n in sample.image.shape)
    gray = sample.image[box] / np.float32(255 if sample.image.itemsize == 1 else sample.image.max())
    shape = tuple(max(round(n * scale), 16) for n in gray.shape)
    truth = resized(sample.truth[box].astype(np.float32), shape)
    sheet = Sheet(np.clip(resized(gray, shape), 0, 1) ** dice.spread(0.7, 1.4), truth)
    paper = float(np.median(sheet.tone[::4, ::4])) + 1e-3
    ink = max(1 - float((sheet.tone * truth).sum() / (truth.sum() + 1e-3)) / paper, 0.05)
    back, is_short = truth.copy(), dice.chance(0.2) and _cut_short(dice, sheet)
    if dice.chance(0.4):
        sheet.tone[:] *= wear.worn(dice, shape, min(1.7 * ink, 1))
    if is_short or dice.chance(0.25):
        sheet.tone[:] *= wear.show_through(dice, back, 30 * scale, ink)
    if dice.chance(0.2):  # faded, in places or all over
        fading = ramp(dice.clouds(shape, dice.spread(60, 500)), dice.between(-1, 1), 2)
        around = blurred(cv2.dilate(sheet.tone, np.ones((21, 21), np.uint8)), 8)
        sheet.tone[:] += (around - sheet.tone) * fading * dice.between(0.3, 0.6)
    if dice.chance(0.2):
        sheet = _skewed(dice, sheet)
    if dice.chance(0.2):
        sheet = capture.on_a_bed(dice, sheet)
    tone = sheet.tone * wear.lighting(dice, sheet.tone.shape, 0.16)
    gain = dice.spread(0.5, 1.15)
    tone = tone * gain + dice.between(0, 0.7) * max(1 - gain, 0)
    if dice.chance(0.3):
        tone += dice.noise(tone.shape) * (ink * gain * paper * dice.spread(0.02, 0.15))
    image = as_levels(blurred(tone, dice.pick((0, 0, 0, 0.7, 1.0)) * scale))
    image = capture.as_jpeg(dice, image, 45) if dice.chance(0.25) else image
    return Scene(image, as_levels(sheet.truth), True)


def _cut_short(dice: Dice, sheet: Sheet) -> bool:
    """Paints out all but the first lines, so that show-through is most of what the page has."""
    end = int(len(sheet.tone) * dice.between(0.15, 0.55))
    if sheet.truth[:end].mean() < 0.02 or len(sheet.tone) < 300:
        return False
    bare = 1 - np.clip(cv2.dilate(sheet.truth, np.ones((9, 9), np.uint8)), 0, 1)
    paper = (blurred(sheet.tone * bare, 10) + 1e-3 * sheet.tone.mean()) / (blurred(bare, 10) + 1e-3)
    paper += dice.noise(paper.shape) * 0.008
    sheet.tone[end:] += ((paper - sheet.tone) * (1 - bare))[end:]
    sheet.truth[end:] = 0
    return True


def _some_of(dice: Dice, size: int, most: int) -> slice:
    start = dice.whole(0, max(size - most, 0))
    return slice(start, start + most)


def _skewed(dice: Dice, sheet: Sheet) -> Sheet:
    height, width = sheet.tone.shape
    angle = dice.rng.normal(0, dice.pick((1, 1, 12)))
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
    border = cv2.BORDER_REFLECT
    return Sheet(*(cv2.warpAffine(a, turn, (width, height), borderMode=border) for a in sheet))


def _tiled(dice: Dice, layer: np.ndarray, shape: Shape) -> np.ndarray:
    layer = np.pad(
        layer, [(0, max(n - m, 0)) for n, m in zip(shape, layer.shape, strict=True)], "symmetric"
    )
    return layer[tuple(_some_of(dice, m, n) for n, m in zip(shape, layer.shape, strict=True))]


def _real_paper(dice: Dice, sample: Sample, shape: Shape) -> np.ndarray:
    """A real page's stains and grain, with its writing painted out."""
    box = tuple(_some_of(dice, m, n) for n, m in zip(shape, sample.image.shape, strict=True))
    gray = sample.image[box].astype(np.float32)
    bare = 1 - cv2.dilate(sample.truth[box].astype(np.float32), np.ones((9, 9), np.uint8))
    around = (blurred(gray * bare, 8) + 1e-3 * gray.mean()) / (blurred(bare, 8) + 1e-3)
    grain = np.roll((gray - around) * bare, (23, 31), (0, 1))
    paper = np.where(bare > 0, gray, np.maximum(around + grain, 0))
    return _tiled(dice, paper / float(np.quantile(paper[::4, ::4], 0.9) + 1), shape) ** 0.8


def _script(dice: Dice, shape: Shape, size: float, real: list[Sample], old: bool) -> np.ndarray:
    if real and dice.chance(0.35):
        ink = as_fraction(dice.pick(real).truth.view(np.uint8) * np.uint8(255))
        scale = float(np.clip(size / 60, 0.4, 1.3))
        ink = _tiled(dice, ink, tuple(int(n / scale) for n in shape))
        return np.clip(resized(blurred(ink, 0.6), shape), 0, 1)
    kind = dice.weighted({"hand": 5, "old": 4, "world": 2}) if old else "print"
    cover = writing.paragraph(dice, writing.pick_style(dice, kind, size), shape)
    if kind == "hand" or (kind == "world" and dice.chance(0.5)):
        cover = writing.unsteady(dice, cover, size)
    return writing.ragged(dice, cover, size) if size > 28 and dice.chance(0.5) else cover


def _write(dice: Dice, block: Sheet, cover: np.ndarray, size: float, ink: float) -> None:
    """Ink that fades from word to word and within a stroke, and is never quite gone."""
    shape = cover.shape
    fading = dice.between(0, 0.35) * dice.clouds(shape, size * dice.spread(0.4, 8))
    fading += dice.between(0, 0.25) * dice.clouds(shape, max(size * dice.spread(0.04, 0.3), 1.2))
    strength = np.clip(ink * np.exp(np.maximum(fading, -1)), 0, 1)
    block.tone[:] *= 1 - cover * strength
    # Those who label old pages count the blurred rim of a stroke as ink.
    truth = writing.legible(blurred(cover, 0.6), 0.4) if size > 24 else writing.legible(cover)
    np.maximum(block.truth, truth, out=block.truth)


def _fill_old(dice: Dice, sheet: Sheet, size: float, ink: float, real: list[Sample]) -> None:
    height, width = sheet.tone.shape
    top, left = height * dice.between(0, 0.15), width * dice.between(0, 0.15)
    tall = (height - 2 * top) * (dice.between(0.12, 0.7) if dice.chance(0.4) else 1)
    block = sheet.part(top, left, tall, width - 2 * left)
    _write(dice, block, _script(dice, block.tone.shape, size, real, True), size, ink)
    if dice.chance(0.2):  # a title or an initial, often in red, which is gray here
        title = sheet.part(0, left, size * dice.between(3, 7), width - 2 * left)
        title.flood(1, False)
        style = writing.pick_style(dice, "old", len(title.tone) / 1.3)._replace(bolder=1)
        cover = blurred(writing.paragraph(dice, style, title.tone.shape), 1)
        _write(dice, title, cover, size, ink * dice.between(0.55, 1))
    if dice.chance(0.3):  # a heading, or a note in another hand
        block = sheet.part(top + tall, left, height, width - 2 * left)
        if len(block.tone) > size:
            size *= dice.spread(0.6, 3)
            cover = _script(dice, block.tone.shape, size, [], True)
            _write(dice, block, cover, size, ink * dice.between(0.45, 1.1))
    if dice.chance(0.08):  # ruled paper
        rules = np.zeros((height, width), np.float32)
        rules[:: int(size * dice.between(1, 2))] = 1
        rules[:, :: dice.pick((int(1.5 * size), width - 9))] = 1
        sheet.mark(rules, sheet.tone * (1 - ink * dice.between(0.3, 0.6)))


def _fill_prose(dice: Dice, sheet: Sheet, size: float) -> None:
    """From edge to edge, as in a crop: from afar it is an even texture, like packed cells."""
    style = writing.pick_style(dice, dice.pick(("print", "print", "print", "mono")), size)
    style, (height, width) = style._replace(leading=dice.between(1.1, 1.6)), sheet.tone.shape
    cover, margin = np.zeros_like(sheet.tone), int(size * dice.between(0, 1.5))
    lines = [writing.line(dice, style, width - 2 * margin) for _ in range(12)]
    for top in np.arange(margin, height - size - margin, style.leading * size):
        writing.paste(cover, np.roll(dice.pick(lines), dice.whole(0, width), 1), int(top), margin)
    _write(dice, sheet, cover, size, dice.between(0.5, 0.95))


def _fill_receipt(dice: Dice, sheet: Sheet, size: float, ink: float, real: list[Sample]) -> None:
    height, width = sheet.tone.shape
    left, top = width * dice.between(0.02, 0.3), dice.between(0, 3 * size)
    style = writing.pick_style(dice, dice.pick(("mono", "mono", "print")), size)
    # A thermal head has weak and dead dots, which leave streaks down the paper.
    head = np.clip(
        1 + dice.between(0, 0.3) * dice.clouds((1, width), 1, dice.spread(1, 30)), 0.3, 1
    )
    head[0, dice.rng.integers(0, width, dice.pick((0, 0, 8, 40)))] = 0.15
    while top < height - 2 * size:
        block = sheet.part(top, left, size * dice.between(2, 12), width - 2 * left)
        larger = style._replace(size=size * dice.pick((1, 1, 1, 1.6)), bolder=dice.chance(0.15))
        cover = writing.paragraph(dice, larger, block.tone.shape)
        if dice.chance(0.4):
            cover[-1 - int(size / 16) :] = np.arange(cover.shape[1]) * 3 // int(size) % 2
        _write(dice, block, cover, min(size, 24), ink * dice.between(0.6, 1.1))
        top += len(cover) + size * dice.between(0.2, 2)
    sheet.tone[:] = 1 - (1 - sheet.tone) * head
    if dice.chance(0.5):  # a pen, far darker than the print
        _fill_sparse(dice, sheet, 1.5 * size, 0.9, real)


def _fill_sparse(dice: Dice, sheet: Sheet, size: float, ink: float, real: list[Sample]) -> None:
    height, width = sheet.tone.shape
    for _ in range(dice.pick((0, 1, 1, 2, 3))):
        top, left = dice.between(0, 0.8 * height), dice.between(0, 0.8 * width)
        block = sheet.part(top, left, size * dice.between(1.5, 4), size * dice.spread(1.5, 20))
        _write(dice, block, _script(dice, block.tone.shape, size, [], dice.chance(0.5)), size, ink)
