"""Fields for the counter: objects with no one polarity, in color, in mosaics and on grids."""

from typing import NamedTuple

import cv2
import numpy as np

from training.generate import capture, figures, looks, shapes
from training.generate.rng import Rng, Shape, as_levels, blurred, fill, ramp, stroke


class Culture(NamedTuple):
    image: np.ndarray  # gray or in color
    labels: np.ndarray


def mosaic(rng: Rng, shape: Shape) -> shapes.Shapes:
    """Grains, epithelia and foams, which leave no background between them."""
    radius, spread = rng.log_uniform(7, 24), rng.pick((0.1, 0.3, 0.6))
    count = int(min(shape[0] * shape[1] / radius**2, 900))
    radii = radius * np.exp(rng.numpy.normal(0, spread, count))
    points = shapes.centers(rng, shape, radii, rng.uniform(0.3, 0.75))[:, :2]
    points = np.vstack([points, rng.numpy.random((count // 14 + 2, 2)) * shape[::-1]])
    labels = shapes.voronoi(shape, np.clip(points, 0, np.array(shape[::-1]) - 1))[1]
    y, x = np.indices(shape, np.float32)
    strength = radius * rng.pick((0, 0.04, 0.1, 0.2))
    x, y = (each + rng.fractal(shape, 2.5 * radius, 0.35) * strength for each in (x, y))
    return cv2.remap(labels, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT), radius


def microcolony(rng: Rng, shape: Shape) -> shapes.Shapes:
    """Rods that lie side by side and end to end, in patches of one direction."""
    labels, width = np.zeros(shape, np.float32), rng.log_uniform(6, 15)
    length, number = width * rng.uniform(1.2, 5), 0
    heading = rng.smooth_noise(shape, width * rng.uniform(6, 25)) * 1.2
    room = rng.smooth_noise(shape, min(shape) / 2) > rng.uniform(-0.6, 0.6)
    places = np.argwhere(room[::2, ::2]) * 2 if room[::2, ::2].any() else np.array([shape]) // 2
    for _ in range(int(min(24 * len(places) / (width * length), 2500)) + 1):
        y, x = places[rng.integer(0, len(places) - 1)]
        if labels[y, x]:
            continue
        angle, half = heading[y, x] + rng.uniform(-0.1, 0.1), length * rng.uniform(0.3, 0.65)
        ends = np.outer((-half, half), (np.cos(angle), np.sin(angle))) + np.array([x, y])
        left, top = np.maximum(ends.min(0) - width, 0).astype(int)
        right, bottom = (ends.max(0) + width).astype(int)
        target = labels[top:bottom, left:right]
        body = np.zeros(target.shape, np.float32)
        stroke(body, ends - (left, top), 1, width)
        if np.count_nonzero(target * body) < 0.22 * body.sum():
            number += 1
            target[(body > 0) & (target == 0)] = number
    return labels, width / 2


def larvae(rng: Rng, shape: Shape) -> shapes.Shapes:
    """Long bodies that taper, each of which is one object."""
    labels, width = np.zeros(shape, np.float32), rng.log_uniform(6, 20)
    length, bend = width * rng.log_uniform(6, 22), rng.pick((0.2, 0.8, 1.5, 2))
    along = np.linspace(0.02, 0.98, 48)
    profile = np.sin(np.pi * along ** rng.pick((1, 1, 0.6, 0.4))) ** rng.uniform(0.2, 0.7)
    for number in range(1, int(rng.log_uniform(0.06, 0.5) * labels.size / (width * length)) + 3):
        path = rng.curve(
            rng.uniform(0, shape[1]), rng.uniform(0, shape[0]), length * rng.uniform(0.7, 1.3), bend
        )
        across = np.gradient(path, axis=0)[:, ::-1] * (1, -1)
        across *= (profile * width / 2 / np.hypot(*across.T))[:, None]
        body = np.zeros(shape, np.float32)
        fill(body, np.vstack([path + across, (path - across)[::-1]]), 1)
        if np.count_nonzero(labels * body) < 0.03 * body.sum():
            labels[(body > 0) & (labels == 0)] = number
    return labels, width / 2


def scattered(rng: Rng, shape: Shape) -> shapes.Shapes:
    """Cells, colonies or particles that lie well apart, and may differ greatly in size."""
    labels, radius = np.zeros(shape, np.float32), rng.log_uniform(4, 14)
    radii = radius * np.exp(rng.numpy.normal(0, rng.pick((0.1, 0.3, 0.6)), rng.integer(4, 90)))
    lumps, spacing = rng.pick((0, 0, 0.05)), rng.uniform(0.85, 1.5)
    for number, (x, y, size) in enumerate(
        shapes.centers(rng, shape, radii.clip(2, 50), spacing), 1
    ):
        fill(labels, rng.outline(x, y, size, lumps, rng.uniform(1, 1.2)), number)
    return labels, radius


_LAYOUTS = {
    mosaic: 4, microcolony: 4, larvae: 3, shapes.clumps: 7, shapes.grains: 5, shapes.rods: 1.5,
    scattered: 5, shapes.heap: 2, shapes.packed: 1,
}  # fmt: skip


def generated_culture(rng: Rng) -> Culture:
    shape = rng.integer(200, 380), rng.integer(200, 380)
    layout = rng.weighted(_LAYOUTS)
    labels, radius = layout(rng, shape)
    numbers, square = labels.astype(np.int32), np.ones((2, 2), np.uint8)
    interior = (numbers > 0) & (cv2.erode(labels, square) == cv2.dilate(labels, square))
    depth = cv2.distanceTransform(interior.view(np.uint8), cv2.DIST_L2, 3).clip(0, 4 * radius)
    if layout is mosaic:
        light = _etched(rng, numbers, depth, radius)
    else:
        look = rng.weighted({_phase_contrast: 3, _relief: 1.2, _refracting: 2.5, _pigmented: 6})
        light = look(rng, numbers, depth, radius)
        if radius < 25 and rng.chance(0.3):
            lines = (_ruling if rng.chance(0.7) else _scratches)(rng, shape, radius)
            lines *= 1 - (numbers > 0) * rng.pick((0, 0.7, 1))
            color = rng.pick((-1, 1)) + rng.numpy.normal(0, 0.25, light.shape[2])
            light = light + lines[..., None] * color
    return Culture(_photographed(rng, light.astype(np.float32), radius), numbers)


def _each(rng: Rng, numbers: np.ndarray, spread: float, channels: int = 1) -> np.ndarray:
    """Return a random value for each object, over its pixels."""
    return rng.numpy.normal(0, spread, (numbers.max() + 1, channels)).astype(np.float32)[numbers]


def _organelles(rng: Rng, depth: np.ndarray, radius: float) -> np.ndarray:
    grain = rng.smooth_noise(depth.shape, rng.log_uniform(1.5, 2 + radius / 2))
    vacuoles = ramp(rng.smooth_noise(depth.shape, radius * rng.uniform(0.5, 1) + 1), 0.9, 0.4)
    marks = grain * rng.log_uniform(0.02, 0.3) + vacuoles * rng.pick((0, 0, -0.4, 0.5))
    return marks * ramp(depth / radius, 0.25, 0.3)


def _etched(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    """Cells that show by their walls, by their own tones, or by both."""
    shape, has_walls = numbers.shape, rng.chance(0.85)
    light = _each(rng, numbers, rng.pick((0, 0.03, 0.1, 0.25)) if has_walls else 0.35)
    if not has_walls or rng.chance(0.15):
        light = light + _each(rng, numbers, 0.25, 3)
    walls = np.exp(-((depth / rng.log_uniform(0.7, 1 + radius / 6)) ** 2))
    walls *= np.exp(rng.smooth_noise(shape, radius) * rng.uniform(0.05, 0.5)) * has_walls
    pits = ramp(rng.smooth_noise(shape, rng.log_uniform(2, 5)), rng.uniform(1.7, 3), 0.5)
    marks = walls + 0.7 * pits + _organelles(rng, depth, radius) * rng.uniform(0, 0.6)
    return light + marks[..., None] * rng.pick((-0.7, -0.7, 0.7))


def _thickness(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    inward = np.minimum((depth + 0.3) / (radius * rng.uniform(0.3, 1)), 1) * (numbers > 0)
    dome = np.sqrt(inward * (2 - inward)) * np.exp(_each(rng, numbers, 0.2)[..., 0])
    return dome + _organelles(rng, depth, radius)


def _phase_contrast(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    """Dark bodies in a bright halo, which reaches into the middle of large ones."""
    thickness = _thickness(rng, numbers, depth, radius)
    halo = blurred(thickness, radius * rng.log_uniform(0.2, 1.5) + 0.8)
    return ((halo * rng.uniform(0.6, 1.2) - thickness) * rng.pick((1, 1, 1, -1)))[..., None]


def _relief(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    """Differential interference contrast, or oblique light."""
    thickness = blurred(_thickness(rng, numbers, depth, radius), 0.8)
    down, across = np.gradient(thickness)
    angle = rng.uniform(0, 7)
    slope = (np.cos(angle) * down + np.sin(angle) * across) * 3
    return (slope + thickness * rng.uniform(-0.2, 0.1))[..., None]


def _refracting(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    """Clear cells and bubbles in a bright field, which show as rings."""
    inside, width = (numbers > 0).astype(np.float32), rng.log_uniform(0.8, 1 + radius / 5)
    ring = np.exp(-((depth / width) ** 2)) * inside
    fringe = (blurred(ring, 1.8 * width) - blurred(ring, 0.7 * width)) * rng.uniform(0, 2.5)
    body = inside * rng.uniform(-0.25, 0.3) + _organelles(rng, depth, radius)
    return ((fringe - ring + body) * rng.pick((1, 1, 1, -1)))[..., None]


def _pigmented(rng: Rng, numbers: np.ndarray, depth: np.ndarray, radius: float) -> np.ndarray:
    """One or two populations, each darker, brighter or of another color than the background."""
    shape, inside = numbers.shape, (numbers > 0).astype(np.float32)
    height = looks.heights(rng, numbers.astype(np.float32), radius, True, inside.mean() > 0.5)
    height = np.maximum(height, 0.3 * inside)
    channels = rng.pick((1, 3, 3))
    colors = rng.numpy.normal(0, 0.3 * (channels > 1), (2, channels))
    colors += np.array([[1], [rng.pick((1, -1))]]) * rng.numpy.uniform(0.35, 0.8, (2, 1))
    kinds = rng.numpy.random(numbers.max() + 1) < rng.pick((0, 0.15, 0.35, 0.5))
    light = height[..., None] * colors[kinds.astype(int)][numbers] * rng.pick((1, -1))
    if radius > 5 and rng.chance(0.3):
        light -= looks.cast_shadows(rng, inside, radius)[..., None] * rng.uniform(0.05, 0.3)
    if rng.chance(0.4):
        cloth = figures.texture(rng, shape) if rng.chance(0.5) else rng.fractal(shape, 30, 0.8)
        light += (cloth * (1 - inside))[..., None] * rng.log_uniform(0.01, 0.08)
    return light


def _ruling(rng: Rng, shape: Shape, radius: float) -> np.ndarray:
    """The lines of a counting chamber, a gridded filter or graph paper."""
    pitch, width = radius * rng.log_uniform(4, 22), rng.log_uniform(1, 1.5 + radius / 2.5)
    y, x = np.indices(shape, np.float32)
    turned = (x + 1j * y) * np.exp(1j * rng.pick((0, rng.uniform(0, 7))))
    lines, gap = np.zeros(shape, np.float32), width * rng.uniform(1.7, 4)
    # Some lines are doubled or tripled, to mark the larger squares.
    beside, every = rng.pick(((), (), (gap,), (-gap, gap))), rng.integer(1, 4)
    for along in (turned.real + rng.uniform(0, 4 * pitch), turned.imag + rng.uniform(0, 4 * pitch)):
        for shift, period in ((0, pitch), *((each, every * pitch) for each in beside)):
            offset = np.abs((along + shift + period / 2) % period - period / 2)
            lines = np.maximum(lines, ramp(-offset, -width / 2, 1))
    return lines * rng.log_uniform(0.15, 1)


def _scratches(rng: Rng, shape: Shape, radius: float) -> np.ndarray:
    """Hairlines that cross the image, as scratches, cracks and the rims of vessels do."""
    lines, width = np.zeros(shape, np.uint8), rng.log_uniform(1, 1.2 + radius / 4)
    for _ in range(rng.integer(1, 4)):
        y, x = (rng.uniform(0, side) for side in shape)
        path, step = (
            rng.curve(x, y, 2 * max(shape), rng.pick((0, 0.5))),
            rng.numpy.normal(0, 2 * radius, 2),
        )
        for number in range(rng.pick((1, 1, 2, 6))):
            stroke(lines, path + number * step, 255, width)
    return lines * np.float32(rng.log_uniform(0.1, 0.8) / 255)


def _photographed(rng: Rng, light: np.ndarray, radius: float) -> np.ndarray:
    shape = light.shape[:2]
    light = blurred(
        light.squeeze(2) if light.shape[2] == 1 else light, rng.log_uniform(0.4, 0.8 + radius / 12)
    )
    flaws = rng.smooth_noise(shape, max(shape) * rng.uniform(0.3, 1)) * rng.log_uniform(0.01, 0.2)
    flaws += rng.noise(shape) * rng.log_uniform(0.008, 0.2)
    if radius > 7 and rng.chance(0.3):  # dust, far smaller than the objects
        flaws -= (
            ramp(rng.smooth_noise(shape, rng.uniform(2, radius / 3)), rng.uniform(2.2, 3), 0.5)
            * 0.5
        )
    light = light + (flaws if light.ndim == 2 else flaws[..., None])
    cast = rng.numpy.normal(0, 0.08, 3) if light.ndim == 3 else 0
    image = as_levels(rng.uniform(0.4, 0.65) + cast + light * rng.log_uniform(0.12, 0.45))
    return capture.as_jpeg(rng, image, 50) if image.ndim == 2 and rng.chance(0.2) else image
