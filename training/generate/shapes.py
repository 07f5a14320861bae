"""Where the objects are. Each maker gives an image of their numbers, and their usual half width."""

import cv2
import numpy as np

from training.generate.rng import Rng, Shape, fill, stroke

Shapes = tuple[np.ndarray, float]
_MOST = 900  # objects in an image


def _radius(rng: Rng, shape: Shape) -> float:
    side = min(shape)
    return (
        rng.log_uniform(2, side / 12)
        if rng.chance(0.68)
        else rng.log_uniform(side / 12, side / 2.6)
    )


def centers(rng: Rng, shape: Shape, radii: np.ndarray, spacing: float) -> np.ndarray:
    """Rows of x, y and radius: strewn evenly or in clumps, `spacing` times their radii apart."""
    size = np.array(shape[::-1])
    places = rng.numpy.random((len(radii), 2)) * size
    if rng.chance(0.25):
        clumps = rng.numpy.uniform(0.15, 0.85, (rng.integer(1, 5), 2)) * size
        reach = radii.mean() * (len(radii) / len(clumps)) ** 0.5
        places = rng.numpy.choice(clumps, len(radii)) + rng.numpy.normal(0, reach, places.shape)
    places[0] = size * rng.numpy.uniform(0.3, 0.7, 2)
    kept = np.zeros(len(radii), np.bool_)
    for k, (place, radius) in enumerate(zip(places, radii, strict=True)):
        kept[k] = (np.hypot(*(places[kept] - place).T) > spacing * (radii[kept] + radius)).all()
    return np.column_stack([places, radii])[kept]


def _strewn(rng: Rng, shape: Shape, radius: float, long: float) -> np.ndarray:
    fraction = rng.log_uniform(0.004, 0.15) if rng.chance(0.4) else rng.log_uniform(0.15, 1.5)
    count = int(np.clip(fraction * shape[0] * shape[1] / (3 * radius**2 * long), 1, _MOST))
    radii = radius * np.exp(rng.numpy.normal(0, rng.pick((0.05, 0.15, 0.25, 0.55)), count))
    if radius < min(shape) / 20 and rng.chance(0.15):  # a few giants
        radii[: rng.integer(1, 3)] = min(shape) * rng.uniform(0.08, 0.25)
    radii = np.clip(radii, 1, 0.45 * min(shape))
    return centers(rng, shape, radii, rng.uniform(0.7, 1.3) * long**0.5)


def grains(rng: Rng, shape: Shape) -> Shapes:
    """Round, lumpy or angular."""
    labels, radius = np.zeros(shape, np.float32), _radius(rng, shape)
    long, lumps = rng.pick((1, 1.2, 1.6, 2, 3.5)), rng.pick((0, 0.02, 0.05, 0.1, 0.2))
    corners, is_ring = rng.pick((1, 1, 1, 1, 1, 8, 11, 16, 22)), radius > 8 and rng.chance(0.25)
    radius /= long**0.5 if radius > 8 else 1
    for number, (x, y, size) in enumerate(_strewn(rng, shape, radius, long), 1):
        outline = rng.outline(x, y, size, lumps, rng.uniform(long**0.5, long))
        fill(labels, outline[::corners], number)
        if is_ring:  # a washer's hole shows the background
            fill(labels, rng.outline(x, y, size * rng.uniform(0.2, 0.6), 0, 1), 0)
    return labels, radius / (2.5 if is_ring else 1)


def boxes(rng: Rng, shape: Shape) -> Shapes:
    """Upright rectangles, as on test charts, chips and trays."""
    labels, radius = np.zeros(shape, np.float32), max(_radius(rng, shape) / 1.4, 4)
    for number, (x, y, size) in enumerate(_strewn(rng, shape, radius, 2), 1):
        tall = size * rng.pick((1, 1, rng.log_uniform(0.5, 2)))
        cv2.rectangle(
            labels, (int(x - size), int(y - tall)), (int(x + size), int(y + tall)), number, -1
        )
    return labels, radius


def worms(rng: Rng, shape: Shape) -> Shapes:
    """Rods, worms, and fibers that cross the whole image."""
    labels, width = np.zeros(shape, np.float32), rng.log_uniform(1.5, min(shape) / 16)
    length, bend = width * rng.log_uniform(3, 40), rng.pick((0, 0.3, 1, 1.6))
    if rng.chance(0.35):
        length, bend = 1.5 * max(shape), bend / 2
    count = rng.log_uniform(0.015, 0.6) * labels.size / (width * length)
    for number in range(1, int(np.clip(count, 2, 300)) + 1):
        x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
        path = rng.curve(x, y, length * rng.log_uniform(0.6, 1.4), bend)
        stroke(labels, path, number, width * rng.log_uniform(0.7, 1.3))
    return labels, width / 2


def trunks(rng: Rng, shape: Shape) -> Shapes:
    """One or two fibers or tubes from so near that they take up much of the image."""
    labels, width = np.zeros(shape, np.float32), min(shape) * rng.log_uniform(0.07, 0.55)
    for number in range(1, rng.pick((2, 2, 3)) if width < min(shape) / 4 else 2):
        y, x = (size * rng.uniform(0.35, 0.65) for size in shape)
        length = max(shape) * rng.pick((rng.uniform(0.3, 0.8), 2))
        stroke(labels, rng.curve(x, y, length, rng.pick((0, 0.3))), number, width)
    return labels, width / 2


def vessels(rng: Rng, shape: Shape) -> Shapes:
    """Trees that thin out as they branch, like vessels, roots, neurites and cracks."""
    labels, width = np.zeros(shape, np.float32), rng.log_uniform(3, 14)
    for number in range(1, rng.integer(2, 6)):
        tips = [(np.array([rng.uniform(0, shape[1]), rng.uniform(0, shape[0])]), 1.0)] * 2
        for _ in range(rng.integer(8, 40)):
            start, fraction = tips.pop(0)
            path = rng.curve(0, 0, max(shape) * fraction * rng.uniform(0.3, 0.8), 1)
            path += start - path[0]
            stroke(labels, path, number, max(width * fraction, 1.5))
            tips += [
                (path[rng.integer(10, 47)], fraction * rng.uniform(0.5, 0.8)) for _ in range(2)
            ]
    return labels, width / 4


def packed(rng: Rng, shape: Shape) -> Shapes:
    """Spheres in a lattice, or cells that leave only seams between them."""
    labels, radius = np.zeros(shape, np.float32), rng.log_uniform(6, min(shape) / 7)
    pitch, disorder = 2 * radius * rng.pick((1, 1, 1.05, 1.3, 2)), rng.log_uniform(0.02, 0.35)
    reach = int(np.hypot(shape[0], shape[1]) / pitch / 1.7) + 1
    row, column = np.indices((2 * reach + 1, 2 * reach + 1)).reshape(2, -1) - reach
    along = pitch * (column + rng.pick((0, 0.5, 0.5)) * (row % 2))
    places = rng.placed(shape[1] / 2, shape[0] / 2, along, 0.9 * pitch * row)
    places += rng.numpy.normal(0, disorder * radius, places.shape)
    distance, nearest = voronoi(shape, places[((places >= 0) & (places < shape[::-1])).all(1)])
    labels[:] = nearest * (distance < radius * rng.uniform(0.9, 1.4))
    if rng.chance(0.25) or np.count_nonzero(labels) > 0.9 * labels.size:
        seam = np.ones((rng.integer(2, 2 + radius / 6),) * 2, np.uint8)
        labels[cv2.erode(labels, seam) != cv2.dilate(labels, seam)] = 0
    return labels, radius


def voronoi(shape: Shape, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's distance to the nearest of the (x, y) `points`, and its number."""
    seeds = np.ones(shape, np.uint8)
    seeds[points[:, 1].astype(int), points[:, 0].astype(int)] = 0
    distance, nearest = cv2.distanceTransformWithLabels(seeds, cv2.DIST_L2, 5)
    return distance, nearest.astype(np.float32)


def clumps(rng: Rng, shape: Shape) -> Shapes:
    """Objects that press against their neighbors, as nuclei, yeast, seeds and coins do."""
    labels, radius = np.zeros(shape, np.float32), rng.log_uniform(4, min(shape) / 7)
    nearest = np.ones(shape, np.float32)  # in units of the nearest object's own radius
    variety, long = rng.pick((0.04, 0.12, 0.3)), rng.pick((1, 1.2, 1.5, 2, 2.8))
    squeeze, lumps = rng.uniform(0.72, 1.02), rng.pick((0, 0, 0.03, 0.07))
    attached, lobed = rng.uniform(0.4, 0.95), rng.pick((0, 0, 0.2, 0.5))
    placed = np.empty((0, 3))
    for _ in range(int(min(rng.log_uniform(0.1, 2) * labels.size / (3 * radius**2), _MOST)) + 3):
        size = radius * float(np.exp(rng.numpy.normal(0, variety)))
        center = rng.numpy.random(2) * shape[::-1]
        if len(placed) and rng.chance(attached):
            x, y, other_size = placed[rng.integer(0, len(placed) - 1)]
            center = rng.placed(x, y, np.array([squeeze * (size + other_size)]), np.zeros(1))[0]
        gaps = np.hypot(*(placed[:, :2] - center).T) / (placed[:, 2] + size)
        reach = 1.3 * size * long**0.5
        box = tuple(slice(max(int(c - reach), 0), max(int(c + reach) + 1, 0)) for c in center[::-1])
        if gaps.min(initial=1) < 0.97 * squeeze or not labels[box].size:
            continue
        placed = np.vstack([placed, (*center, size)])
        rows, columns = np.indices(labels[box].shape, np.float32)
        offset = (
            columns + box[1].start - center[0] + 1j * (rows + box[0].start - center[1])
        ) / size
        offset = offset * np.exp(1j * rng.uniform(0, 7))
        stretch = rng.uniform(long**0.6, long) ** 0.5
        own = np.hypot(offset.real / stretch, offset.imag * stretch)
        own *= 1 + lumps * np.cos(rng.integer(3, 5) * np.angle(offset))
        if rng.chance(lobed):  # a kidney or a peanut, whose waist is no contact
            own *= 1 + _waist(rng, np.angle(offset))
        labels[box][own < nearest[box]] = len(placed)
        nearest[box] = np.minimum(nearest[box], own)
    return labels, radius / long**0.5


def _waist(rng: Rng, angles: np.ndarray) -> np.ndarray:
    """Return by what fraction each direction is dented, on one long side of an object or both."""
    dent = np.exp(-np.square((np.abs(angles) - rng.uniform(1.3, 1.8)) / rng.uniform(0.2, 0.5)))
    return dent * np.where(angles > 0, rng.uniform(0.15, 0.7), rng.pick((0, rng.uniform(0, 0.35))))


def heap(rng: Rng, shape: Shape) -> Shapes:
    """Particles that lie on top of each other, and cover most of the image."""
    labels, radius = np.zeros(shape, np.float32), rng.log_uniform(6, min(shape) / 6)
    long, lumps = rng.pick((1, 1, 1.3, 2)), rng.pick((0, 0, 0.05, 0.12))
    corners = rng.pick((1, 1, 1, 8, 11, 16))
    count = int(min(rng.log_uniform(0.8, 5) * labels.size / (3 * radius**2 * long), 2 * _MOST)) + 2
    radii = radius * np.exp(rng.numpy.normal(0, rng.pick((0.04, 0.15, 0.35)), count))
    for number, (x, y, size) in enumerate(centers(rng, shape, radii, rng.uniform(0.6, 0.9)), 1):
        fill(labels, rng.outline(x, y, size, lumps, rng.uniform(1, long))[::corners], number)
    return labels, radius


def rods(rng: Rng, shape: Shape) -> Shapes:
    """Bacteria and short worms, which touch side by side or end to end but do not cross."""
    labels, width = np.zeros(shape, np.float32), rng.log_uniform(4, 5 + min(shape) / 25)
    length, bend = width * rng.log_uniform(1.5, 14), rng.pick((0, 0.2, 0.8, 1.5))
    paths: list[np.ndarray] = []
    for _ in range(int(min(rng.log_uniform(0.04, 0.9) * labels.size / (width * length), 400)) + 2):
        x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
        path = rng.curve(x, y, length * rng.uniform(0.7, 1.3), bend)
        if paths and rng.chance(0.45):
            other = rng.pick(paths)
            along = (other[-1] - other[0]) / np.hypot(*(other[-1] - other[0]))
            beside = along[::-1] * rng.pick(((1, -1), (-1, 1))) * width
            path = other + beside + along * length * rng.uniform(-0.6, 0.6)
        corner = np.maximum(path.min(0) - width, 0).astype(int)
        right, bottom = np.maximum(path.max(0) + width, 0).astype(int)
        target = labels[corner[1] : bottom, corner[0] : right]
        if target.size:
            body = np.zeros(target.shape, np.float32)
            stroke(body, path - corner, 1, width)
            if np.count_nonzero(target * body) < 0.15 * body.sum():
                paths.append(path)
                target[(body > 0) & (target == 0)] = len(paths)
    return labels, width / 2


def phases(rng: Rng, shape: Shape) -> Shapes:
    """Two materials, as in an alloy, a foam or a patch of tissue."""
    size = rng.log_uniform(8, min(shape) / 2)
    field = rng.fractal(shape, size, rng.uniform(0.15, 0.55))
    return (field > rng.uniform(-0.1, 1.3)).astype(np.float32), size / 4


def porous(rng: Rng, shape: Shape) -> Shapes:
    """One solid, with pores that are as empty as the space around it."""
    solid, pores = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    radius = rng.log_uniform(2, min(shape) / 28)
    for x, y, size in _strewn(rng, shape, radius, 1)[:150]:
        fill(pores, rng.outline(x, y, min(size, 3 * radius), rng.pick((0, 0.15)), 1), 1)
    outline = rng.outline(shape[1] / 2, shape[0] / 2, min(shape) * rng.uniform(0.3, 0.46), 0.07, 1)
    fill(solid, outline[:: rng.pick((1, 1, 16))], 1)
    return solid * (1 - pores), radius


MAKERS = {
    "grains": grains,
    "boxes": boxes,
    "fibers": worms,
    "vessels": vessels,
    "packed": packed,
    "phases": phases,
    "porous": porous,
    "clumps": clumps,
    "heap": heap,
    "rods": rods,
    "trunks": trunks,
}
