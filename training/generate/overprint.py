"""What lies under or over a page's text: printed tints, and a second ink."""

import cv2
import numpy as np

from training.generate import writing
from training.generate.rng import Rng, Shape, as_fraction, blurred, ramp, stroke


def halftone(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    """Return the gray of a tint that is printed as a screen of dots or fine lines."""
    pitch = rng.log_uniform(2.6, float(np.clip(size / 3, 4, 11)))
    angle = rng.pick((np.pi / 4, np.pi / 4, 0, rng.uniform(0, np.pi)))
    if rng.chance(0.4):  # a printer's own screen repeats on whole pixels
        pitch = round(pitch * 2**0.5) / 2**0.5 if angle == np.pi / 4 else max(round(pitch), 3)
    y, x = np.indices(shape, np.float32) + np.float32(rng.pick((0, 0.5, rng.uniform(0, 1))))
    cos, sin = float(np.cos(angle)) / pitch, float(np.sin(angle)) / pitch
    along, across = (x * cos + y * sin) % 1 - 0.5, (y * cos - x * sin) % 1 - 0.5
    tone = rng.uniform(0.06, 0.36)
    if rng.chance(0.1) and pitch < 6:
        inside = (tone / 2 - np.abs(along)) * pitch
    else:
        inside = ((tone / np.pi) ** 0.5 - np.hypot(along, across)) * pitch
    strength = rng.pick((rng.uniform(0.75, 1), rng.uniform(0.3, 0.9)))
    return 1 - strength * ramp(inside, 0, rng.pick((0.2, 1, 1)))


def stamp(rng: Rng, size: float) -> np.ndarray:
    """Return the cover of a few large words, perhaps in a frame or a ring."""
    letters = min(size * rng.log_uniform(1.2, 5.5), 150)
    style = writing.pick_style(rng, rng.pick(("print", "print", "mono")), letters)
    style = style._replace(capitals=rng.chance(0.8), bolder=rng.chance(0.6), dots=0, leading=1.1)
    shape = int(letters * rng.pick((1.5, 1.5, 2.6))), int(letters * rng.uniform(3, 8))
    words = writing.paragraph(rng, style._replace(gaps=0), shape)
    margin, thickness = int(letters / 2) + 4, max(int(letters * rng.uniform(0.04, 0.14)), 2)
    words = np.pad(words, margin)
    frame, (height, width) = np.zeros(words.shape, np.uint8), words.shape
    if rng.chance(0.45):
        cv2.rectangle(frame, (margin // 2,) * 2, (width - margin // 2, height - margin // 2), 255,
                      thickness)  # fmt: skip
    elif rng.chance(0.3):
        center, axes = (width // 2, height // 2), (width // 2 - thickness, height // 2 - thickness)
        cv2.ellipse(frame, center, axes, 0, 0, 360, 255, thickness, cv2.LINE_AA)
    cover = np.pad(np.maximum(words, as_fraction(frame)), ((width // 4,) * 2, (0, 0)))
    angle = rng.pick((0, rng.uniform(-8, 8), rng.uniform(-30, 30)))
    turn = cv2.getRotationMatrix2D((width / 2, len(cover) / 2), angle, 1)
    return cv2.warpAffine(cover, turn, cover.shape[::-1])


def pen_strokes(rng: Rng, size: float) -> np.ndarray:
    """Return the cover of a signature, a note or a mark, in pen, pencil or felt tip."""
    shape = int(size * rng.uniform(3, 8)), int(size * rng.uniform(8, 22))
    if rng.chance(0.4):
        style = writing.pick_style(rng, "hand", size * rng.uniform(1.2, 2.6))
        return writing.unsteady(rng, writing.paragraph(rng, style, shape), style.size)
    canvas, width = np.zeros(shape, np.uint8), rng.log_uniform(1.5, 2 + size / 3)
    for _ in range(rng.integer(1, 3)):
        x = shape[1] * rng.uniform(0.3, 0.7)
        path = rng.curve(0, 0, shape[1] * rng.uniform(0.8, 2), rng.pick((0.5, 3, 6)))
        stroke(canvas, path * (1, 0.5) + (x, shape[0] / 2), 255, width)
    return as_fraction(canvas)


def add_second_ink(rng: Rng, gray: np.ndarray, truth: np.ndarray, size: float) -> None:
    """Stamp or sign a sheet in a paler ink, across whatever is there, in place."""
    is_stamp = rng.chance(0.6)
    part, cover = (stamp if is_stamp else pen_strokes)(rng, size), np.zeros_like(gray)
    top, left = (
        rng.integer(-own / 6, whole - 5 * own / 6)
        for whole, own in zip(gray.shape, part.shape, strict=True)
    )
    writing.paste(cover, part, top, left)
    strength = rng.log_uniform(0.15, 0.7)
    uneven = 1 + rng.smooth_noise(gray.shape, size * rng.log_uniform(0.1, 3)) * rng.uniform(0, 0.14)
    darkening = blurred(cover, rng.pick((0, 0.5, 0.9))) * strength * uneven
    wanted = writing.legible(cover)
    if strength < 0.55:
        # A wide stroke would swallow the text beneath it, so a thin gap is left around that.
        reach = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5) if size > 20 else (3, 3))
        wide = cv2.morphologyEx(wanted, cv2.MORPH_OPEN, np.ones((5 + int(size / 15),) * 2, "u1"))
        wanted *= 1 - cv2.dilate(truth * (gray < 0.45), reach) * cv2.dilate(wide, reach)
    is_on_paper = gray > 0.62
    gray[:] = np.minimum(gray, 1 - darkening) if rng.chance(0.4) else gray * (1 - darkening)
    np.maximum(truth, wanted * is_on_paper, out=truth)
