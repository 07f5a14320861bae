"""Fields whose objects differ greatly from each other, cover most of the image, or are large."""

import cv2
import numpy as np

from training.generate import capture, looks, shapes
from training.generate.rng import Rng, Scene, Shape, as_levels, blurred, fill, ramp, resized


def _digitized(rng: Rng, signal: np.ndarray, labels: np.ndarray, faintest: float) -> Scene:
    """Record a `signal` that is in noise deviations. It may saturate, or have no noise at all."""
    shape, is_deep = signal.shape, rng.chance(0.6)
    peak, white = max(float(signal.max()), 1), 65535 if is_deep else 255
    if is_deep:
        sigma = min(rng.log_uniform(1, 40), 60_000 / peak)
    else:
        sigma = max(min(rng.log_uniform(0.8, 6), rng.uniform(150, 240) / peak), 2.5 / faintest)
    offset = min(sigma * rng.log_uniform(3, 60), white / 5)
    # The skirt of a saturated object is as white as its middle.
    truth = (labels > 0) | (sigma * signal > 0.6 * white)
    if rng.chance(0.3):
        swell = rng.smooth_noise(shape, max(shape) * rng.uniform(0.4, 1))
        signal = signal + (swell - swell.min()) * rng.log_uniform(0.2, 3)
    if rng.chance(0.85):
        gain = np.sqrt(1 + np.maximum(signal, 0) * rng.pick((0, 0, 0.03, 0.2)))
        signal = signal + rng.noise(shape) * gain
    image = np.clip(offset + sigma * signal + 0.5, 0, white).astype("u2" if is_deep else "u1")
    if not is_deep and sigma * faintest > 12 and rng.chance(0.1):
        image = capture.as_jpeg(rng, image, 75)
    return Scene(image, as_levels(truth.astype(np.float32)), False, labels.astype(np.int32))


def dim_and_bright(rng: Rng, shape: Shape) -> Scene:
    """Objects a few deviations above the noise, beside others up to 500 times as bright."""
    labels, radius = np.zeros(shape, np.float32), rng.log_uniform(3, min(min(shape) / 8, 55))
    count = int(min(rng.log_uniform(3, 80), 3 + labels.size / (14 * radius**2)))
    radii = radius * np.exp(rng.numpy.normal(0, rng.pick((0.1, 0.2, 0.4)), count))
    long, lumps = rng.pick((1, 1.3, 1.7, 2.3)), rng.pick((0, 0, 0.04, 0.1))
    spacing = rng.pick((1.05, 1.3, 1.6)) * long**0.5
    for number, (x, y, size) in enumerate(shapes.centers(rng, shape, radii, spacing), 1):
        stretch = rng.uniform(1, long)
        fill(labels, rng.outline(x, y, size / stretch**0.5, lumps, stretch), number)
    faintest = rng.log_uniform(4 + 12 / radius, 30)
    brightest = min(faintest * rng.log_uniform(8, 500), 4000)
    if rng.chance(0.6):  # two populations, of which either may be the rare one
        is_dim = rng.numpy.random(count + 1) < rng.pick((0.15, 0.3, 0.5, 0.85))
        is_dim[1:3] = True, False
        spread = rng.numpy.uniform(0, rng.pick((0.03, 0.15, 0.3)), count + 1)
        places = np.where(is_dim, spread, 1 - spread)
    else:
        places = rng.numpy.random(count + 1)
    levels = (faintest * (brightest / faintest) ** places).astype(np.float32)
    signal = levels[labels.astype(np.int32)] * (labels > 0)
    if rng.chance(0.4):
        mottle = rng.smooth_noise(shape, rng.log_uniform(2, 1 + radius))
        signal *= np.exp(mottle * rng.uniform(0.03, 0.2))
    signal = blurred(signal, rng.pick((0, 1, 1, 1)) * rng.log_uniform(0.5, min(1 + radius / 9, 3)))
    if rng.chance(0.25):  # scattered light is background, even where it outshines a dim object
        signal += blurred(signal, radius * rng.uniform(0.4, 1.2)) * rng.log_uniform(0.005, 0.08)
    return _digitized(rng, signal, labels, faintest)


def cell_bodies(rng: Rng, shape: Shape) -> Scene:
    """Spread or rounded cells on up to four fifths of the field, far brighter where they crowd."""
    radius, cover = rng.log_uniform(8, min(min(shape) / 6, 60)), rng.uniform(0.12, 0.85)
    crowding = rng.smooth_noise(shape, radius * rng.log_uniform(3, 14))
    labels = _crowded_cells(rng, crowding, radius, cover)
    numbers, box = labels.astype(np.int32), np.ones((2, 2), np.uint8)
    inside = (numbers > 0).astype(np.float32)
    interior = (numbers > 0) & (cv2.erode(labels, box) == cv2.dilate(labels, box))
    depth = cv2.distanceTransform(interior.view(np.uint8), cv2.DIST_L2, 3)
    inward = np.minimum(depth / radius, 1)
    levels = np.exp(rng.numpy.normal(0, rng.uniform(0.05, 0.45), numbers.max() + 1))
    signal = levels.astype(np.float32)[numbers] * inside
    look = rng.weighted({"membrane": 3, "thick middle": 3, "flat": 2})
    if look == "membrane":
        patchy = np.exp(rng.smooth_noise(shape, radius / 2) * 0.4)
        signal *= 1 + np.exp(-depth / rng.uniform(1, 1 + radius / 6)) * patchy * rng.uniform(0.3, 2)
    elif look == "thick middle":
        signal *= 1 + inward * rng.log_uniform(0.7, 7)
    if rng.chance(0.55):  # the nucleus
        signal *= 1 + ramp(inward, rng.uniform(0.35, 0.6), 0.12) * rng.pick((-0.5, -0.3, 1, 3))
    grain = rng.smooth_noise(shape, rng.log_uniform(1.5, radius), rng.pick((1, 1, 4)))
    signal *= np.exp(grain * rng.uniform(0.03, 0.25))
    if rng.chance(0.75):
        edge = float(np.quantile(crowding[::4, ::4], 1 - cover * rng.uniform(0.1, 0.6)))
        signal *= 1 + ramp(crowding, edge, rng.log_uniform(0.1, 1.5)) * rng.log_uniform(0.7, 9)
    if rng.chance(0.3):  # granules and aggregates
        granules = ramp(rng.smooth_noise(shape, rng.log_uniform(3, 2 + radius)), 1.8, 0.6)
        signal *= 1 + granules * rng.log_uniform(1, 10)
    signal = blurred(signal, rng.log_uniform(0.6, 1 + radius / 15))
    signal += blurred(signal, radius * rng.uniform(0.3, 1.2)) * rng.log_uniform(0.01, 0.3)
    faintest = rng.log_uniform(3, 40)
    return _digitized(rng, signal * faintest, labels, faintest)


def cell_islands(rng: Rng, shape: Shape) -> Scene:
    """Rounded cells in heaps and alone. A heap glows as a whole, so its cells hardly stand out."""
    radius, cover = rng.log_uniform(7, max(min(shape) / 16, 9)), rng.uniform(0.12, 0.45)
    crowding = rng.smooth_noise(shape, radius * rng.log_uniform(9, 22))
    places = shapes.centers(
        rng, shape, np.full(int(min(crowding.size / radius**2, 1500)), radius), 0.7
    )
    places = np.clip(places[:, :2], 0, np.array(shape[::-1]) - 1)
    is_heap = crowding > np.quantile(crowding[::4, ::4], 1 - cover)
    is_kept = is_heap[places[:, 1].astype(int), places[:, 0].astype(int)]
    is_kept |= rng.numpy.random(len(places)) < rng.uniform(0.02, 0.15)
    is_kept[0] = True
    distance, nearest = shapes.voronoi(shape, places[is_kept])
    inside = ((distance < radius) | (is_heap & (distance < 2.5 * radius))).view(np.uint8)
    labels, square = nearest * inside, np.ones((3, 3), np.uint8)
    heaped = blurred(inside.astype(np.float32), radius * rng.uniform(1, 3)) ** rng.uniform(1, 4)
    is_wall = cv2.erode(labels, square) != cv2.dilate(labels, square)
    walls = is_wall * np.exp(rng.smooth_noise(shape, radius / 1.5) * 0.6) * rng.uniform(0.2, 1.2)
    levels = np.exp(rng.numpy.normal(0, 0.2, int(labels.max()) + 1)).astype(np.float32)
    signal = inside * (levels[labels.astype(np.int32)] + walls)
    signal *= np.exp(rng.smooth_noise(shape, rng.log_uniform(2, radius)) * rng.uniform(0.03, 0.2))
    signal *= 1 + heaped * np.exp(0.4 * rng.smooth_noise(shape, 10 * radius)) * rng.uniform(0.5, 5)
    signal = blurred(signal.astype(np.float32), rng.uniform(0.8, 2))
    signal += blurred(signal, radius * rng.uniform(0.6, 2)) * rng.uniform(0.1, 0.6)
    faintest = rng.log_uniform(5, 40)
    return _digitized(rng, signal * faintest, labels, faintest)


def _crowded_cells(rng: Rng, crowding: np.ndarray, radius: float, cover: float) -> np.ndarray:
    """Number cells that lie mostly where `crowding` is high, and press against each other."""
    shape = crowding.shape
    count = int(min(crowding.size / radius**2, 1500)) + 2
    places = shapes.centers(rng, shape, np.full(count, radius), rng.uniform(0.65, 0.9))[:, :2]
    places = np.clip(places, 0, np.array(shape[::-1]) - 1)
    scores = crowding[places[:, 1].astype(int), places[:, 0].astype(int)]
    scores = scores + rng.numpy.normal(0, rng.pick((0.2, 0.5, 2)), len(places))
    wanted = max(int(cover * crowding.size / (2.8 * radius**2)), 2)
    distance, nearest = shapes.voronoi(shape, places[np.argsort(-scores)[:wanted]])
    labels = nearest * (distance < radius * rng.uniform(0.95, 1.25))
    y, x = np.indices(shape, np.float32)
    strength = radius * rng.pick((0.03, 0.08, 0.2, 0.3))  # spread cells have arms and bays
    x, y = (each + rng.fractal(shape, 2.5 * radius, 0.35) * strength for each in (x, y))
    return cv2.remap(labels, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT)


def touching_discs(rng: Rng, shape: Shape) -> Scene:
    """A few round objects of any size that overlap, with only their necks to tell them apart."""
    radius = rng.log_uniform(7, 150)
    side = radius * rng.uniform(4.2, 7)
    if side > min(shape) or rng.chance(0.4):
        shape = tuple(int(max(side * rng.uniform(0.85, 1.15), 64)) for _ in shape)
    size = np.array(shape[::-1])
    discs = [(*(size / 2 + rng.numpy.normal(0, radius / 3, 2)), radius)]
    for number in range(rng.pick((0, 1, 1, 1, 1, 2, 3, 8, 25))):
        x, y, other = rng.pick(discs)
        own = radius * rng.pick((1, rng.log_uniform(0.55, 1.15)))
        reach = np.array([(own + other) * rng.uniform(0.68, 0.99)])
        center = rng.placed(x, y, reach, np.zeros(1))[0]
        if number > 1 and rng.chance(0.6):
            center, own = rng.numpy.random(2) * size, rng.pick((own, rng.log_uniform(5, radius)))
        if all(np.hypot(*(center - (a, b))) > 0.67 * (own + r) for a, b, r in discs):
            discs.append((*center, own))
    labels, nearest = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    rows, columns = (np.arange(n, dtype=np.float32) for n in shape)
    for number, (x, y, own) in enumerate(discs, 1):
        power = (rows[:, None] - float(y)) ** 2 + (columns - float(x)) ** 2 - float(own) ** 2
        labels[power < nearest] = number
        np.minimum(nearest, power, out=nearest)
    if rng.chance(0.7):
        signal = (labels > 0).astype(np.float32)
    else:
        signal = looks.heights(rng, labels, radius, apart=False, crowded=False)
    signal = blurred(signal, rng.pick((0, 0.7, 1.2, rng.uniform(1, 1 + radius / 7))))
    if max(shape) > 700:  # as `auto` itself reduces so large an image
        shape = tuple(n // 2 for n in shape)
        signal, labels = resized(signal, shape), resized(labels, shape, cv2.INTER_NEAREST_EXACT)
    strength = rng.log_uniform(6, 200)
    return _digitized(rng, signal * strength, labels, strength)


KINDS = {
    "dim and bright": dim_and_bright,
    "cell bodies": cell_bodies,
    "cell islands": cell_islands,
    "touching discs": touching_discs,
}
