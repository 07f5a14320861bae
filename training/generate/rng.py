"""Random choices and random fields, and the scene that every generator gives."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

T = TypeVar("T")
Shape = tuple[int, ...]


UNLABELED = 127  # in a truth: either answer is right


def with_loose_outline(truth: np.ndarray) -> np.ndarray:
    """Strokes may be a pixel thicker, so that only the most careful labels teach where they end."""
    inside = (truth > UNLABELED).view(np.uint8)
    rim = cv2.dilate(inside, np.ones((3, 3), np.uint8)) > inside
    return np.where(rim, np.uint8(UNLABELED), truth)


class Scene(NamedTuple):
    image: np.ndarray  # uint8 or uint16
    truth: np.ndarray  # uint8: 255 on ink or objects, and 0 on the background
    dark: bool  # whether they are darker than it
    labels: np.ndarray | None = None  # the objects' numbers; None makes each component one object


class Rng:
    def __init__(self, *seed: int) -> None:
        self.numpy = np.random.default_rng(seed)

    def chance(self, fraction: float) -> bool:
        return self.numpy.random() < fraction

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.numpy.random()

    def log_uniform(self, low: float, high: float) -> float:
        """Even on a logarithmic scale."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def integer(self, low: float, high: float) -> int:
        """Return a random integer. Both ends are included."""
        return int(self.numpy.integers(int(low), max(int(high), int(low)) + 1))

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.integer(0, len(choices) - 1)]

    def weighted(self, fractions: Mapping[T, float]) -> T:
        running = np.cumsum(list(fractions.values()))
        return list(fractions)[int(np.searchsorted(running, self.uniform(0, running[-1])))]

    def noise(self, shape: Shape) -> np.ndarray:
        out = np.empty(shape, np.float32)
        cv2.setRNGSeed(self.integer(0, 2**31 - 1))  # OpenCV's is three times as fast as NumPy's
        return cv2.randn(out, 0, 1)

    def smooth_noise(self, shape: Shape, size: float, stretch: float = 1) -> np.ndarray:
        """Smooth noise of deviation about 1, with features `size` high and `stretch` as wide."""
        rows, columns = int(shape[0] / size) + 2, int(shape[1] / size / stretch) + 2
        return resized(self.noise((rows, columns)), shape, cv2.INTER_CUBIC)

    def fractal(self, shape: Shape, size: float, falloff: float = 0.55) -> np.ndarray:
        """Clouds with ever finer clouds on them."""
        field = self.noise((int(shape[0] / size) + 2, int(shape[1] / size) + 2))
        strength = 1.0
        while 4 * field.shape[0] < shape[0] and strength > 0.04:
            strength *= falloff
            field = resized(field, (2 * field.shape[0], 2 * field.shape[1]), cv2.INTER_CUBIC)
            field += strength * self.noise(field.shape)
        return resized(field / (field.std() + 1e-6), shape, cv2.INTER_CUBIC)

    def outline(self, x: float, y: float, radius: float, lumps: float, long: float) -> np.ndarray:
        """The corners of a lumpy ellipse, `long` times as long as it is wide."""
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        waves = np.arange(2, 8)[:, None]
        sizes, phases = self.numpy.normal(0, lumps, (6, 1)), self.numpy.uniform(0, 7, (6, 1))
        radii = radius * np.exp((sizes * 2 / waves * np.cos(waves * angles + phases)).sum(0))
        return self.placed(x, y, radii * np.cos(angles) * long, radii * np.sin(angles))

    def placed(self, x: float, y: float, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        points = (along + 1j * across) * np.exp(1j * self.uniform(0, 2 * np.pi))
        return np.stack([x + points.real, y + points.imag], 1)

    def curve(self, x: float, y: float, length: float, bend: float) -> np.ndarray:
        """The points of a smooth random curve, centered on (x, y)."""
        turns = np.interp(np.arange(48), np.linspace(0, 47, 7), self.numpy.normal(0, bend / 8, 7))
        path = np.cumsum(np.exp(1j * np.cumsum(turns))) * length / 48
        return self.placed(x, y, (path - path.mean()).real, (path - path.mean()).imag)


def resized(image: np.ndarray, shape: Shape, how: int | None = None) -> np.ndarray:
    if how is None:
        how = cv2.INTER_AREA if shape[0] < image.shape[0] else cv2.INTER_CUBIC
    return cv2.resize(image, (max(int(shape[1]), 1), max(int(shape[0]), 1)), interpolation=how)


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    if sigma > 5:
        small = resized(image, tuple(int(size * 2.5 / sigma) + 1 for size in image.shape))
        return resized(blurred(small, 2.5), image.shape, cv2.INTER_LINEAR)
    return cv2.GaussianBlur(image, (0, 0), sigma) if sigma > 0.25 else image


def ramp(values: np.ndarray, middle: float | np.ndarray, width: float) -> np.ndarray:
    """Return values that rise from 0 to 1 as `values` cross `middle`."""
    return np.clip((values - middle) * (1 / width) + 0.5, 0, 1)


def fill(canvas: np.ndarray, corners: np.ndarray, value: float) -> None:
    cv2.fillPoly(canvas, [np.rint(corners * 16).astype(np.int32)], value, _line_type(canvas), 4)


def stroke(canvas: np.ndarray, points: np.ndarray, value: float, width: float) -> None:
    fixed = [np.rint(np.asarray(points) * 16).astype(np.int32)]
    cv2.polylines(canvas, fixed, False, value, max(round(width), 1), _line_type(canvas), 4)


def _line_type(canvas: np.ndarray) -> int:
    return cv2.LINE_AA if canvas.dtype == np.uint8 else cv2.LINE_8


def as_fraction(levels: np.ndarray) -> np.ndarray:
    return levels * np.float32(1 / 255)


def as_levels(fractions: np.ndarray) -> np.ndarray:
    return (np.clip(fractions, 0, 1) * 255 + 0.5).astype(np.uint8)
