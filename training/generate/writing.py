"""Lines and paragraphs, as the fraction of each pixel that ink covers."""

from typing import NamedTuple

import cv2
import numpy as np

from training.generate import fonts
from training.generate.rng import Rng, Shape, as_fraction, blurred, ramp, resized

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


def pick_style(rng: Rng, kind: str, size: float) -> Style:
    return Style(
        fonts.pick_face(rng, kind),
        size,
        capitals=rng.chance(0.6 if kind == "mono" else 0.12),
        bolder=rng.weighted({0: 8, 1: 3 if kind in ("old", "hand") else 0.6}),
        squeeze=rng.log_uniform(0.8, 1.15),
        dots=rng.integer(11, 17) if kind == "mono" and size > 15 and rng.chance(0.3) else 0,
        leading=rng.uniform(1.0, 1.5) if rng.chance(0.7) else rng.uniform(1.5, 2.6),
        gaps=0.25 if kind == "mono" else rng.pick((0, 0, 0.1)),
    )


def line(rng: Rng, style: Style, width: int) -> np.ndarray:
    """Whole words, at most `width` pixels of them, or the start of one."""
    scale = style.size / fonts.EM
    bank = fonts.words(style.face)[40 if style.capitals else 0 :]
    room, parts = width / scale / style.squeeze, list[np.ndarray]()
    while (word := rng.pick(bank)).shape[1] <= room or not parts:
        space = rng.integer(40, 300) if rng.chance(style.gaps) else 8
        parts += [word, np.zeros((fonts.LINE, space), np.uint8)]
        room -= word.shape[1] + space
    strip = np.hstack(parts[:-1])
    if style.bolder:
        strip = cv2.dilate(strip, _ROUND)
    if style.dots:
        strip = _dotted(strip, style.dots, rng.uniform(0.4, 0.62))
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


def paragraph(rng: Rng, style: Style, shape: Shape, lines: int = 1000) -> np.ndarray:
    cover, align = np.zeros(shape, np.float32), rng.pick((0, 0, 0, 0.5, 1))
    tops = np.arange(0, max(shape[0] - 1.3 * style.size, 1), style.leading * style.size)
    for top in tops[:lines]:
        if top and rng.chance(0.07):
            continue
        text = line(rng, style, int(shape[1] * min(rng.uniform(0.3, 3), 1)) + 1)
        paste(cover, text, int(top - 0.15 * style.size), int(align * (shape[1] - text.shape[1])))
    return cover


def unsteady(rng: Rng, cover: np.ndarray, size: float) -> np.ndarray:
    """Distort text as a hand would, so that no two letters are alike and the lines drift."""
    shape = cover.shape
    y, x = np.indices(shape, np.float32)
    x += rng.smooth_noise(shape, 0.7 * size) * (0.05 * size)
    y += rng.smooth_noise(shape, 0.7 * size) * (0.04 * size) + rng.smooth_noise(shape, 8 * size) * (
        size / 7
    )
    return cv2.remap(cover, x, y, cv2.INTER_LINEAR)


def ragged(rng: Rng, cover: np.ndarray, size: float) -> np.ndarray:
    """Wear text as old type prints it, with ink that spreads here and starves there."""
    soft = blurred(cover, size / 50)
    return ramp(soft * (1 + 0.17 * rng.smooth_noise(cover.shape, max(size / 14, 1.5))), 0.42, 0.6)


def legible(cover: np.ndarray, cut: float = 0.46) -> np.ndarray:
    """The truth: each stroke at half of its own height, so that hairlines stay whole."""
    peaks = np.maximum(cv2.dilate(cover, np.ones((3, 3), np.uint8)), 0.3)
    return ramp(cover / peaks, cut, 0.25)
