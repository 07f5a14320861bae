"""From a sheet to an image of it: what it lies on, the lens, the sensor and the file."""

import cv2
import numpy as np

from training.generate import figures
from training.generate.layout import Sheet
from training.generate.rng import Rng, as_fraction, as_levels, blurred, fill, resized, stroke


def on_a_bed(rng: Rng, sheet: Sheet) -> Sheet:
    """Lay a sheet on a scanner, a desk or a book. All that is around it is background."""
    height, width = sheet.gray.shape
    wide = rng.pick((0.04, 0.1, 0.3))
    top, bottom, left, right = (
        int(size * rng.uniform(0.01, wide)) if rng.chance(0.75) else -4
        for size in (height, height, width, width)
    )
    shape = height + top + bottom, width + left + right
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    moved = np.add(corners, (left, top)) + rng.numpy.normal(
        0, rng.pick((0.5, 3, wide * 80)), (4, 2)
    )
    view = cv2.getPerspectiveTransform(corners, moved.astype(np.float32))
    gray = sheet.gray * _gutter(rng, width) if rng.chance(0.35) else sheet.gray
    inside = np.zeros((height, width), np.uint8)
    edge = np.vstack([np.linspace(corners[k - 1], corners[k], 30) for k in range(4)])
    fill(inside, edge + rng.numpy.normal(0, rng.pick((0, 0, 1, 3)), edge.shape), 255)  # torn
    gray, truth, inside = (
        cv2.warpPerspective(layer, view, shape[::-1], borderMode=border)
        for layer, border in (
            (gray, cv2.BORDER_REPLICATE),
            (sheet.truth, cv2.BORDER_CONSTANT),
            (as_fraction(inside), cv2.BORDER_CONSTANT),
        )
    )
    level = rng.pick((rng.uniform(0, 0.2), rng.uniform(0, 0.2), rng.uniform(0.2, 1.2)))
    bed = level * (1 + rng.log_uniform(0.01, 0.2) * figures.texture(rng, shape))
    if rng.chance(0.3):  # the edges of the leaves below
        leaves = np.zeros(shape, np.uint8)
        step = rng.numpy.normal(0, 3, 2)
        for k in range(rng.integer(3, 12), 0, -1):
            fill(leaves, moved + k * step, rng.integer(130, 220))
            stroke(leaves, moved[[0, 1, 2, 3, 0]] + k * step, rng.integer(60, 150), 1)
        bed = np.where(
            leaves > 0, as_fraction(leaves) * float(np.median(sheet.gray[::8, ::8])), bed
        )
    bed *= 1 - rng.uniform(0, 0.9) * blurred(inside, rng.log_uniform(1.5, 12))
    return Sheet(bed + inside * (gray - bed), truth * inside)


def _gutter(rng: Rng, width: int) -> np.ndarray:
    distance = np.abs(np.arange(width, dtype=np.float32) - rng.pick((0, width, width / 2)))
    return 1 - rng.uniform(0.3, 0.85) * np.exp(-distance / rng.log_uniform(5, 60))


def as_jpeg(rng: Rng, image: np.ndarray, worst: int = 25) -> np.ndarray:
    _, data = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, rng.integer(worst, 95)))
    return np.asarray(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE))


def with_impulses(rng: Rng, image: np.ndarray, fraction: float, values: tuple[int, ...]) -> None:
    places = rng.numpy.integers(0, image.size, int(fraction * image.size) + 1)
    image.flat[places] = rng.numpy.choice(values, places.size)


def photographed(rng: Rng, gray: np.ndarray, size: float, contrast: float) -> np.ndarray:
    """8-bit gray, in which writing of this `size` and `contrast` can still be read."""
    shape = gray.shape
    # Some pages are taken small and enlarged again, as --scale does. Their truth stays sharp.
    coarser = min(rng.pick((2, 2, 3)), size / 7) if size < 42 and rng.chance(0.22) else 1
    if coarser > 1.5:
        gray, size = resized(gray, tuple(round(n / coarser) for n in shape)), size / coarser
    if rng.chance(0.8):
        gray = blurred(gray, min(size * rng.log_uniform(0.012, 0.075), 3.5))
    if rng.chance(0.06):  # a shaking hand
        streak = 1 + int(size / 16) * 2
        gray = cv2.blur(gray, rng.pick(((1, streak), (streak, 1))))
    if rng.chance(0.85):
        noise = blurred(rng.noise(gray.shape), rng.pick((0, 0, 0.6)))
        gray = gray + noise * (contrast * rng.log_uniform(0.005, min(0.04 + size / 250, 0.16)))
    if rng.chance(0.2):
        gray = gray + rng.uniform(0.3, 1.5) * (gray - blurred(gray, rng.uniform(0.8, 2.5)))
    image = as_levels(gray)
    if rng.chance(0.02):
        with_impulses(rng, image, rng.log_uniform(0.001, 0.03), (0, 255))
    if rng.chance(0.45):
        image = as_jpeg(rng, image, 30 if contrast > 0.3 else 65)
    return resized(image, shape) if image.shape != shape else image
