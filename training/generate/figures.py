"""What pages hold besides writing. Each maker gives the fraction of each pixel that ink covers."""

from functools import cache

import cv2
import numpy as np
from skimage import data

from training.generate import fonts, writing
from training.generate.rng import Rng, Shape, as_fraction, blurred, fill, ramp, resized, stroke

_PHOTOS = ("astronaut", "camera", "chelsea", "rocket")
_TEXTURES = ("brick", "grass", "gravel")


def barcode(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    module = rng.log_uniform(1.5, 7)
    runs = rng.numpy.choice((1, 1, 1, 2, 2, 3, 4), int(shape[1] / module / 2) // 2 * 2 + 1)
    bars = np.repeat(np.arange(runs.size) % 2 == 0, 8 * runs).astype(np.float32)[None]
    bars = resized(bars, (1, int(bars.size * module / 8)), cv2.INTER_AREA)
    cover = np.zeros(shape, np.float32)
    writing.paste(cover, bars.repeat(int(shape[0] * rng.uniform(0.4, 1)), 0), 0, 0)
    return cover


def matrix_code(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    """Like a QR code: random modules, and a finder in three corners."""
    side = min(21 + 4 * rng.integer(0, 6), max(min(shape) // 2, 9))
    modules = rng.numpy.random((side, side)) < 0.5
    rings = np.isin(np.abs(np.indices((8, 8)) - 3).max(0), (0, 1, 3))
    modules[:8, :8], modules[:8, -8:], modules[-8:, :8] = rings, rings[:, ::-1], rings[::-1]
    pixels = int(min(shape) * rng.uniform(0.6, 1))
    cover, large = np.zeros(shape, np.float32), np.kron(modules, np.ones((24, 24), np.float32))
    writing.paste(cover, resized(large, (pixels, pixels)), 0, 0)
    return cover


def logo(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    canvas, (height, width) = np.zeros(shape, np.uint8), shape
    if rng.chance(0.4):
        style = writing.Style(fonts.pick_face(rng, "symbols"), min(0.7 * min(shape), 300))
        return writing.paragraph(rng, style, shape, 1)
    if rng.chance(0.4):  # a redaction, or a plain bar
        canvas[: rng.integer(min(size, height), height), : rng.integer(width / 4, width)] = 255
        return as_fraction(canvas)
    for value in (255, 0, 255)[: rng.integer(1, 3)]:
        radius = min(shape) * (rng.uniform(0.25, 0.42) if value else rng.uniform(0.1, 0.25))
        corners = rng.outline(width / 2, height / 2, radius, rng.pick((0, 0, 0.15)), 1)
        fill(canvas, corners[:: rng.pick((1, 1, 11, 16, 22))], value)
    return as_fraction(canvas)


def drawing(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    """Plans, plots and sketches."""
    canvas, (height, width) = np.zeros(shape, np.uint8), shape
    for _ in range(rng.integer(3, 6 + height * width / 9000)):
        x, y, reach = rng.uniform(0, width), rng.uniform(0, height), rng.log_uniform(15, max(shape))
        box = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * [reach, rng.log_uniform(10, 300)]
        circle = rng.outline(x, y, reach / 4, 0, 1)
        points = rng.pick(
            (np.add(box, (x, y)), np.add(box[:3], (x, y)), np.vstack([circle, circle[:1]]),
             rng.curve(x, y, reach, rng.pick((0, 1, 3))))
        )  # fmt: skip
        stroke(canvas, points, 255, rng.log_uniform(0.6, 1 + size / 7))
    return as_fraction(canvas)


def music(rng: Rng, shape: Shape, size: float) -> np.ndarray:
    cover, gap = np.zeros(shape, np.float32), max(int(size / 2.5), 4)
    style = writing.Style(fonts.pick_face(rng, "music"), 4.5 * gap)
    for top in range(2 * gap, shape[0] - 5 * gap, 11 * gap):
        for row in range(top, top + 5 * gap, gap):
            cover[row : row + 1 + gap // 9] = 1
        for left in range(0, shape[1], 5 * gap):
            diagnostics = writing.line(rng, style, 4 * gap)
            writing.paste(cover, diagnostics, top + rng.integer(-6, 2) * gap // 2, left)
    return cover


LINE_ART = {barcode: 2, matrix_code: 2, logo: 4, drawing: 3, music: 0.7}


@cache
def _stock(name: str) -> np.ndarray:
    image = getattr(data, name)()
    return as_fraction(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image)


def _part_of(rng: Rng, name: str, shape: Shape) -> np.ndarray:
    image = np.rot90(_stock(name), rng.integer(0, 3))
    height, width = (rng.integer(size / 3, size) for size in image.shape)
    top, left = rng.integer(0, image.shape[0] - height), rng.integer(0, image.shape[1] - width)
    return resized(np.ascontiguousarray(image[top : top + height, left : left + width]), shape)


def texture(rng: Rng, shape: Shape) -> np.ndarray:
    """Cloth, wood or stone, with a deviation of about 1."""
    if rng.chance(0.6):
        return rng.smooth_noise(shape, rng.log_uniform(1.5, 20), rng.pick((1, 1, 0.05, 20)))
    part = _part_of(rng, rng.pick(_TEXTURES), shape)
    return (part - part.mean()) / (part.std() + 1e-3)


def photo(rng: Rng, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Return a photo's grays, and a truth that keeps both its masses and its detail."""
    if rng.chance(0.6):
        gray = np.clip(_part_of(rng, rng.pick(_PHOTOS), shape), 0.01, 1) ** rng.log_uniform(
            0.7, 1.5
        )
    else:
        gray = rng.fractal(shape, rng.log_uniform(20, 200), rng.uniform(0.2, 0.7))
        gray = gray * rng.uniform(0.04, 0.2) + rng.uniform(0.2, 0.55)
        for maker in (drawing, logo)[: rng.integer(0, 2)]:
            gray += maker(rng, shape, 25) * (rng.pick((0.05, 0.8, 0.95)) - gray)
        gray = np.clip(gray, 0.02, 1)
    truth = 1 - ramp(gray, 0.65 * 0.58 + 0.35 * blurred(gray, 10), 0.08)
    if rng.chance(0.15):
        y, x = np.indices(shape, np.float32) * (np.pi * 2**0.5 / rng.uniform(3.5, 8))
        gray = 0.05 + 0.95 * ramp(gray, 0.5 + 0.24 * (np.cos(x + y) + np.cos(x - y)), 0.2)
        truth = 1 - ramp(gray, 0.5, 0.3)
    return gray, truth
