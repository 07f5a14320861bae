"""What a micrograph shows besides its objects. None of it is object."""

import cv2
import numpy as np

from training.generate import writing
from training.generate.dice import Dice, Scene, as_fraction, blurred, fill


def in_a_well(dice: Dice, tone: np.ndarray, truth: np.ndarray, dark: bool) -> None:
    """A well, a dish or a field stop, in place. Around it the picture is dark."""
    height, width = shape = tone.shape
    x, y = width * dice.between(0.45, 0.55), height * dice.between(0.45, 0.55)
    radius, canvas = min(shape) * dice.between(0.36, 0.62), np.zeros(shape, np.uint8)
    angles = np.linspace(0, 2 * np.pi, 200)
    rim = np.stack([np.cos(angles), np.sin(angles)], 1)
    if dice.chance(0.25):  # a square well
        rim = np.sign(rim) * np.abs(rim) ** dice.between(0.05, 0.5) * 0.8
    fill(canvas, rim * radius + (x, y), 255)
    inside = blurred(as_fraction(canvas), dice.spread(0.6, radius / 12))
    light = inside * (1 - dice.pick((0, 0.3, 0.7)) * (1 - blurred(inside, radius / 5)))
    ground = float(np.median(tone[truth < 0.5])) if (truth < 0.5).any() else 0.5
    outside = ground * dice.pick((0, dice.between(0, 0.2), dice.between(0.2, 0.7)))
    truth *= inside > 0.5
    tone[:] = outside + np.where(inside > 0.5, tone - outside, ground - outside) * light
    if dice.chance(0.25):  # a reconstruction is zero beyond a circle of its own
        tone *= np.hypot(*(np.indices(shape, np.float32).T - (y, x)).T) < radius * dice.between(
            1.05, 1.35
        )
    if dice.chance(0.35):  # the wall of a dish catches the light
        wall = np.zeros(shape, np.uint8)
        corners = (rim * radius * dice.between(1, 1.1) + (x, y)).astype(np.int32)
        cv2.polylines(wall, [corners], True, 255, dice.whole(2, 3 + radius / 20))
        tone += blurred(as_fraction(wall), 1.5) * ground * dice.between(-0.3 if dark else 0, 0.6)


def with_extras(dice: Dice, scene: Scene, often: float = 1) -> Scene:
    image, truth = scene.image.copy(), scene.truth.copy()
    white = 255 if image.itemsize == 1 else int(min(int(image.max()) * dice.spread(1, 3), 65535))
    for add, fraction in ((_padding, 0.13), (_data_bar, 0.1), (_scale_bar, 0.16), (_label, 0.1)):
        if dice.chance(fraction * often) and min(image.shape) >= 128:
            add(dice, image, truth, white)
    return Scene(image, truth, scene.dark)


def _padding(dice: Dice, image: np.ndarray, truth: np.ndarray, white: int) -> None:
    """Tiles that a mosaic lacks, or the margins of a picture that was turned or shifted."""
    height, width = image.shape
    if dice.chance(0.5):
        tiles = (dice.rng.random((dice.whole(2, 5), dice.whole(2, 5))) < 0.35).astype(np.uint8)
        tiles[len(tiles) // 2, tiles.shape[1] // 2] = 0
        empty = cv2.resize(tiles, (width, height), interpolation=cv2.INTER_NEAREST)
    else:
        empty = np.ones(image.shape, np.uint8)
        corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) * dice.between(0.33, 0.5)
        corners = corners * np.exp(1j * dice.pick((0, dice.between(-0.7, 0.7))))
        corners += complex(*dice.rng.uniform(0.4, 0.6, 2))
        cv2.fillPoly(
            empty, [np.stack([corners.real * width, corners.imag * height], 1).astype(np.int32)], 0
        )
    image[empty > 0], truth[empty > 0] = dice.pick((0, 0, 0, white)), 0


def _letter(dice: Dice, image: np.ndarray, size: float, tone: int, lines: int) -> None:
    style = writing.pick_style(dice, dice.pick(("print", "print", "mono")), size)
    cover = writing.paragraph(dice, style._replace(dots=0, leading=1.2), image.shape, lines)
    image[:] = image + cover * (np.float32(tone) - image)


def _data_bar(dice: Dice, image: np.ndarray, truth: np.ndarray, white: int) -> None:
    tall = dice.whole(max(0.05 * len(image), 14), 0.16 * len(image))
    ground, tone = dice.pick(((0, white), (0, white), (white, 0)))
    bar, cut = image[-tall:], int(image.shape[1] * dice.between(0.5, 0.8))
    bar[:], truth[-tall:] = ground, 0
    _letter(dice, bar[2:, 4:cut], tall / dice.between(1.5, 3), tone, 2)
    bar[tall // 2 : tall // 2 + dice.whole(2, tall / 6), cut + 5 : -dice.whole(4, 15)] = tone


def _scale_bar(dice: Dice, image: np.ndarray, truth: np.ndarray, white: int) -> None:
    height, width = image.shape
    size, long = dice.between(9, max(height / 12, 10)), dice.whole(width / 9, width / 3)
    thick, left = dice.whole(2, size / 2.5), dice.pick((8, width - long - 8))
    top = height - int(1.4 * size) - thick - dice.whole(3, 15)
    box, tone = (
        np.s_[top : top + int(1.4 * size) + thick, left : left + long],
        dice.pick((0, white)),
    )
    if dice.chance(0.25):
        image[box], truth[box] = white - tone, 0
    _letter(dice, image[box][:-thick], size, tone, 1)
    image[box][-thick:], truth[box][-thick:] = tone, 0


def _label(dice: Dice, image: np.ndarray, truth: np.ndarray, white: int) -> None:
    size, tone = dice.between(10, max(len(image) / 8, 11)), dice.pick((0, white))
    box = np.s_[3 : 3 + int(1.4 * size), 3 : 3 + int(size * dice.between(1.2, 6))]
    if dice.chance(0.35):
        image[box], truth[box] = white - tone, 0
    _letter(dice, image[box], size, tone, 1)
