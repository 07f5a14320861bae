"""From a sheet to a picture of it: what it lies on, the lens, the sensor and the file."""

import cv2
import numpy as np

from training.generate import figures
from training.generate.dice import Dice, as_fraction, as_levels, blurred, fill, resized, stroke
from training.generate.layout import Sheet


def on_a_bed(dice: Dice, sheet: Sheet) -> Sheet:
    """On a scanner's bed or a desk, or as a leaf of a book. All that is around it is paper."""
    height, width = sheet.tone.shape
    wide = dice.pick((0.04, 0.1, 0.3))
    top, bottom, left, right = (
        int(size * dice.between(0.01, wide)) if dice.chance(0.75) else -4
        for size in (height, height, width, width)
    )
    shape = height + top + bottom, width + left + right
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    moved = np.add(corners, (left, top)) + dice.rng.normal(
        0, dice.pick((0.5, 3, wide * 80)), (4, 2)
    )
    view = cv2.getPerspectiveTransform(corners, moved.astype(np.float32))
    tone = sheet.tone * _gutter(dice, width) if dice.chance(0.35) else sheet.tone
    inside = np.zeros((height, width), np.uint8)
    edge = np.vstack([np.linspace(corners[k - 1], corners[k], 30) for k in range(4)])
    fill(inside, edge + dice.rng.normal(0, dice.pick((0, 0, 1, 3)), edge.shape), 255)  # torn
    tone, truth, inside = (
        cv2.warpPerspective(layer, view, shape[::-1], borderMode=border)
        for layer, border in (
            (tone, cv2.BORDER_REPLICATE),
            (sheet.truth, cv2.BORDER_CONSTANT),
            (as_fraction(inside), cv2.BORDER_CONSTANT),
        )
    )
    level = dice.pick((dice.between(0, 0.2), dice.between(0, 0.2), dice.between(0.2, 1.2)))
    bed = level * (1 + dice.spread(0.01, 0.2) * figures.texture(dice, shape))
    if dice.chance(0.3):  # the edges of the leaves below
        leaves = np.zeros(shape, np.uint8)
        step = dice.rng.normal(0, 3, 2)
        for k in range(dice.whole(3, 12), 0, -1):
            fill(leaves, moved + k * step, dice.whole(130, 220))
            stroke(leaves, moved[[0, 1, 2, 3, 0]] + k * step, dice.whole(60, 150), 1)
        bed = np.where(
            leaves > 0, as_fraction(leaves) * float(np.median(sheet.tone[::8, ::8])), bed
        )
    bed *= 1 - dice.between(0, 0.9) * blurred(inside, dice.spread(1.5, 12))
    return Sheet(bed + inside * (tone - bed), truth * inside)


def _gutter(dice: Dice, width: int) -> np.ndarray:
    distance = np.abs(np.arange(width, dtype=np.float32) - dice.pick((0, width, width / 2)))
    return 1 - dice.between(0.3, 0.85) * np.exp(-distance / dice.spread(5, 60))


def as_jpeg(dice: Dice, image: np.ndarray, worst: int = 25) -> np.ndarray:
    _, data = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, dice.whole(worst, 95)))
    return np.asarray(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE))


def with_impulses(dice: Dice, image: np.ndarray, fraction: float, values: tuple[int, ...]) -> None:
    places = dice.rng.integers(0, image.size, int(fraction * image.size) + 1)
    image.flat[places] = dice.rng.choice(values, places.size)


def photographed(dice: Dice, tone: np.ndarray, size: float, contrast: float) -> np.ndarray:
    """8-bit gray, in which writing of this `size` and `contrast` can still be read."""
    shape = tone.shape
    # Some pages are taken small and enlarged again, as --scale does. Their truth stays sharp.
    coarser = min(dice.pick((2, 2, 3)), size / 7) if size < 42 and dice.chance(0.22) else 1
    if coarser > 1.5:
        tone, size = resized(tone, tuple(round(n / coarser) for n in shape)), size / coarser
    if dice.chance(0.8):
        tone = blurred(tone, min(size * dice.spread(0.012, 0.075), 3.5))
    if dice.chance(0.06):  # a shaking hand
        streak = 1 + int(size / 16) * 2
        tone = cv2.blur(tone, dice.pick(((1, streak), (streak, 1))))
    if dice.chance(0.85):
        noise = blurred(dice.noise(tone.shape), dice.pick((0, 0, 0.6)))
        tone = tone + noise * (contrast * dice.spread(0.005, min(0.04 + size / 250, 0.16)))
    if dice.chance(0.2):
        tone = tone + dice.between(0.3, 1.5) * (tone - blurred(tone, dice.between(0.8, 2.5)))
    image = as_levels(tone)
    if dice.chance(0.02):
        with_impulses(dice, image, dice.spread(0.001, 0.03), (0, 255))
    if dice.chance(0.45):
        image = as_jpeg(dice, image, 30 if contrast > 0.3 else 65)
    return resized(image, shape) if image.shape != shape else image
