"""Whole scenes from telescopes, microscopes and laboratory benches."""

from itertools import product

import cv2
import numpy as np

from training.generate import capture
from training.generate.rng import (
    UNLABELED,
    Rng,
    Scene,
    Shape,
    as_fraction,
    as_levels,
    blurred,
    fill,
    ramp,
    stroke,
)

_OUTLINE = 0.33  # a glow with no edge ends at this fraction of its own peak
_VISIBLE_SNR = 4  # deviations of the noise
_DOUBTFUL_SNR = 6  # over a whole spot: a fainter one may be found or missed


def _recorded(rng: Rng, signal: np.ndarray) -> np.ndarray:
    """Add a background and noise to a `signal` that is in deviations of the background's noise."""
    shape, sigma = signal.shape, rng.log_uniform(1.2, 40)
    if rng.chance(0.5):
        swell = rng.smooth_noise(shape, max(shape) * rng.uniform(0.3, 1))
        signal = signal + (swell - swell.min()) * rng.log_uniform(0.1, 4)
    noise = rng.noise(shape) * np.sqrt(1 + np.maximum(signal, 0) * rng.pick((0, 0.03, 0.15)))
    levels = sigma * (signal + noise + rng.log_uniform(2, 40))
    if rng.chance(0.7):
        image = np.clip(levels, 0, 65535).astype(np.uint16)
        if rng.chance(0.15):
            capture.with_impulses(rng, image, 1e-5, (65535,))
        return image
    return as_levels(levels * (min(sigma, rng.uniform(1, 4)) / sigma / 255))


def stars(rng: Rng, shape: Shape) -> Scene:
    """Points of light, with a range of brightness of up to a thousand to one."""
    signal, labels = np.zeros(shape, np.float32), np.zeros(shape, np.int32)
    doubtful = np.zeros(shape, np.bool_)
    width, faintest = rng.log_uniform(0.8, 3.2), rng.log_uniform(3, 30)
    brightest, has_wings = faintest * rng.log_uniform(3, 1000), rng.chance(0.4)
    count = min(rng.log_uniform(5, 400), signal.size / (120 * width**2))
    for number in range(1, int(count) + 2):
        peak = faintest * (brightest / faintest) ** (rng.uniform(0, 1) ** 2)
        sigma = width * (rng.uniform(0.95, 1.1) if rng.chance(0.95) else rng.uniform(1.5, 4))
        y, x = (rng.uniform(0, n - 1) for n in shape)
        box = tuple(slice(max(int(c - 9 * sigma), 0), int(c + 9 * sigma) + 1) for c in (y, x))
        rows, columns = np.indices(signal[box].shape, np.float32)
        squared = ((rows + box[0].start - y) ** 2 + (columns + box[1].start - x) ** 2) / sigma**2
        glow = (1 + squared / 7) ** -4 if has_wings else np.exp(-squared / 2)
        # A bright star looks larger, since more of its skirt stands out of the noise.
        outline = min(_OUTLINE, max(_VISIBLE_SNR / peak, 0.015))
        if signal[box][glow > outline].max(initial=0) > min(peak / 3, _VISIBLE_SNR):
            continue  # it would be lost in a brighter one
        signal[box] += peak * glow
        if peak * sigma * 1.8 < _DOUBTFUL_SNR:
            doubtful[box] |= glow > 0.1
        else:
            labels[box][glow > outline] = number
    truth = np.where(labels > 0, 255, doubtful * UNLABELED).astype(np.uint8)
    return Scene(_recorded(rng, signal), truth, False, labels)


def neurites(rng: Rng, shape: Shape) -> Scene:
    """Faint fibers that grow from bodies many times as bright."""
    fibers, bodies = np.zeros(shape, np.uint8), np.zeros(shape, np.float32)
    thickness, radius = rng.log_uniform(1, 4), rng.log_uniform(5, 24)
    for _ in range(rng.integer(1, 2 + max(shape) / 90)):
        center = np.array([rng.uniform(0, shape[1]), rng.uniform(0, shape[0])])
        body = rng.outline(
            center[0], center[1], radius * rng.uniform(0.8, 1.2), rng.pick((0, 0.1)), 1.1
        )
        fill(bodies, body, rng.uniform(0.6, 1))
        starts = [center] * rng.integer(2, 5)
        for _ in range(rng.integer(3, 12)):
            path = rng.curve(0, 0, max(shape) * rng.uniform(0.1, 0.55), rng.uniform(0.5, 2))
            path += starts.pop(0) - path[0]
            stroke(fibers, path, 255, thickness * rng.uniform(0.7, 1.3))
            starts.append(path[rng.integer(10, 47)])
    faint = rng.log_uniform(4, 50)
    uneven = np.exp(rng.smooth_noise(shape, rng.log_uniform(10, 100)) * rng.uniform(0, 0.25))
    signal = np.maximum(as_fraction(fibers) * uneven, bodies * rng.log_uniform(1.5, 60)) * faint
    signal = blurred(signal, rng.uniform(0.5, 1.2))
    if rng.chance(0.4):
        signal += blurred(signal, radius * rng.uniform(0.4, 1.5)) * rng.log_uniform(0.01, 0.1)
    truth = np.maximum(ramp(as_fraction(fibers), 0.4, 0.2), blurred(np.sign(bodies), 1) > 0.25)
    return Scene(_recorded(rng, signal), as_levels(truth), False)


def photon_noise(rng: Rng, shape: Shape) -> Scene:
    """An empty plane of a stack, from almost no light to an even glow."""
    light = np.exp(rng.smooth_noise(shape, 1.5 * max(shape)) * rng.pick((0, 0, 0.03, 0.15)))
    counts = rng.numpy.poisson(light * rng.log_uniform(0.03, 300)) * rng.pick((1, 1, 1, 3, 16))
    levels = counts + rng.noise(shape) * rng.pick((0, 0, 1, 3)) + rng.pick((0, 0, 10, 100))
    image = np.clip(levels + 0.5, 0, None).astype(np.uint8 if levels.max() < 250 else np.uint16)
    return Scene(image, np.zeros(shape, np.uint8), rng.chance(0.3))


def _in_a_dish(rng: Rng, outline: np.ndarray, signal: np.ndarray, truth: np.ndarray) -> Scene:
    """Photograph objects of this `signal` inside a wall, which is background with all beyond it."""
    shape = signal.shape
    inside, wall = np.zeros((2, *shape), np.uint8)
    fill(inside, outline, 255)
    stroke(wall, np.vstack([outline, outline[:1]]), 255, rng.log_uniform(2, 3 + min(shape) / 50))
    dark, contrast = rng.chance(0.55), rng.log_uniform(0.05, 0.5)
    agar = rng.uniform(contrast + 0.1, 0.9) if dark else rng.uniform(0.1, 0.9 - contrast)
    y, x = np.indices(shape, np.float32)
    radial = np.square(y / shape[0] - rng.uniform(0.4, 0.6)) + np.square(x / shape[1] - 0.5)
    outside = rng.pick((agar * rng.uniform(0, 0.8), agar + contrast * rng.uniform(0.15, 1)))
    gray = outside + blurred(as_fraction(inside), 1) * (agar - outside)
    glint = contrast * rng.uniform(-1.6, 1.6) * rng.pick((1, 1, 2.5))
    gray += blurred(as_fraction(wall), rng.log_uniform(0.6, 3)) * glint
    gray += signal * (-contrast if dark else contrast)
    gray *= 1 - radial * rng.uniform(-0.5, 3) * min(contrast / agar, 0.5)
    gray += rng.smooth_noise(shape, min(shape) / 3) * contrast * rng.uniform(0, 0.08)
    image = as_levels(gray + rng.noise(shape) * contrast * rng.log_uniform(0.015, 0.14))
    image = capture.as_jpeg(rng, image, 55) if rng.chance(0.6) else image
    return Scene(image, as_levels(np.sign(truth)), dark, truth.astype(np.int32))


def colonies(rng: Rng, shape: Shape) -> Scene:
    """A dish of agar, most of it empty."""
    labels, dish = np.zeros(shape, np.float32), min(shape) * rng.uniform(0.4, 0.5)
    radius, center = rng.log_uniform(2, 3 + dish / 25), np.array(shape[::-1]) / 2
    for number in range(1, int(rng.log_uniform(1, 250))):
        size = radius * rng.log_uniform(0.7, 1.5)
        place = (0.93 * dish - size - 3) * rng.uniform(0, 1) ** 0.5 * np.exp(7j * rng.uniform(0, 1))
        fill(
            labels, rng.outline(center[0] + place.real, center[1] + place.imag, size, 0, 1), number
        )
    strengths = rng.numpy.uniform(rng.pick((0.5, 0.8)), 1, 251).astype(np.float32)
    signal = blurred(
        strengths[labels.astype(np.int32)] * (labels > 0), radius * rng.uniform(0.1, 0.3)
    )
    return _in_a_dish(rng, rng.outline(center[0], center[1], dish, 0, 1), signal, labels)


def spot_array(rng: Rng, shape: Shape) -> Scene:
    """A grid of spots that dried unevenly: with a ring, a mottled inside, or a dent."""
    height, width = shape
    labels, pitch = (
        np.zeros(shape, np.float32),
        rng.log_uniform(rng.pick((14, 30)), 31 + min(shape) / rng.pick((8, 8, 4))),
    )
    radius, margin = pitch * rng.uniform(0.17, 0.42), rng.uniform(0.03, 0.15)
    rows, columns = (
        np.arange(margin * n + pitch, (1 - margin) * n - pitch / 2, pitch) for n in shape
    )
    for number, (y, x) in enumerate(product(rows, columns), 1):
        if rng.chance(0.95):
            fill(labels, rng.outline(x, y, radius * rng.uniform(0.92, 1.05), 0.01, 1), number)
    depth = cv2.distanceTransform((labels > 0).view(np.uint8), cv2.DIST_L2, 3)
    middle = rng.uniform(0.25, 1)
    signal = middle + (1 - middle) * np.exp(-depth / (1 + radius * rng.uniform(0.05, 0.3)))
    mottle = rng.smooth_noise(shape, rng.log_uniform(2, radius), rng.pick((1, 1, 3)))
    strengths = rng.numpy.uniform(rng.pick((0.4, 0.8)), 1, int(labels.max()) + 1)
    signal = signal + mottle * rng.uniform(0, 0.5) * middle
    if rng.chance(0.45):  # crystals with little between them, inside a thin rim
        crystals = ramp(rng.smooth_noise(shape, rng.uniform(2, 6)), rng.uniform(-0.4, 0.5), 1)
        rim = np.exp(-np.square(depth / rng.uniform(1.5, 3))) * rng.uniform(0.4, 1.2)
        signal = np.maximum(crystals + rng.uniform(0.05, 0.4), rim)
    signal = signal * strengths[labels.astype(np.int32)]
    slide = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (1 - 2 * margin) + margin
    if rng.chance(0.4):  # the slide's edge is out of view
        slide = 3 * slide - 1
    signal = blurred((signal * (labels > 0)).astype(np.float32), rng.uniform(0.5, 1.2))
    return _in_a_dish(rng, slide * (width, height), signal, labels)


def gel(rng: Rng, shape: Shape) -> Scene:
    """Lanes of soft bands on a smear."""
    bands, lanes = np.zeros(shape, np.float32), rng.integer(3, 12)
    pitch, thickness = shape[1] / (lanes + 1), rng.log_uniform(3, 4 + shape[0] / 40)
    smear = np.zeros(shape, np.float32)
    for left in (np.arange(lanes) + 0.6) * pitch:
        across = slice(int(left), int(left + 0.75 * pitch))
        smear[:, across] = rng.uniform(0, 0.1)
        for top in np.arange(0.08 * shape[0], 0.92 * shape[0], 3.5 * thickness):
            if rng.chance(0.3):
                bands[int(top) : int(top + thickness), across] = rng.log_uniform(0.2, 1)
    signal = (blurred(bands, thickness / 3.5) + blurred(smear, pitch / 10)) * rng.log_uniform(
        25, 150
    )
    return Scene(_recorded(rng, signal), as_levels(np.sign(bands)), False)


def tight_crop(rng: Rng, shape: Shape) -> Scene:
    """One object that nearly fills a small image."""
    reduction = rng.pick((4, 4, 2.5))
    height, width = (max(int(size / reduction), 28) for size in shape)
    truth = np.zeros((height, width), np.float32)
    outline = rng.outline(0, 0, rng.uniform(0.36, 0.53), rng.pick((0, 0.03, 0.08)), 1)
    fill(truth, (outline[:: rng.pick((1, 1, 1, 8, 11))] + 0.5) * (width, height), 1)
    mottle = rng.smooth_noise(truth.shape, rng.log_uniform(2.5, 20)) * rng.uniform(0, 0.2)
    signal = blurred(truth * np.exp(mottle), rng.uniform(0.4, 2)) * rng.log_uniform(8, 80)
    image = _recorded(rng, signal)
    if image.itemsize == 1 and rng.chance(0.4):
        image = capture.as_jpeg(rng, image, 65)
    return Scene(image, as_levels(truth), False)


KINDS = {
    "stars": stars,
    "neurites": neurites,
    "photon noise": photon_noise,
    "colonies": colonies,
    "spot array": spot_array,
    "gel": gel,
    "tight crop": tight_crop,
}
