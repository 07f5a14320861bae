"""What a micrograph shows besides its objects.

Wells and padding are background. Lettering and scale bars keep their polarity, as they would under
a plain threshold, because a network that learns to delete them deletes real marks too.
"""

import cv2
import numpy as np

from training.generate import writing
from training.generate.rng import Rng, Scene, as_fraction, blurred, fill, ramp

_SMALLEST = 128  # pixels on a side: a smaller image has no room for extras


def in_a_well(rng: Rng, gray: np.ndarray, truth: np.ndarray, dark: bool) -> None:
    """A well, a dish or a field stop, in place. Around it the image is dark."""
    height, width = shape = gray.shape
    x, y = width * rng.uniform(0.45, 0.55), height * rng.uniform(0.45, 0.55)
    radius, canvas = min(shape) * rng.uniform(0.36, 0.62), np.zeros(shape, np.uint8)
    angles = np.linspace(0, 2 * np.pi, 200)
    rim = np.stack([np.cos(angles), np.sin(angles)], 1)
    if rng.chance(0.25):  # a square well
        rim = np.sign(rim) * np.abs(rim) ** rng.uniform(0.05, 0.5) * 0.8
    fill(canvas, rim * radius + (x, y), 255)
    inside = blurred(as_fraction(canvas), rng.log_uniform(0.6, radius / 12))
    light = inside * (1 - rng.pick((0, 0.3, 0.7)) * (1 - blurred(inside, radius / 5)))
    background = float(np.median(gray[truth < 0.5])) if (truth < 0.5).any() else 0.5
    outside = background * rng.pick((0, rng.uniform(0, 0.2), rng.uniform(0.2, 0.7)))
    truth *= inside > 0.5
    gray[:] = outside + np.where(inside > 0.5, gray - outside, background - outside) * light
    if rng.chance(0.25):  # a reconstruction is zero beyond a circle of its own
        gray *= np.hypot(*(np.indices(shape, np.float32).T - (y, x)).T) < radius * rng.uniform(
            1.05, 1.35
        )
    if rng.chance(0.35):  # the wall of a dish catches the light
        wall = np.zeros(shape, np.uint8)
        corners = (rim * radius * rng.uniform(1, 1.1) + (x, y)).astype(np.int32)
        cv2.polylines(wall, [corners], True, 255, rng.integer(2, 3 + radius / 20))
        gray += blurred(as_fraction(wall), 1.5) * background * rng.uniform(-0.3 if dark else 0, 0.6)


def with_extras(rng: Rng, scene: Scene, often: float = 1) -> Scene:
    """Add padding and annotations, at `often` times their usual rate."""
    if min(scene.image.shape) >= _SMALLEST and rng.chance(0.13 * often):
        scene = scene._replace(image=scene.image.copy(), truth=scene.truth.copy())
        _padding(rng, scene.image, scene.truth, _white(rng, scene.image))
    return with_annotations(rng, scene, often)


def _white(rng: Rng, image: np.ndarray) -> int:
    if image.itemsize == 1:
        return 255
    return int(min(int(image.max()) * rng.log_uniform(1, 3), 65535))


def with_annotations(rng: Rng, scene: Scene, often: float) -> Scene:
    """Add data bars, scale bars and labels, at `often` times their usual rate."""
    if min(scene.image.shape) < _SMALLEST:
        return scene
    image, truth, labels = scene.image.copy(), scene.truth.copy(), scene.labels
    white = _white(rng, image)
    for add, probability in ((_data_bar, 0.1), (_scale_bar, 0.16), (_label, 0.12)):
        if rng.chance(probability * often):
            # The overlay's gray from 0 to 1, and its opacity.
            gray, opacity = np.zeros((2, *image.shape), np.float32)
            add(rng, gray, opacity)
            box = opacity.any(1)
            gray, opacity = gray[box], opacity[box]
            image[box] = image[box] + opacity * (gray * white - image[box])
            is_object = 1 - gray if scene.dark else gray
            truth[box] = truth[box] + ramp(opacity, 0.46, 0.25) * (255 * is_object - truth[box])
            if labels is not None:
                labels = labels.copy()
                labels[box] *= opacity < 0.46
    return Scene(image, truth, scene.dark, labels)


def _padding(rng: Rng, image: np.ndarray, truth: np.ndarray, white: int) -> None:
    """Tiles that a mosaic lacks, or the margins of an image that was turned or shifted."""
    height, width = image.shape
    if rng.chance(0.5):
        tiles = (rng.numpy.random((rng.integer(2, 5), rng.integer(2, 5))) < 0.35).astype(np.uint8)
        tiles[len(tiles) // 2, tiles.shape[1] // 2] = 0
        empty = cv2.resize(tiles, (width, height), interpolation=cv2.INTER_NEAREST)
    else:
        empty = np.ones(image.shape, np.uint8)
        corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) * rng.uniform(0.33, 0.5)
        corners = corners * np.exp(1j * rng.pick((0, rng.uniform(-0.7, 0.7))))
        corners += complex(*rng.numpy.uniform(0.4, 0.6, 2))
        cv2.fillPoly(
            empty, [np.stack([corners.real * width, corners.imag * height], 1).astype(np.int32)], 0
        )
    image[empty > 0], truth[empty > 0] = rng.pick((0, 0, 0, white)), 0


def _letter(rng: Rng, gray: np.ndarray, opacity: np.ndarray, size: float, lines: int) -> None:
    """Write in the opposite of `gray` where the overlay is opaque, and in `gray` elsewhere."""
    style = writing.pick_style(rng, rng.pick(("print", "print", "mono")), size)
    cover = writing.paragraph(rng, style._replace(dots=0, leading=1.2), gray.shape, lines)
    if opacity.all():
        gray += cover * (1 - 2 * gray)
    else:
        opacity[:] = cover


def _data_bar(rng: Rng, gray: np.ndarray, opacity: np.ndarray) -> None:
    tall = rng.integer(max(0.05 * len(gray), 14), 0.16 * len(gray))
    cut, level = int(gray.shape[1] * rng.uniform(0.5, 0.8)), rng.pick((0, 0, 1))
    gray, opacity = gray[-tall:], opacity[-tall:]
    gray[:], opacity[:] = level, 1
    _letter(rng, gray[2:, 4:cut], opacity[2:, 4:cut], max(tall / rng.uniform(1.5, 3), 8), 2)
    gray[tall // 2 : tall // 2 + rng.integer(2, tall / 6), cut + 5 : -rng.integer(4, 15)] = (
        1 - level
    )


def _scale_bar(rng: Rng, gray: np.ndarray, opacity: np.ndarray) -> None:
    height, width = gray.shape
    size, long = rng.uniform(9, max(height / 10, 10)), rng.integer(width / 9, width / 3)
    thick, left = rng.integer(2, size / 2.5), rng.pick((8, width - long - 8))
    top = height - int(1.4 * size) - thick - rng.integer(3, 15)
    box = np.s_[top : top + int(1.4 * size) + thick, left : left + long]
    level, has_box = rng.pick((0, 1)), rng.chance(0.25)
    gray[box], opacity[box] = level, has_box
    _letter(rng, gray[box][:-thick], opacity[box][:-thick], size, 1)
    gray[box][-thick:], opacity[box][-thick:] = 1 - level if has_box else level, 1


def _label(rng: Rng, gray: np.ndarray, opacity: np.ndarray) -> None:
    size = rng.uniform(10, max(len(gray) / 6, 11))
    top, left = (rng.pick((3, 3, rng.integer(0, 0.7 * n))) for n in gray.shape)
    box = np.s_[top : top + int(1.4 * size), left : left + int(size * rng.uniform(1.2, 6))]
    gray[box], opacity[box] = rng.pick((0, 1)), rng.chance(0.35)
    _letter(rng, gray[box], opacity[box], size, 1)
