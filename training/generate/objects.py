"""Whole images of objects: generated ones, and real ones under new light and noise."""

import cv2
import numpy as np

from training.generate import capture, cells, figures, looks, shapes, specimens, surroundings, wear
from training.generate.rng import (
    UNLABELED,
    Rng,
    Scene,
    Shape,
    as_levels,
    blurred,
    fill,
    ramp,
    resized,
)
from training.sets import Sample

_LARGEST = 1100  # pixels on a side


_UNNUMBERED = ("fibers", "vessels", "phases", "porous")  # what touches there is one object
_INDIVIDUAL = (
    "grains",
    "fibers",
    "clumps",
    "heap",
    "rods",
    "packed",
    "trunks",
)  # each its own look
# How often each kind is drawn.
KINDS = {
    "grains": 22, "clumps": 15, "heap": 8, "packed": 6, "rods": 7, "fibers": 6, "vessels": 3,
    "boxes": 4, "phases": 3, "porous": 5, "glows": 4, "grainy": 4, "texture": 3, "nothing": 2,
    "stars": 6, "neurites": 4, "photon noise": 2.5, "colonies": 7, "spot array": 14, "gel": 1,
    "tight crop": 6, "trunks": 3, "dim and bright": 16, "cell bodies": 9, "touching discs": 12,
    "cell islands": 30,
}  # fmt: skip
_WHOLE_SCENES = specimens.KINDS | cells.KINDS


def generated_objects(rng: Rng, kind: str | None = None) -> Scene:
    kind = kind or rng.weighted(KINDS)
    side = rng.log_uniform(130, 860) if rng.chance(0.96) else rng.uniform(900, 1500)
    aspect = rng.pick((1, rng.log_uniform(0.6, 1.6)))
    shape = int(side * aspect**0.5), int(side / aspect**0.5)
    if kind in _WHOLE_SCENES:
        scene = _WHOLE_SCENES[kind](rng, shape)
        if not scene.dark and scene.image.itemsize == 1 and rng.chance(0.25):
            scene = scene._replace(image=~scene.image, dark=True)
        return surroundings.with_extras(rng, scene, 0.3)
    dark, grain, labels = rng.chance(0.45), 0.0, None
    if kind == "glows":
        height, truth, radius = _glows(rng, shape)
    elif kind == "grainy":
        height, truth, radius = _grainy(rng, shape)
        dark &= rng.chance(0.3)
    else:
        numbers, radius = shapes.MAKERS.get(kind, shapes.grains)(rng, shape)
        truth = (numbers > 0).astype(np.float32)
        height = looks.heights(
            rng, numbers, radius, kind in _INDIVIDUAL, kind in ("heap", "packed")
        )
        labels = None if kind in _UNNUMBERED else numbers.astype(np.int32)
        dark &= kind != "porous" and (kind != "heap" or rng.chance(0.4))
    if kind == "texture" and radius > 12:  # as unstained cells are in a bright field
        height, dark = truth * rng.smooth_noise(shape, rng.log_uniform(2, 6)) * 0.7, True
    elif kind == "nothing":
        height, truth = 0 * height, 0 * truth
    lit = height[truth > 0]
    faintest = max(float(np.quantile(np.abs(lit), 0.25)), 0.15) if lit.size else 1.0
    if kind in shapes.MAKERS:
        height = _with_clutter(rng, height, truth, radius, faintest)
        if radius > 6 and rng.chance(0.12):
            shadows = looks.cast_shadows(rng, truth, radius) * faintest * rng.uniform(0.1, 0.4)
            height = height + (shadows if dark else -shadows)
        height = blurred(height, min(rng.log_uniform(0.4, 3.5), 0.35 * radius + 0.2))
    if rng.chance(0.9):
        noisiest = 0.3 if kind == "grainy" else min(0.1 + radius / 14, 0.9)
        grain = faintest * rng.log_uniform(0.02, noisiest)

    if dark:  # objects take a fraction of the light
        background, contrast = rng.uniform(0.45, 0.98), rng.log_uniform(0.12, 2.2)
        gray = background * np.exp(-contrast * height)
        grain *= background * (1 - np.exp(-contrast * faintest)) / faintest
    else:
        background = rng.pick((rng.log_uniform(0.005, 0.1), rng.log_uniform(0.03, 0.5)))
        contrast = (1 - background) * rng.log_uniform(0.08, 1.5)
        gray, grain = background + contrast * height, grain * contrast
    if rng.chance(0.5):
        swell = rng.smooth_noise(shape, max(shape) * rng.uniform(0.4, 1))
        gray = gray * np.exp((swell - swell.max()) * rng.uniform(0.02, 0.25))
    if dark and rng.chance(0.06):
        gray = gray * wear.lighting(rng, shape, 1) ** 0.5
    if radius < min(shape) / 14 and rng.chance(0.36 if dark else 0.1):
        surroundings.in_a_well(rng, gray, truth, dark)
    image = _sensed(rng, gray.astype(np.float32), float(grain), dark)
    return surroundings.with_extras(rng, Scene(image, as_levels(truth), dark, labels))


def _grainy(rng: Rng, shape: Shape) -> tuple[np.ndarray, np.ndarray, float]:
    """A few large bodies that are all bright grains, as nuclei are in a confocal plane."""
    truth, count = np.zeros(shape, np.float32), rng.pick((1, 1, 2, 3, 6))
    radius = min(shape) * rng.uniform(0.14, 0.36) / count**0.5
    for _ in range(count):
        y, x = (rng.uniform(0.6 * radius, n - 0.6 * radius) for n in shape)
        outline = rng.outline(x, y, radius, rng.pick((0, 0.05, 0.1)), rng.uniform(1, 1.6))
        fill(truth, outline, 1)
    grains = np.exp(rng.smooth_noise(shape, rng.log_uniform(2.5, 10)) * rng.uniform(0.3, 1.3) - 0.9)
    return blurred(truth, rng.log_uniform(0.5, 2)) * grains, truth, radius


def _glows(rng: Rng, shape: Shape) -> tuple[np.ndarray, np.ndarray, float]:
    """Spots and comets with no outline. Each ends at 0.4 of its own peak."""
    height, truth = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    kinds = [
        (rng.log_uniform(0.7, 3), rng.log_uniform(5, 300)),
        (rng.log_uniform(3, 25), rng.log_uniform(2, 25)),
    ]
    kinds = rng.pick((kinds[:1], kinds[1:], kinds))
    tail, heading = rng.pick((0, 0, 0.3)), np.exp(1j * rng.uniform(0, 7))
    for sigma, count in kinds:
        level = rng.log_uniform(0.2, 1) if len(kinds) > 1 and sigma < 3 else 1
        for _ in range(int(min(count, 1 + height.size / (150 * sigma**2)))):
            width, peak = sigma * rng.log_uniform(0.8, 1.25), level * rng.log_uniform(0.4, 1)
            y, x = (rng.uniform(0, n) for n in shape)
            box = tuple(
                slice(max(int(c - 8 * width), 0), min(int(c + 8 * width), n))
                for c, n in zip((y, x), shape, strict=True)
            )
            rows, columns = np.ogrid[box]
            offset = ((columns - x) + 1j * (rows - y)) * heading / width
            glow = np.exp(-0.5 * np.abs(offset) ** 2)
            glow += tail * np.exp(-0.5 * ((offset.real / 2 - 1.3) ** 2 + offset.imag**2))
            height[box] += peak * glow
            truth[box] = np.maximum(truth[box], glow > 0.4)
    return height, truth, kinds[0][0]


def _with_clutter(
    rng: Rng, height: np.ndarray, truth: np.ndarray, radius: float, faintest: float
) -> np.ndarray:
    shape = height.shape
    if rng.chance(0.3):  # light that the objects scatter, or a halo of the other polarity
        height = height + blurred(height, radius * rng.log_uniform(0.3, 2)) * rng.uniform(
            -0.35, 0.4
        )
    if rng.chance(0.35):  # haze, or things far out of focus
        haze = rng.smooth_noise(shape, max(min(radius * rng.log_uniform(5, 16), max(shape)), 30))
        height = height + np.maximum(haze, rng.pick((-9, 0.5))) * faintest * rng.log_uniform(
            0.05, 0.7
        )
    if rng.chance(0.35):  # a film, a substrate or tissue
        cloth = figures.texture(rng, shape) if rng.chance(0.5) else rng.fractal(shape, 30, 0.8)
        height = height + cloth * faintest * rng.log_uniform(0.03, 0.17) * (1 - truth)
    if rng.chance(0.08):  # dirt of the other polarity
        dirt = ramp(rng.smooth_noise(shape, rng.log_uniform(3, 20)), rng.uniform(2, 2.8), 0.3)
        height = height - dirt * rng.uniform(0.3, 1) * (1 - truth)
    return height


def _sensed(rng: Rng, gray: np.ndarray, grain: float, dark: bool) -> np.ndarray:
    noise = rng.noise(gray.shape)
    if rng.chance(0.3):  # resampled, or reconstructed
        noise = blurred(noise, rng.log_uniform(0.5, 1.8))
        noise *= 0.6 / noise.std()
    if not dark and rng.chance(0.6):  # photon noise grows with the light
        noise *= np.sqrt(np.clip(gray / (np.quantile(gray[::4, ::4], 0.9) + 1e-3), 0.1, 4))
    if not dark and grain and rng.chance(0.08):  # so little light that single photons show
        photon = min(grain**2 / (float(np.quantile(gray[::4, ::4], 0.9)) + 1e-3), 0.2) + 1e-4
        gray = rng.numpy.poisson(np.maximum(gray, 0) / photon).astype(np.float32) * photon
    else:
        gray = gray + grain * noise
    if rng.chance(0.3):
        full = rng.pick((1023, 4095, 4095, 16383, 60000))
        image = (np.clip(gray, 0, rng.pick((1, 4))) * full).clip(0, 65000).astype(np.uint16) + 100
        if rng.chance(0.25):
            capture.with_impulses(rng, image, rng.log_uniform(1e-6, 1e-3), (full, 65535))
        return image
    image = as_levels(gray)
    if rng.chance(0.17):
        capture.with_impulses(
            rng, image, rng.log_uniform(1e-4, 0.08), rng.pick(((0, 255), (0, 255), (255,)))
        )
    elif rng.chance(0.2):
        image = capture.as_jpeg(rng, image, 45)
    return image


def varied_objects(rng: Rng, sample: Sample) -> Scene:
    image, truth = sample.image.astype(np.float32), sample.truth.astype(np.float32)
    labels = np.where(_annotations(sample), -1, 0 if sample.labels is None else sample.labels)
    if rng.chance(0.4):
        box = []
        for size in image.shape:
            kept = rng.integer(0.55 * size, size)
            box.append(slice(start := rng.integer(0, size - kept), start + kept))
        image, truth, labels = (each[tuple(box)] for each in (image, truth, labels))
    scale = 1 if rng.chance(0.35) else rng.log_uniform(0.4, 2)
    scale = max(min(scale, _LARGEST / max(image.shape)), 128 / min(image.shape))
    shape = tuple(
        round(size * scale * rng.pick((1, 1, rng.log_uniform(0.85, 1.15)))) for size in image.shape
    )
    top = 255 if sample.image.itemsize == 1 else float(sample.image.max())
    gray, truth = (
        np.clip(resized(image, shape) / top, 0, 1) ** rng.log_uniform(0.7, 1.4),
        resized(truth, shape),
    )
    contrast = float(gray.std())
    if rng.chance(0.3):
        gray = gray * np.exp(
            rng.smooth_noise(shape, max(shape) * rng.uniform(0.4, 1)) * rng.uniform(0, 0.15)
        )
    if rng.chance(0.2):
        gray = gray + rng.smooth_noise(shape, max(shape) / 2) * contrast * rng.uniform(0, 0.5)
    gray = blurred(gray, rng.pick((0, 0, 0, 0.8, 1.5))) * rng.log_uniform(0.6, 1.2)
    if sample.dark and rng.chance(0.05):
        surroundings.in_a_well(rng, gray, truth, True)
    grain = contrast * rng.log_uniform(0.03, 0.5) if rng.chance(0.35) else 0
    labels = resized(labels.astype(np.float32), shape, cv2.INTER_NEAREST_EXACT).astype(np.int32)
    levels = np.where(labels < 0, np.uint8(UNLABELED), as_levels(truth))
    if sample.labels is not None:  # resizing leaves a rim of pixels that have no number
        labels = np.where(labels > 0, labels, cv2.dilate(labels.astype(np.float32), None))
    scene = Scene(_sensed(rng, gray, grain, sample.dark), levels, sample.dark, labels.astype("i4"))
    return surroundings.with_extras(rng, scene, 0.5)


def _annotations(sample: Sample) -> np.ndarray:
    """Find the lettering and scale bars that a real set calls background, and segtool keeps."""
    if sample.image.itemsize > 1:
        return np.zeros_like(sample.truth)
    is_extreme = sample.image < 20 if sample.dark else sample.image > 235
    away = cv2.dilate(sample.truth.view(np.uint8), np.ones((5, 5), np.uint8)) == 0
    near = cv2.dilate((is_extreme & away).view(np.uint8), np.ones((9, 9), np.uint8)) > 0
    return near & ~sample.truth
