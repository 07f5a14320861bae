"""What happens to paper. Each step is a factor on the page's tone, and leaves the truth alone."""

import cv2
import numpy as np

from training.generate.dice import Dice, Shape, as_fraction, blurred, fill, ramp, stroke


def worn(dice: Dice, shape: Shape, age: float) -> np.ndarray:
    """`age` runs from 0, for a new sheet, to 1."""
    factor = np.ones(shape, np.float32)
    for step, fraction in ((_grain, 0.9), (_stains, 0.7), (_foxing, 0.35), (_folds, 0.35)):
        if dice.chance(fraction * age):
            factor *= step(dice, shape, age)
    if dice.chance(0.15 * age + 0.03):
        factor *= _crumples(dice, shape)
    return factor


def _grain(dice: Dice, shape: Shape, age: float) -> np.ndarray:
    fine = dice.clouds(shape, dice.spread(1.3, 5), dice.pick((1, 1, 1, 3, 0.3)))
    broad = dice.fractal(shape, dice.spread(20, 300), dice.between(0.5, 0.9))
    return 1 + age * (dice.spread(0.005, 0.05) * fine + dice.spread(0.01, 0.07) * broad)


def _stains(dice: Dice, shape: Shape, age: float) -> np.ndarray:
    field = dice.fractal(shape, dice.spread(50, 500), dice.between(0.3, 0.62))
    level, depth = dice.between(0.3, 1.8), dice.between(0.1, 0.25 + 0.35 * age)
    wet = ramp(field, level, dice.spread(0.04, 1.2))
    if dice.chance(0.5):  # a tide line, where the water stopped
        wet *= 0.55 + 0.45 * (1 - ramp(field, level + 0.2, 0.4))
    if dice.chance(0.55):  # mold and grime are mottled, which does not make them a photo
        mottle = dice.fractal(shape, dice.spread(4, 40), dice.between(0.6, 1))
        wet *= np.clip(1 + mottle * dice.between(0.1, 0.4), 0, 1.5)
    if dice.chance(0.15):  # a cup's ring
        canvas = np.zeros(shape, np.uint8)
        center = dice.whole(0, shape[1]), dice.whole(0, shape[0])
        cv2.circle(canvas, center, dice.whole(50, 200), 200, dice.whole(6, 22))
        wet = blurred(as_fraction(canvas), dice.between(1.2, 4)) * ramp(field, -0.5, 2)
    return 1 - depth * wet


def _foxing(dice: Dice, shape: Shape, age: float) -> np.ndarray:
    canvas, radius = np.zeros(shape, np.uint8), dice.spread(2, 16)
    for _ in range(int(dice.spread(3, 100))):
        x, y = dice.between(0, shape[1]), dice.between(0, shape[0])
        fill(canvas, dice.outline(x, y, radius * dice.spread(0.4, 2), 0.2, 1), dice.whole(60, 255))
    spots = blurred(as_fraction(canvas), 0.7 + radius * dice.between(0.15, 0.6))
    return 1 - dice.between(0.1, 0.55) * spots


def _folds(dice: Dice, shape: Shape, age: float) -> np.ndarray:
    factor = np.ones(shape, np.float32)
    for _ in range(dice.whole(1, 3)):
        distance = across_a_line(dice, shape, dice.pick((0.01, 0.01, 1)))
        crease = 1 / (1 + np.square(distance / dice.spread(1.2, 5)))
        flank = np.sign(distance) / (1 + np.abs(distance) / dice.spread(10, 150))
        factor *= 1 - dice.between(-0.08, 0.22) * crease + dice.between(0, 0.09) * flank
    return factor


def _crumples(dice: Dice, shape: Shape) -> np.ndarray:
    """Facets that each catch the light in their own way."""
    sizes = [dice.between(25, 140) for _ in range(3)]
    ridges = sum(np.abs(dice.clouds(shape, size)) * size for size in sizes)
    slope = cv2.Sobel(ridges, cv2.CV_32F, *dice.pick(((1, 0), (0, 1))))
    return 1 + blurred(slope, 0.8) * (dice.between(0.02, 0.08) / (slope.std() + 1e-6))


def across_a_line(dice: Dice, shape: Shape, tilt: float) -> np.ndarray:
    """The signed distance from a random line, which is within about `tilt` of level or upright."""
    angle = dice.whole(0, 3) * np.pi / 2 + dice.rng.normal(0, tilt)
    y, x = (np.arange(n, dtype=np.float32) - n * dice.between(0.1, 0.9) for n in shape)
    return y[:, None] * float(np.cos(angle)) + x * float(np.sin(angle))


def show_through(dice: Dice, other_side: np.ndarray, size: float, ink: float) -> np.ndarray:
    """Writing on the back, which is always fainter than the front's of strength `ink`."""
    shift = dice.whole(0, 2 * size), dice.whole(-size, size)
    back = np.roll(other_side[:, ::-1], shift, (0, 1))
    back = blurred(back, 0.6 + size * dice.spread(0.008, 0.1))
    patchy = 1 + dice.between(0.1, 0.4) * dice.clouds(back.shape, size * dice.spread(0.3, 5))
    return 1 - back * np.clip(patchy, 0, 1.4) * (ink * dice.between(0.12, 0.66))


def lighting(dice: Dice, shape: Shape, harsh: float) -> np.ndarray:
    """Uneven light and cast shadows. `harsh` is the chance of each."""
    light = np.ones(shape, np.float32)
    if dice.chance(1.5 * harsh):
        swell = dice.clouds(shape, max(shape) * dice.between(0.4, 1))
        light = np.exp((swell - swell.max()) * dice.between(0.03, 0.3))
    for _ in range(dice.pick((1, 1, 2)) if dice.chance(harsh) else 0):
        canvas = np.zeros(shape, np.uint8)
        x, y = dice.pick((0, shape[1])), dice.between(0, shape[0])
        if dice.chance(0.45):
            canvas[across_a_line(dice, shape, dice.pick((0.1, 1))) > 0] = 255
        elif dice.chance(0.6):  # a hand or a phone
            corners = dice.outline(x, y, min(shape) * dice.between(0.2, 0.6), 0.25, 1.3)
            fill(canvas, corners[:: dice.pick((1, 1, 13))], 255)
        else:  # blinds, or leaves
            for _ in range(dice.whole(1, 5)):
                path = dice.wander(shape[1] / 2, dice.between(0, shape[0]), 2 * max(shape), 0.2)
                stroke(canvas, path, 255, dice.spread(25, 150))
        shadow = blurred(as_fraction(canvas), dice.spread(1, 25))
        light *= 1 - dice.between(0.2, 0.7) * shadow
    return np.maximum(light, 0.17)
