"""Maps, plans, comics, posters and codes. Each function draws one kind on a blank sheet."""

from itertools import pairwise

import cv2
import numpy as np

from training.generate import figures, shapes, writing
from training.generate.layout import Sheet
from training.generate.rng import UNLABELED, Rng, as_fraction, blurred, fill, resized, stroke


def scatter_words(rng: Rng, sheet: Sheet, size: float, ink: float, count: float) -> None:
    """Write short labels at random, some of them at an angle or on a patch of bare paper."""
    height, width = sheet.gray.shape
    style = writing.pick_style(rng, rng.pick(("print", "print", "print", "mono", "world")), size)
    cover, has_halo = np.zeros((height, width), np.float32), rng.chance(0.25)
    for _ in range(int(count)):
        scaled = style._replace(size=max(size * rng.pick((1, 1, 1, 0.75, 1.6)), 8), dots=0)
        word = writing.line(rng, scaled, int(scaled.size * rng.uniform(2, 8)))
        if rng.chance(0.15):
            word = np.pad(word, ((word.shape[1] // 2,) * 2, (4, 4)))
            center = word.shape[1] / 2, word.shape[0] / 2
            rotation = cv2.getRotationMatrix2D(center, rng.uniform(-90, 90), 1)
            word = cv2.warpAffine(word, rotation, word.shape[::-1])
        writing.paste(cover, word, rng.integer(-4, height - size), rng.integer(-4, width - size))
    if has_halo:
        sheet.mark(cv2.dilate(cover, np.ones((5, 5), np.uint8)), 1, black=False)
    sheet.mark(cover, np.minimum(ink, sheet.gray))


def _rectangle(x: float, y: float, width: float, height: float) -> np.ndarray:
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * [width, height] + [x, y]


def _frame(rng: Rng, canvas: np.ndarray, thickness: float) -> None:
    """Draw one or two borders just inside the sheet's edge."""
    height, width = canvas.shape
    margin = rng.log_uniform(3, 0.08 * min(height, width) + 4) + thickness
    for inset in (margin, margin + 3 * thickness + 3)[: rng.integer(1, 2)]:
        box = _rectangle(inset, inset, width - 2 * inset, height - 2 * inset)
        stroke(canvas, box, 255, thickness)


def road_map(rng: Rng, sheet: Sheet, size: float) -> None:
    height, width = shape = sheet.gray.shape
    ink, canvas = rng.pick((rng.uniform(0, 0.2), rng.uniform(0.1, 0.5))), np.zeros(shape, np.uint8)
    for _ in range(rng.pick((0, 0, 1, 3))):  # parks and water are pale tints
        area = rng.fractal(shape, rng.log_uniform(80, 400), 0.35) > rng.uniform(0.4, 1.3)
        sheet.gray[area] = rng.uniform(max(ink + 0.4, 0.75), 0.96)
    for _ in range(int(rng.log_uniform(4, 40))):
        x, y = rng.uniform(0, width), rng.uniform(0, height)
        path = rng.curve(x, y, max(shape) * rng.uniform(0.2, 1.2), rng.pick((0, 0.4, 1.5)))
        thickness = rng.log_uniform(0.8, 5)
        if rng.chance(0.12):  # a river
            widest = rng.log_uniform(8, 50)
            for k in range(len(path) - 1):
                stroke(canvas, path[k : k + 2], 255, 2 + widest * np.sin(k / 15) ** 2)
        elif rng.chance(0.15):  # a road with a casing
            stroke(canvas, path, 255, 3 * thickness + 4)
            stroke(canvas, path, 0, 2 * thickness + 1)
        else:
            stroke(canvas, path, 255, thickness)
    for _ in range(rng.pick((0, 5, 60))):  # towns and buildings
        x, y, radius = rng.uniform(0, width), rng.uniform(0, height), rng.log_uniform(2, 12)
        fill(canvas, rng.outline(x, y, radius, 0, 1)[:: rng.pick((1, 16))], 255)
    sheet.mark(as_fraction(canvas), ink)
    scatter_words(rng, sheet, size, ink * rng.uniform(0.5, 1.2), rng.log_uniform(4, 60))


def tinted_regions(rng: Rng, sheet: Sheet, size: float) -> None:
    """Flat tints between darker lines, as on a political map or an etched metal."""
    height, width = shape = sheet.gray.shape
    count = int(rng.log_uniform(5, min(300, height * width / 900)))
    _, regions = shapes.voronoi(shape, rng.numpy.random((count, 2)) * (width, height))
    if is_map := rng.chance(0.5):
        y, x = np.indices(shape, np.float32)
        x, y = (each + rng.fractal(shape, 120, 0.45) * 10 for each in (x, y))
        regions = cv2.remap(regions, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    ink = rng.uniform(0, rng.pick((0.2, 0.4)))
    tints = rng.numpy.uniform(ink + rng.log_uniform(0.09, 0.4), 1, count + 1).astype(np.float32)
    if rng.chance(0.4):  # a few classes of one color, as on a map of statistics
        tints = rng.numpy.choice(np.linspace(tints.min(), 0.95, rng.integer(3, 6)), count + 1)
    margin = 0
    if is_map and rng.chance(0.6):
        margin, tints[0] = rng.integer(6, 0.1 * min(shape)), 1
        regions = np.pad(regions[margin:-margin, margin:-margin], margin)
    sheet.gray[:] = tints[regions.astype(np.int32)]
    box = np.ones((rng.integer(2, 4),) * 2, np.uint8)
    lines = (cv2.erode(regions, box) != cv2.dilate(regions, box)).astype(np.float32)
    if margin and rng.chance(0.6):  # no frame is drawn around the map
        lines = np.pad(lines[margin + 2 : -margin - 2, margin + 2 : -margin - 2], margin + 2)
    sheet.mark(lines, ink)
    if rng.chance(0.6 if is_map else 0.1):
        scatter_words(rng, sheet, size, ink, rng.log_uniform(2, 25))


def floor_plan(rng: Rng, sheet: Sheet, size: float) -> None:
    """Thick walls beside hairlines and small labels."""
    height, width = shape = sheet.gray.shape
    canvas, wall, ink = np.zeros(shape, np.uint8), rng.log_uniform(4, 30), rng.uniform(0, 0.3)
    xs, ys = (
        np.sort(rng.numpy.uniform(0.04, 0.96, rng.integer(3, 6))) * n for n in (width, height)
    )
    for left, right in pairwise(xs):
        for top, bottom in pairwise(ys):
            if rng.chance(0.75):
                room = _rectangle(left, top, right - left, bottom - top)
                stroke(canvas, room[: rng.pick((3, 4, 5, 5))], 255, wall)
            if rng.chance(0.15):  # hatching
                part = canvas[int(top) : int(bottom), int(left) : int(right)]
                part[np.indices(part.shape).sum(0) % rng.integer(6, 16) < 2] = 255
            door = rng.outline(left, top, rng.uniform(20, 70), 0, 1)[:17]
            stroke(canvas, door, 255, rng.pick((1, 1, 2)))
    sheet.mark(np.maximum(as_fraction(canvas), figures.drawing(rng, shape, 6)), ink)
    scatter_words(rng, sheet, min(size, 22), ink, rng.log_uniform(4, 30))


def technical_drawing(rng: Rng, sheet: Sheet, size: float) -> None:
    """Thin lines, dimensions and a frame. Inverted, it is a blueprint."""
    shape, ink = sheet.gray.shape, rng.uniform(0, 0.55)
    canvas = np.zeros(shape, np.uint8)
    _frame(rng, canvas, rng.log_uniform(1, 6))
    sheet.mark(np.maximum(as_fraction(canvas), figures.drawing(rng, shape, size)), ink)
    scatter_words(rng, sheet, size, ink, rng.log_uniform(3, 40))
    if rng.chance(0.5):
        sheet.gray[:] *= 0.9 + rng.smooth_noise(shape, rng.log_uniform(80, 400)) * 0.05


def plot(rng: Rng, sheet: Sheet, size: float) -> None:
    """Axes, a grid, curves and markers."""
    height, width = shape = sheet.gray.shape
    canvas, ink = np.zeros(shape, np.uint8), rng.uniform(0, 0.3)
    if rng.chance(0.5):
        pitch = rng.integer(14, 90)
        canvas[::pitch], canvas[:, ::pitch] = 255, 255
        sheet.mark(as_fraction(canvas), rng.uniform(0.3, 0.7))
    for _ in range(rng.integer(1, 4)):
        canvas[:] = 0
        ys = height * (0.5 + 0.15 * rng.smooth_noise((1, 90), 1, rng.log_uniform(1, 30))[0])
        points = np.column_stack([np.linspace(0.1, 0.9, 90) * width, ys])
        if rng.chance(0.6):
            stroke(canvas, points, 255, rng.log_uniform(1, 4))
        else:
            radius, corners = rng.log_uniform(1.5, 7), rng.pick((1, 16, 22))
            for x, y in points + rng.numpy.normal(0, height / 15, points.shape):
                fill(canvas, rng.outline(x, y, radius, 0, 1)[::corners], 255)
        sheet.mark(as_fraction(canvas), rng.uniform(0, 0.6))
    canvas[:] = 0
    _frame(rng, canvas, rng.log_uniform(1, 3))
    sheet.mark(as_fraction(canvas), ink)
    scatter_words(rng, sheet, size, ink, rng.log_uniform(3, 20))


def _speed_lines(rng: Rng, sheet: Sheet, ink: float) -> None:
    streaks = rng.smooth_noise(sheet.gray.shape, rng.log_uniform(2, 6), rng.log_uniform(1, 20))
    if rng.chance(0.5):
        streaks = resized(np.ascontiguousarray(streaks.T), sheet.gray.shape)
    sheet.mark(np.clip(3 * streaks + rng.uniform(-3, 2), 0, 1), ink)


def outlined_lettering(rng: Rng, sheet: Sheet, size: float) -> None:
    """Large letters with an outline, hollow or solid, perhaps over a pattern."""
    shape, ink = sheet.gray.shape, rng.uniform(0, 0.3)
    if rng.chance(0.5):
        _speed_lines(rng, sheet, ink)
    size = rng.log_uniform(24, max(min(shape) / 2.5, 25))
    style = writing.pick_style(rng, rng.pick(("print", "print", "world", "hand")), size)
    letters = writing.paragraph(rng, style._replace(bolder=1), shape)
    thickness = 2 * rng.integer(1, 1 + size / 25) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (thickness, thickness))
    layers, is_solid = [letters], rng.chance(0.5)
    for _ in range(rng.integer(1, 2)):
        layers.append(cv2.dilate(layers[-1], disc))
    for depth, layer in reversed(list(enumerate(layers))):
        is_black = (depth % 2 == 0) == is_solid
        sheet.mark(layer, ink if is_black else 1, is_black)


def comic(rng: Rng, sheet: Sheet, size: float) -> None:
    """Panels with solid blacks, outlines, screen tints and speech balloons."""
    height, width = sheet.gray.shape
    rows, columns, ink = rng.integer(1, 3), rng.integer(1, 2), rng.uniform(0, 0.2)
    for row, column in np.ndindex(rows, columns):
        tall, wide = height / rows, width / columns
        panel = sheet.part(row * tall + 5, column * wide + 5, tall - 10, wide - 10)
        shape = panel.gray.shape
        if rng.chance(0.3):
            _speed_lines(rng, panel, ink)
        elif rng.chance(0.3):
            y, x = np.indices(shape, np.float32) * rng.uniform(0.5, 1)
            panel.mark(np.clip(4 * np.cos(x) * np.cos(y) - rng.uniform(0, 2), 0, 1), ink)
            panel.truth[:] = UNLABELED / 255  # behind text, the same screen would be paper
        for number in range(rng.integer(2, 7), -1, -1):
            x, y = rng.uniform(0, shape[1]), rng.uniform(0, shape[0])
            radius = min(shape) * rng.uniform(0.08, 0.35)
            outline = rng.outline(x, y, radius, 0.2 if number else 0, 1.3)
            body, rim = np.zeros((2, *shape), np.uint8)
            fill(body, outline, 255)
            stroke(rim, np.vstack([outline, outline[:1]]), 255, rng.log_uniform(1, 5))
            is_black = number > 0 and rng.chance(0.35)
            panel.mark(as_fraction(body), ink if is_black else 1, is_black)
            panel.mark(as_fraction(rim), ink)
        balloon = panel.part(max(y - radius / 2, 0), max(x - radius / 2, 0), radius, radius)
        if min(balloon.gray.shape) > 12:
            style = writing.pick_style(rng, "hand", min(size, radius / 2))
            balloon.mark(writing.paragraph(rng, style, balloon.gray.shape), ink)
        canvas = np.zeros(shape, np.uint8)
        stroke(canvas, _rectangle(2, 2, shape[1] - 5, shape[0] - 5), 255, rng.integer(2, 5))
        panel.mark(as_fraction(canvas), ink)


def pattern(rng: Rng, sheet: Sheet, size: float) -> None:
    """Checkerboards, stripes, rings and ridges like a fingerprint's."""
    height, width = shape = sheet.gray.shape
    y, x = np.indices(shape, np.float32) * (np.pi / rng.log_uniform(2.5, min(shape) / 4))
    if rng.chance(0.5):
        x += rng.smooth_noise(shape, min(shape) / 2) * float(x.max()) * 0.05
    wave = rng.pick(
        (np.sin(x) * np.sin(y), np.sin(x), np.sin(np.hypot(x - x.mean(), y - y.mean())))
    )
    cover, margin = np.clip(8 * wave + 0.5, 0, 1), rng.pick((0, 0.05, 0.15))
    part = sheet.part(margin * height, margin * width, *((1 - 2 * margin) * n for n in shape))
    part.mark(cover[: len(part.gray), : part.gray.shape[1]], rng.uniform(0, 0.5))


def code_label(rng: Rng, sheet: Sheet, size: float) -> None:
    """A barcode or a matrix code, seen closely and at a slant, perhaps on a cluttered product."""
    height, width = shape = sheet.gray.shape
    tall, wide = (int(n * rng.uniform(0.4, 1)) for n in shape)
    label, ink = Sheet.blank((tall, wide)), rng.uniform(0, 0.45)
    code = label.part(0.06 * tall, 0.08 * wide, 0.78 * tall, 0.84 * wide)
    code.mark(rng.pick((figures.barcode, figures.matrix_code))(rng, code.gray.shape, size), ink)
    scatter_words(rng, label.part(0.85 * tall, 0, tall, wide), min(size, tall / 12 + 6), ink, 3)
    if rng.chance(0.5):  # glare
        glare = np.clip(rng.smooth_noise((tall, wide), max(tall, wide) / 2), 0, 1)
        label.gray[:] += (1.05 - label.gray) * glare * rng.uniform(0.2, 0.6)
    if rng.chance(0.5):
        sheet.gray[:], sheet.truth[:] = figures.photo(rng, shape)[0], UNLABELED / 255
    corners = _rectangle(0, 0, wide, tall)[:4].astype(np.float32)
    moved = corners + rng.numpy.random(2) * (width - wide, height - tall)
    moved += rng.numpy.normal(0, min(tall, wide) * rng.pick((0.002, 0.02, 0.06)), (4, 2))
    view = cv2.getPerspectiveTransform(corners, moved.astype(np.float32))
    for layer, target in zip(label, sheet, strict=True):
        cv2.warpPerspective(layer, view, (width, height), target, borderMode=cv2.BORDER_TRANSPARENT)
    sheet.gray[:] = blurred(sheet.gray, rng.log_uniform(0.3, 1.3))


KINDS = {
    "road map": road_map,
    "tinted regions": tinted_regions,
    "floor plan": floor_plan,
    "technical drawing": technical_drawing,
    "plot": plot,
    "outlined lettering": outlined_lettering,
    "comic": comic,
    "pattern": pattern,
    "code": code_label,
}
