"""What happens to paper. Each step scales the page's brightness, and leaves the truth alone."""

import cv2
import numpy as np

from training.generate.rng import Rng, Shape, as_fraction, blurred, fill, ramp, stroke


def worn(rng: Rng, shape: Shape, age: float) -> np.ndarray:
    """`age` runs from 0, for a new sheet, to 1."""
    factor = np.ones(shape, np.float32)
    for step, fraction in ((_grain, 0.9), (_stains, 0.7), (_foxing, 0.35), (_folds, 0.35)):
        if rng.chance(fraction * age):
            factor *= step(rng, shape, age)
    if rng.chance(0.15 * age + 0.03):
        factor *= _crumples(rng, shape)
    return factor


def _grain(rng: Rng, shape: Shape, age: float) -> np.ndarray:
    fine = rng.smooth_noise(shape, rng.log_uniform(1.3, 5), rng.pick((1, 1, 1, 3, 0.3)))
    broad = rng.fractal(shape, rng.log_uniform(20, 300), rng.uniform(0.5, 0.9))
    return 1 + age * (rng.log_uniform(0.005, 0.05) * fine + rng.log_uniform(0.01, 0.07) * broad)


def _stains(rng: Rng, shape: Shape, age: float) -> np.ndarray:
    field = rng.fractal(shape, rng.log_uniform(50, 500), rng.uniform(0.3, 0.62))
    level, depth = rng.uniform(0.3, 1.8), rng.uniform(0.1, 0.25 + 0.35 * age)
    wet = ramp(field, level, rng.log_uniform(0.04, 1.2))
    if rng.chance(0.5):  # a tide line, where the water stopped
        wet *= 0.55 + 0.45 * (1 - ramp(field, level + 0.2, 0.4))
    if rng.chance(0.55):  # mold and grime are mottled, which does not make them a photo
        mottle = rng.fractal(shape, rng.log_uniform(4, 40), rng.uniform(0.6, 1))
        wet *= np.clip(1 + mottle * rng.uniform(0.1, 0.4), 0, 1.5)
    if rng.chance(0.15):  # a cup's ring
        canvas = np.zeros(shape, np.uint8)
        center = rng.integer(0, shape[1]), rng.integer(0, shape[0])
        cv2.circle(canvas, center, rng.integer(50, 200), 200, rng.integer(6, 22))
        wet = blurred(as_fraction(canvas), rng.uniform(1.2, 4)) * ramp(field, -0.5, 2)
    return 1 - depth * wet


def _foxing(rng: Rng, shape: Shape, age: float) -> np.ndarray:
    canvas, radius = np.zeros(shape, np.uint8), rng.log_uniform(2, 16)
    for _ in range(int(rng.log_uniform(3, 100))):
        x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
        fill(
            canvas,
            rng.outline(x, y, radius * rng.log_uniform(0.4, 2), 0.2, 1),
            rng.integer(60, 255),
        )
    spots = blurred(as_fraction(canvas), 0.7 + radius * rng.uniform(0.15, 0.6))
    return 1 - rng.uniform(0.1, 0.55) * spots


def _folds(rng: Rng, shape: Shape, age: float) -> np.ndarray:
    factor = np.ones(shape, np.float32)
    for _ in range(rng.integer(1, 3)):
        distance = across_a_line(rng, shape, rng.pick((0.01, 0.01, 1)))
        crease = 1 / (1 + np.square(distance / rng.log_uniform(1.2, 5)))
        flank = np.sign(distance) / (1 + np.abs(distance) / rng.log_uniform(10, 150))
        factor *= 1 - rng.uniform(-0.08, 0.22) * crease + rng.uniform(0, 0.09) * flank
    return factor


def _crumples(rng: Rng, shape: Shape) -> np.ndarray:
    """Facets that each catch the light in their own way."""
    sizes = [rng.uniform(25, 140) for _ in range(3)]
    ridges = sum(np.abs(rng.smooth_noise(shape, size)) * size for size in sizes)
    slope = cv2.Sobel(ridges, cv2.CV_32F, *rng.pick(((1, 0), (0, 1))))
    return 1 + blurred(slope, 0.8) * (rng.uniform(0.02, 0.08) / (slope.std() + 1e-6))


def across_a_line(rng: Rng, shape: Shape, tilt: float) -> np.ndarray:
    """The signed distance from a random line, which is within about `tilt` of level or upright."""
    angle = rng.integer(0, 3) * np.pi / 2 + rng.numpy.normal(0, tilt)
    y, x = (np.arange(n, dtype=np.float32) - n * rng.uniform(0.1, 0.9) for n in shape)
    return y[:, None] * float(np.cos(angle)) + x * float(np.sin(angle))


def show_through(rng: Rng, other_side: np.ndarray, size: float, ink: float) -> np.ndarray:
    """Writing on the back, which is always fainter than the front's of strength `ink`."""
    shift = rng.integer(0, 2 * size), rng.integer(-size, size)
    back = np.roll(other_side[:, ::-1], shift, (0, 1))
    back = blurred(back, 0.6 + size * rng.log_uniform(0.008, 0.1))
    patchy = 1 + rng.uniform(0.1, 0.4) * rng.smooth_noise(
        back.shape, size * rng.log_uniform(0.3, 5)
    )
    return 1 - back * np.clip(patchy, 0, 1.4) * (ink * rng.uniform(0.12, 0.66))


def lighting(rng: Rng, shape: Shape, harsh: float) -> np.ndarray:
    """Uneven light and cast shadows. `harsh` is the chance of each."""
    light = np.ones(shape, np.float32)
    if rng.chance(1.5 * harsh):
        swell = rng.smooth_noise(shape, max(shape) * rng.uniform(0.4, 1))
        light = np.exp((swell - swell.max()) * rng.uniform(0.03, 0.3))
    for _ in range(rng.pick((1, 1, 2)) if rng.chance(harsh) else 0):
        canvas = np.zeros(shape, np.uint8)
        x, y = rng.pick((0, shape[1])), rng.uniform(0, shape[0])
        if rng.chance(0.45):
            canvas[across_a_line(rng, shape, rng.pick((0.1, 1))) > 0] = 255
        elif rng.chance(0.6):  # a hand or a phone
            corners = rng.outline(x, y, min(shape) * rng.uniform(0.2, 0.6), 0.25, 1.3)
            fill(canvas, corners[:: rng.pick((1, 1, 13))], 255)
        else:  # blinds, or leaves
            for _ in range(rng.integer(1, 5)):
                path = rng.curve(shape[1] / 2, rng.uniform(0, shape[0]), 2 * max(shape), 0.2)
                stroke(canvas, path, 255, rng.log_uniform(25, 150))
        shadow = blurred(as_fraction(canvas), rng.log_uniform(1, 25))
        light *= 1 - rng.uniform(0.2, 0.7) * shadow
    return np.maximum(light, 0.17)
