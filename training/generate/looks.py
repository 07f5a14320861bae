"""How numbered objects look: their shading, their edges and the marks on them."""

import cv2
import numpy as np

from training.generate import shapes
from training.generate.rng import Rng, blurred, ramp


def heights(rng: Rng, labels: np.ndarray, radius: float, apart: bool, crowded: bool) -> np.ndarray:
    """Near 1 on the strongest objects, and 0 around them."""
    shape, numbers = labels.shape, labels.astype(np.int32)
    dimmest = rng.pick((0.95, 0.95, 0.75, 0.5, 0.3, 0.15)) if apart else rng.pick((0.95, 0.7))
    levels = np.exp(rng.numpy.uniform(np.log(dimmest), 0, numbers.max() + 1)).astype(np.float32)
    if apart and rng.chance(0.15):
        levels[rng.numpy.random(levels.size) < 0.1] *= rng.uniform(1.5, 4)
    levels[0] = 0
    height, box = levels[numbers], np.ones((2, 2), np.uint8)
    inside = (numbers > 0) & (cv2.erode(labels, box) == cv2.dilate(labels, box))
    depth = cv2.distanceTransform(inside.view(np.uint8), cv2.DIST_L2, 3) + 0.5
    inward = np.minimum(depth / radius, 1)
    look = rng.weighted(
        {"flat": 5, "dome": 3, "rim": 1.5, "lit": 1.5} if apart else {"flat": 3, "dome": 1}
    )
    if look == "dome":
        edge = rng.uniform(0.25, 0.8)
        height *= edge + (1 - edge) * np.sqrt(inward * (2 - inward))
    elif look == "rim" and radius > 5:  # a membrane or a shell, around a paler inside
        middle = rng.uniform(0.12, 0.7)
        height *= middle + (1 - middle) * np.exp(-depth / (1 + radius * rng.uniform(0.05, 0.3)))
    elif look == "lit" and radius > 5:  # from one side, with a shadow on the other
        dome = blurred(np.sqrt(inward * (2 - inward)) * (numbers > 0), 1 + radius / 8)
        slope = cv2.Sobel(dome, cv2.CV_32F, *rng.pick(((1, 0), (0, 1)))) * radius / 8
        height += np.tanh(slope) * rng.uniform(-0.5, 0.5) * np.maximum(height, 0.3 * dimmest)
    if apart and (crowded or rng.chance(0.3)):  # a dark or a bright edge shows where they meet
        edge = np.exp(-depth / rng.log_uniform(0.8, 1 + radius / 6))
        height *= 1 + edge * rng.pick((rng.uniform(-0.9, -0.4),) * 3 + (rng.uniform(0.4, 1),))
    if rng.chance(0.65):
        mottle = rng.smooth_noise(shape, rng.log_uniform(1.5, max(radius / 1.5, 2)))
        height *= np.exp(mottle * rng.log_uniform(0.04, 0.5 if radius > 10 and apart else 0.15))
    if apart and radius > 16 and rng.chance(0.27):  # chromatin: all grains, on a faint body
        height *= np.exp(
            rng.smooth_noise(shape, rng.log_uniform(2.5, 9)) * rng.uniform(0.35, 1.05) - 0.6
        )
    if apart and radius > 10 and rng.chance(0.2):  # nucleoli, or bright granules
        spots = ramp(rng.smooth_noise(shape, radius / rng.uniform(2, 5)), 1.4, 0.5)
        height *= 1 + spots * ramp(inward, 0.3, 0.2) * rng.pick((-0.6, -0.4, 1, 2))
    if apart and radius > 8 and rng.chance(0.25):
        height = _with_surfaces(rng, height, inward * (numbers > 0), radius)
    return height


def _with_surfaces(rng: Rng, height: np.ndarray, inward: np.ndarray, radius: float) -> np.ndarray:
    """Add edges inside objects, which are no contacts. `inward` is 0 at the outline, and 1 deep."""
    shape, interior = height.shape, ramp(inward, 0.3, 0.3)
    kind = rng.pick(("facets", "streaks", "creases", "highlights"))
    if kind == "facets":  # of crystals and pebbles
        count = int(height.size / (radius * rng.uniform(1, 2.5)) ** 2) + 3
        _, facets = shapes.voronoi(shape, rng.numpy.random((count, 2)) * shape[::-1])
        levels = np.exp(rng.numpy.normal(0, rng.uniform(0.1, 0.3), count + 1)).astype(np.float32)
        return height * levels[facets.astype(np.int32)]
    if kind == "streaks":  # of fibers and seed coats
        streaks = rng.smooth_noise(shape, rng.log_uniform(1.5, 5), rng.uniform(5, 20))
        return height * np.exp(streaks * rng.uniform(0.08, 0.3))
    if kind == "creases":  # of grains, beans and folded nuclei
        lines = np.exp(-np.square(rng.smooth_noise(shape, 2.5 * radius) * rng.uniform(8, 16)))
        return height * (1 + lines * interior * rng.uniform(-0.6, 0.4))
    shift = [round(radius * rng.uniform(-0.3, 0.3)) for _ in shape]
    glint = np.roll(ramp(inward, rng.uniform(0.65, 0.9), 0.15), shift, (0, 1)) * interior
    return height * (1 + glint * rng.pick((-1, -0.7, 1, 2)))


def cast_shadows(rng: Rng, truth: np.ndarray, radius: float) -> np.ndarray:
    """Return how deep the background lies in the shadows of objects that are lit from one side."""
    shift = [round(radius * rng.uniform(-0.5, 0.5)) for _ in truth.shape]
    return blurred(np.roll(truth, shift, (0, 1)), radius * rng.uniform(0.08, 0.3)) * (1 - truth)
