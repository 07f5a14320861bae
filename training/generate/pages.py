"""Whole pages: generated ones, and real ones under new wear and light."""

from collections.abc import Sequence

import cv2
import numpy as np

from training.generate import capture, graphics, layout, wear, writing
from training.generate.layout import Sheet
from training.generate.rng import (
    Rng,
    Scene,
    Shape,
    as_fraction,
    as_levels,
    blurred,
    fill,
    ramp,
    resized,
    with_loose_outline,
)
from training.sets import Sample

_LARGEST_REAL = 1200  # pixels on a side


# How often each kind is drawn.
KINDS = {
    "office": 38, "old": 36, "prose": 12, "receipt": 13, "sparse": 7, "figure": 7, "faded": 6,
}  # fmt: skip
FORMS = {
    "stamped": layout.fill_stamped_page,
    "tinted rows": layout.fill_tinted_rows,
    "title": layout.fill_title_page,
}


def generated_page(
    rng: Rng,
    real: Sequence[Sample] = (),
    papers: Sequence[np.ndarray] = (),
    kind: str | None = None,
) -> Scene:
    """`real` pages lend their handwriting and their paper, and `papers` show blank ones."""
    kind = kind or rng.weighted(KINDS)
    is_faded, is_graphic = kind == "faded", kind in graphics.KINDS
    kind = "old" if is_faded else kind
    size = rng.log_uniform(16, 90) if kind == "old" else rng.log_uniform(8, 46)
    if kind in FORMS:
        size = rng.log_uniform(15, 52)
    side = float(np.clip(size * rng.log_uniform(16, 70), 260, 1250))
    if kind in ("office", "receipt") and rng.chance(0.13):  # a whole sheet at 200 or 300 dpi
        size, side = rng.uniform(24, 50), rng.uniform(1500, 2500)
    aspect = rng.log_uniform(0.7, 1.4) if rng.chance(0.8) else rng.log_uniform(0.45, 2.2)
    shape = int(side * aspect**0.5), int(side / aspect**0.5)
    sheet, ink = Sheet.blank(shape), 0.6  # its strength, from 0 to 1
    if is_graphic:
        size = float(np.clip(size, 10, 30))
        graphics.KINDS[kind](rng, sheet, size)
    elif kind == "office":
        layout.fill_office_page(rng, sheet, size)
    elif kind in FORMS:
        FORMS[kind](rng, sheet, size)
    elif kind == "figure":
        layout.fill_figure_page(rng, sheet, size)
    elif kind == "prose":
        _fill_prose(rng, sheet, size)
    else:
        ink = rng.uniform(0.5, 0.95) if rng.chance(0.66) else rng.uniform(0.12, 0.5)
        ink = rng.uniform(0.08, 0.25) if is_faded else ink
        {"old": _fill_old, "receipt": _fill_receipt, "sparse": _fill_sparse}[kind](
            rng, sheet, size, ink, real
        )
    age = rng.uniform(0.4, 1) if kind == "old" else rng.pick((0, 0, 0.2, 0.5, 0.9))
    if (is_graphic or kind in FORMS) and rng.chance(0.55):  # straight from a program, or nearly
        gray = sheet.gray * rng.pick((1, 1, rng.uniform(0.6, 1)))
        image = capture.photographed(rng, gray, size, 0.3) if rng.chance(0.7) else as_levels(gray)
        return Scene(image, as_levels(sheet.truth), True)
    if is_faded:
        _blot(rng, sheet)
    gray = sheet.gray * wear.worn(rng, shape, age * min(1.6 * ink, 1))
    if papers and ink > 0.4 and rng.chance(0.3 if kind in ("old", "sparse") else 0.14):
        gray = sheet.gray * _stained_paper(rng, rng.pick(papers), shape, ink)
    elif real and ink > 0.6 and size > 28 and rng.chance(0.35 if kind == "old" else 0.05):
        gray *= _real_paper(rng, rng.pick(real), shape)
    if sheet.truth.mean() > 0.003 and ink > 0.3 and rng.chance(0.6 if kind == "old" else 0.12):
        back = _script(rng, shape, size, real if kind == "old" else [], kind == "old")
        gray *= wear.show_through(rng, back, size, ink if kind == "old" else 0.35)
    sheet = Sheet(gray, sheet.truth)
    if rng.chance(0.35):
        sheet = _skewed(rng, sheet)
    if rng.chance(0.27):
        sheet = capture.on_a_bed(rng, sheet)
    light = wear.lighting(rng, sheet.gray.shape, 0.27 if ink > 0.35 else 0.08)
    white, black = rng.pick((1, rng.uniform(0.8, 1.06), rng.uniform(0.55, 0.9))), 0.0
    if rng.chance(0.4):
        black = white * rng.uniform(0, 0.3)
    gray = black + (white - black) * sheet.gray * light
    contrast = ink * (white - black) * float(light.min()) ** 0.5
    image, truth = capture.photographed(rng, gray, size, contrast), as_levels(sheet.truth)
    return Scene(
        image, with_loose_outline(_with_full_hairlines(truth)) if kind == "old" else truth, True
    )


def _with_full_hairlines(truth: np.ndarray) -> np.ndarray:
    """A scan shows a hairline wider than the pen drew it, and people label what they see."""
    thick = cv2.morphologyEx(truth, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    widened = 2.2 * blurred((truth - thick) / np.float32(255), 0.8)
    return np.maximum(truth, as_levels(np.minimum(widened, 1)))


def varied_page(rng: Rng, sample: Sample, papers: Sequence[np.ndarray] = ()) -> Scene:
    scale = 1 if rng.chance(0.5) else rng.log_uniform(0.45, 1.6)
    box = tuple(_some_of(rng, n, int(_LARGEST_REAL / scale)) for n in sample.image.shape)
    gray = sample.image[box] / np.float32(255 if sample.image.itemsize == 1 else sample.image.max())
    shape = tuple(max(round(n * scale), 16) for n in gray.shape)
    truth = resized(sample.truth[box].astype(np.float32), shape)
    sheet = Sheet(np.clip(resized(gray, shape), 0, 1) ** rng.log_uniform(0.7, 1.4), truth)
    paper = float(np.median(sheet.gray[::4, ::4])) + 1e-3
    ink = max(1 - float((sheet.gray * truth).sum() / (truth.sum() + 1e-3)) / paper, 0.05)
    back, is_short = truth.copy(), rng.chance(0.4) and _cut_short(rng, sheet)
    if papers and ink > 0.3 and rng.chance(0.14):
        sheet.gray[:] *= _stained_paper(rng, rng.pick(papers), shape, ink)
    elif rng.chance(0.35):
        sheet.gray[:] *= wear.worn(rng, shape, min(1.7 * ink, 1))
    if is_short or rng.chance(0.25):
        sheet.gray[:] *= wear.show_through(rng, back, 30 * scale, ink)
    if rng.chance(0.2):  # faded, in places or all over
        fading = ramp(rng.smooth_noise(shape, rng.log_uniform(60, 500)), rng.uniform(-1, 1), 2)
        around = blurred(cv2.dilate(sheet.gray, np.ones((21, 21), np.uint8)), 8)
        sheet.gray[:] += (around - sheet.gray) * fading * rng.uniform(0.3, 0.6)
    if rng.chance(0.2):
        sheet = _skewed(rng, sheet)
    if rng.chance(0.2):
        sheet = capture.on_a_bed(rng, sheet)
    gray = sheet.gray * wear.lighting(rng, sheet.gray.shape, 0.16)
    gain = rng.log_uniform(0.5, 1.15)
    gray = gray * gain + rng.uniform(0, 0.7) * max(1 - gain, 0)
    if rng.chance(0.3):
        gray += rng.noise(gray.shape) * (ink * gain * paper * rng.log_uniform(0.02, 0.15))
    image = as_levels(blurred(gray, rng.pick((0, 0, 0, 0.7, 1.0)) * scale))
    image = capture.as_jpeg(rng, image, 45) if rng.chance(0.25) else image
    return Scene(image, as_levels(sheet.truth), True)


def _cut_short(rng: Rng, sheet: Sheet) -> bool:
    """Paints out all but the first lines, so that show-through is most of what the page has."""
    end = int(len(sheet.gray) * rng.uniform(0.15, 0.55))
    if sheet.truth[:end].mean() < 0.02 or len(sheet.gray) < 300:
        return False
    bare = 1 - np.clip(cv2.dilate(sheet.truth, np.ones((9, 9), np.uint8)), 0, 1)
    paper = (blurred(sheet.gray * bare, 10) + 1e-3 * sheet.gray.mean()) / (blurred(bare, 10) + 1e-3)
    paper += rng.noise(paper.shape) * 0.008
    sheet.gray[end:] += ((paper - sheet.gray) * (1 - bare))[end:]
    sheet.truth[end:] = 0
    return True


def _some_of(rng: Rng, size: int, most: int) -> slice:
    start = rng.integer(0, max(size - most, 0))
    return slice(start, start + most)


def _skewed(rng: Rng, sheet: Sheet) -> Sheet:
    height, width = sheet.gray.shape
    angle = rng.numpy.normal(0, rng.pick((1, 1, 12)))
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
    border = cv2.BORDER_REFLECT
    return Sheet(*(cv2.warpAffine(a, turn, (width, height), borderMode=border) for a in sheet))


def _tiled(rng: Rng, layer: np.ndarray, shape: Shape) -> np.ndarray:
    layer = np.pad(
        layer, [(0, max(n - m, 0)) for n, m in zip(shape, layer.shape, strict=True)], "symmetric"
    )
    return layer[tuple(_some_of(rng, m, n) for n, m in zip(shape, layer.shape, strict=True))]


def _real_paper(rng: Rng, sample: Sample, shape: Shape) -> np.ndarray:
    """A real page's stains and grain, with its writing painted out."""
    box = tuple(_some_of(rng, m, n) for n, m in zip(shape, sample.image.shape, strict=True))
    gray = sample.image[box].astype(np.float32)
    bare = 1 - cv2.dilate(sample.truth[box].astype(np.float32), np.ones((9, 9), np.uint8))
    around = (blurred(gray * bare, 8) + 1e-3 * gray.mean()) / (blurred(bare, 8) + 1e-3)
    grain = np.roll((gray - around) * bare, (23, 31), (0, 1))
    paper = np.where(bare > 0, gray, np.maximum(around + grain, 0))
    return _tiled(rng, paper / float(np.quantile(paper[::4, ::4], 0.9) + 1), shape) ** 0.8


def _stained_paper(rng: Rng, photo: np.ndarray, shape: Shape, ink: float) -> np.ndarray:
    """Return a photo of blank paper as a factor on the page, with no stain as dark as the ink."""
    scale = rng.log_uniform(0.8, 2.5)
    paper = _tiled(rng, photo, tuple(int(n / scale) + 1 for n in shape)).astype(np.float32)
    paper = np.clip(
        resized(paper, shape) / (float(np.quantile(paper[::4, ::4], 0.9)) + 1), 0.2, 1.2
    )
    return paper ** (ink * rng.uniform(0.6, 1.5))


def _blot(rng: Rng, sheet: Sheet) -> None:
    """Add a blot or a stamp that is far darker than the writing."""
    height, width = sheet.gray.shape
    canvas = np.zeros((height, width), np.uint8)
    for _ in range(rng.integer(1, 3)):
        x, y, radius = rng.uniform(0, width), rng.uniform(0, height), rng.log_uniform(4, 30)
        fill(canvas, rng.outline(x, y, radius, 0.2, rng.log_uniform(1, 3)), 255)
    sheet.mark(blurred(as_fraction(canvas), 1), rng.uniform(0, 0.4))


def _script(rng: Rng, shape: Shape, size: float, real: Sequence[Sample], old: bool) -> np.ndarray:
    if real and rng.chance(0.35):
        ink = as_fraction(rng.pick(real).truth.view(np.uint8) * np.uint8(255))
        scale = float(np.clip(size / 60, 0.4, 1.3))
        ink = _tiled(rng, ink, tuple(int(n / scale) for n in shape))
        return np.clip(resized(blurred(ink, 0.6), shape), 0, 1)
    kind = rng.weighted({"hand": 5, "old": 4, "world": 2}) if old else "print"
    cover = writing.paragraph(rng, writing.pick_style(rng, kind, size), shape)
    if kind == "hand" or (kind == "world" and rng.chance(0.5)):
        cover = writing.unsteady(rng, cover, size)
    return writing.ragged(rng, cover, size) if size > 28 and rng.chance(0.5) else cover


def _write(rng: Rng, block: Sheet, cover: np.ndarray, size: float, ink: float) -> None:
    """Ink that fades from word to word and within a stroke, and is never quite gone."""
    shape = cover.shape
    fading = rng.uniform(0, 0.35) * rng.smooth_noise(shape, size * rng.log_uniform(0.4, 8))
    fading += rng.uniform(0, 0.25) * rng.smooth_noise(
        shape, max(size * rng.log_uniform(0.04, 0.3), 1.2)
    )
    strength = np.clip(ink * np.exp(np.maximum(fading, -1)), 0, 1)
    block.gray[:] *= 1 - cover * strength
    # Those who label old pages count the blurred rim of a stroke as ink.
    truth = writing.legible(blurred(cover, 0.6), 0.4) if size > 24 else writing.legible(cover)
    np.maximum(block.truth, truth, out=block.truth)


def _fill_old(rng: Rng, sheet: Sheet, size: float, ink: float, real: Sequence[Sample]) -> None:
    height, width = sheet.gray.shape
    top, left = height * rng.uniform(0, 0.15), width * rng.uniform(0, 0.15)
    tall = (height - 2 * top) * (rng.uniform(0.12, 0.7) if rng.chance(0.4) else 1)
    block = sheet.part(top, left, tall, width - 2 * left)
    _write(rng, block, _script(rng, block.gray.shape, size, real, True), size, ink)
    if rng.chance(0.2):  # a title or an initial, often in red, which is gray here
        title = sheet.part(0, left, size * rng.uniform(3, 7), width - 2 * left)
        title.flood(1, False)
        style = writing.pick_style(rng, "old", len(title.gray) / 1.3)._replace(bolder=1)
        cover = blurred(writing.paragraph(rng, style, title.gray.shape), 1)
        _write(rng, title, cover, size, ink * rng.uniform(0.55, 1))
    if rng.chance(0.3):  # a heading, or a note in another hand
        block = sheet.part(top + tall, left, height, width - 2 * left)
        if len(block.gray) > size:
            size *= rng.log_uniform(0.6, 3)
            cover = _script(rng, block.gray.shape, size, [], True)
            _write(rng, block, cover, size, ink * rng.uniform(0.45, 1.1))
    if rng.chance(0.08):  # ruled paper
        rules = np.zeros((height, width), np.float32)
        rules[:: int(size * rng.uniform(1, 2))] = 1
        rules[:, :: rng.pick((int(1.5 * size), width - 9))] = 1
        sheet.mark(rules, sheet.gray * (1 - ink * rng.uniform(0.3, 0.6)))


def _fill_prose(rng: Rng, sheet: Sheet, size: float) -> None:
    """Fill a page with text from edge to edge. From afar it looks like packed cells."""
    style = writing.pick_style(rng, rng.pick(("print", "print", "print", "mono")), size)
    style, (height, width) = style._replace(leading=rng.uniform(1.1, 1.6)), sheet.gray.shape
    cover, margin = np.zeros_like(sheet.gray), int(size * rng.uniform(0, 1.5))
    lines = [writing.line(rng, style, width - 2 * margin) for _ in range(12)]
    for top in np.arange(margin, height - size - margin, style.leading * size):
        writing.paste(cover, np.roll(rng.pick(lines), rng.integer(0, width), 1), int(top), margin)
    _write(rng, sheet, cover, size, rng.uniform(0.5, 0.95))


def _fill_receipt(rng: Rng, sheet: Sheet, size: float, ink: float, real: Sequence[Sample]) -> None:
    height, width = sheet.gray.shape
    left, top = width * rng.uniform(0.02, 0.3), rng.uniform(0, 3 * size)
    style = writing.pick_style(rng, rng.pick(("mono", "mono", "print")), size)
    # A thermal head has weak and dead dots, which leave streaks down the paper.
    head = np.clip(
        1 + rng.uniform(0, 0.3) * rng.smooth_noise((1, width), 1, rng.log_uniform(1, 30)), 0.3, 1
    )
    head[0, rng.numpy.integers(0, width, rng.pick((0, 0, 8, 40)))] = 0.15
    while top < height - 2 * size:
        block = sheet.part(top, left, size * rng.uniform(2, 12), width - 2 * left)
        larger = style._replace(size=size * rng.pick((1, 1, 1, 1.6)), bolder=rng.chance(0.15))
        cover = writing.paragraph(rng, larger, block.gray.shape)
        if rng.chance(0.4):
            cover[-1 - int(size / 16) :] = np.arange(cover.shape[1]) * 3 // int(size) % 2
        _write(rng, block, cover, min(size, 24), ink * rng.uniform(0.6, 1.1))
        top += len(cover) + size * rng.uniform(0.2, 2)
    sheet.gray[:] = 1 - (1 - sheet.gray) * head
    if rng.chance(0.5):  # a pen, far darker than the print
        _fill_sparse(rng, sheet, 1.5 * size, 0.9, real)


def _fill_sparse(rng: Rng, sheet: Sheet, size: float, ink: float, real: Sequence[Sample]) -> None:
    height, width = sheet.gray.shape
    for _ in range(rng.pick((0, 1, 1, 2, 3))):
        top, left = rng.uniform(0, 0.8 * height), rng.uniform(0, 0.8 * width)
        block = sheet.part(top, left, size * rng.uniform(1.5, 4), size * rng.log_uniform(1.5, 20))
        _write(rng, block, _script(rng, block.gray.shape, size, [], rng.chance(0.5)), size, ink)
