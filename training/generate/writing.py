"""Lines and paragraphs, as the share of each pixel that ink covers."""

from typing import NamedTuple

import cv2
import numpy as np

from training.generate import fonts
from training.generate.dice import Dice, Shape, as_fraction, blurred, ramp, resized

_ROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))


class Style(NamedTuple):
    face: fonts.Face
    size: float  # of the em, in pixels
    capitals: bool = False
    bolder: int = 0
    squeeze: float = 1
    dots: int = 0  # rows of a dot-matrix printer in one line
    leading: float = 1.3
    gaps: float = 0  # how often a wide gap comes between words


def pick_style(dice: Dice, kind: str, size: float) -> Style:
    return Style(
        fonts.pick_face(dice, kind),
        size,
        capitals=dice.chance(0.6 if kind == "mono" else 0.12),
        bolder=dice.weighted({0: 8, 1: 3 if kind in ("old", "hand") else 0.6}),
        squeeze=dice.spread(0.8, 1.15),
        dots=dice.whole(11, 17) if kind == "mono" and size > 15 and dice.chance(0.3) else 0,
        leading=dice.between(1.0, 1.5) if dice.chance(0.7) else dice.between(1.5, 2.6),
        gaps=0.25 if kind == "mono" else dice.pick((0, 0, 0.1)),
    )


def line(dice: Dice, style: Style, width: int) -> np.ndarray:
    """Whole words, at most `width` pixels of them, or the start of one."""
    scale = style.size / fonts.EM
    bank = fonts.words(style.face)[40 if style.capitals else 0 :]
    room, parts = width / scale / style.squeeze, list[np.ndarray]()
    while (word := dice.pick(bank)).shape[1] <= room or not parts:
        space = dice.whole(40, 300) if dice.chance(style.gaps) else 8
        parts += [word, np.zeros((fonts.LINE, space), np.uint8)]
        room -= word.shape[1] + space
    strip = np.hstack(parts[:-1])
    if style.bolder:
        strip = cv2.dilate(strip, _ROUND)
    if style.dots:
        strip = _dotted(strip, style.dots, dice.between(0.4, 0.62))
    shape = (round(fonts.LINE * scale), round(strip.shape[1] * scale * style.squeeze))
    cover = as_fraction(resized(strip, shape)[:, :width])
    return ramp(cover, 0.45, 1 / scale) if scale > 1.3 else cover


def _dotted(strip: np.ndarray, rows: int, radius: float) -> np.ndarray:
    grid = resized(strip, (rows, strip.shape[1] * rows // fonts.LINE)) > 80
    dot = np.hypot(*(np.indices((6, 6)) - 2.5)) < 6 * radius
    return resized(np.kron(grid, dot).astype(np.uint8) * 255, strip.shape)


def paste(canvas: np.ndarray, part: np.ndarray, top: int, left: int) -> None:
    """Keeps the greater of the two. What falls outside is cut off."""
    part = part[max(-top, 0) :, max(-left, 0) :]
    target = canvas[max(top, 0) :, max(left, 0) :][: part.shape[0], : part.shape[1]]
    np.maximum(target, part[: target.shape[0], : target.shape[1]], out=target)


def paragraph(dice: Dice, style: Style, shape: Shape, lines: int = 1000) -> np.ndarray:
    cover, align = np.zeros(shape, np.float32), dice.pick((0, 0, 0, 0.5, 1))
    tops = np.arange(0, max(shape[0] - 1.3 * style.size, 1), style.leading * style.size)
    for top in tops[:lines]:
        if top and dice.chance(0.07):
            continue
        text = line(dice, style, int(shape[1] * min(dice.between(0.3, 3), 1)) + 1)
        paste(cover, text, int(top - 0.15 * style.size), int(align * (shape[1] - text.shape[1])))
    return cover


def unsteady(dice: Dice, cover: np.ndarray, size: float) -> np.ndarray:
    """As a hand would write it: no two letters alike, and lines that drift."""
    shape = cover.shape
    y, x = np.indices(shape, np.float32)
    x += dice.clouds(shape, 0.7 * size) * (0.05 * size)
    y += dice.clouds(shape, 0.7 * size) * (0.04 * size) + dice.clouds(shape, 8 * size) * (size / 7)
    return cv2.remap(cover, x, y, cv2.INTER_LINEAR)


def ragged(dice: Dice, cover: np.ndarray, size: float) -> np.ndarray:
    """As old type prints: ink that spreads here and starves there."""
    soft = blurred(cover, size / 50)
    return ramp(soft * (1 + 0.17 * dice.clouds(cover.shape, max(size / 14, 1.5))), 0.42, 0.6)


def legible(cover: np.ndarray, cut: float = 0.46) -> np.ndarray:
    """The truth: each stroke at half of its own height, so that hairlines stay whole."""
    peaks = np.maximum(cv2.dilate(cover, np.ones((3, 3), np.uint8)), 0.3)
    return ramp(cover / peaks, cut, 0.25)
