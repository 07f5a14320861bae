"""Images in which one mark differs from the rest, each with a check of what `auto` makes of it.

They are drawn with Pillow and SciPy, apart from the training generator. Each function takes a
random generator, and returns whether the result is right. The tests run a few of each kind.
"""

import argparse
import io
import zlib
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import segtool
from benchmarks.components import count_components
from benchmarks.pictures import PROSE, typeset
from benchmarks.tables import table
from segtool.pipeline.result import Result

Rng = np.random.Generator


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _scanned(rng: Rng, scene: np.ndarray) -> np.ndarray:
    soft = ndimage.gaussian_filter(scene.astype(np.float32), rng.uniform(0.4, 0.9))
    page = np.clip(np.rint(rng.normal(soft, rng.uniform(0.5, 4))), 0, 255).astype(np.uint8)
    if rng.random() < 0.5:
        Image.fromarray(page).save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(70, 95)))
        page = np.asarray(Image.open(file))
    return page


def _ellipse(rng: Rng, shape: tuple[int, int], y: float, x: float, radius: float) -> np.ndarray:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    offset = (columns - x + 1j * (rows - y)) * np.exp(1j * rng.uniform(0, 7))
    return np.hypot(offset.real, offset.imag * rng.uniform(1, 1.5)) < radius


def is_boxed(result: Result, place: np.ndarray) -> bool:
    """Return whether a warning has a box that overlaps the pixels of `place`."""
    boxes = (box for warning in result.warnings for box in warning.get("boxes", ()))
    return any(
        place[b["top"] : b["top"] + b["height"], b["left"] : b["left"] + b["width"]].any()
        for b in boxes
    )


def dim_objects(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Return objects of 10 to 20 noise deviations among ones of up to 1,500, and their labels."""
    radius, rows, columns = _log_uniform(rng, 6, 28), *rng.integers(2, 6, 2)
    pitch = int(radius * rng.uniform(3.4, 5))
    shape = pitch * int(rows) + 40, pitch * int(columns) + 40
    labels = np.zeros(shape, np.int32)
    for number, (row, column) in enumerate(np.ndindex(rows, columns), 1):
        y, x = 20 + pitch * (np.array([row, column]) + rng.uniform(0.4, 0.6, 2))
        labels[_ellipse(rng, shape, y, x, radius * rng.uniform(0.8, 1.15))] = number
    levels = rng.uniform(0.2, 1, labels.max()) * rng.choice([150, 500, 1500])
    levels[rng.permutation(levels.size)[:2]] = rng.uniform(10, 20, 2)
    signal = ndimage.gaussian_filter(np.append(0, levels)[labels], rng.uniform(0.5, 1.5))
    dtype = np.uint8 if rng.random() < 0.4 else np.uint16
    sigma = rng.uniform(2, 30) if dtype == np.uint16 else max(230 / levels.max(), 0.4)
    values = 10 + sigma * (10 + signal + rng.normal(0, rng.random() < 0.8, shape))
    return np.clip(np.rint(values), 0, np.iinfo(dtype).max).astype(dtype), labels


def keeps_dim_objects(rng: Rng) -> bool:
    image, labels = dim_objects(rng)
    counts = count_components(segtool.segment(image).mask, labels > 0)
    return counts.kept == counts.total and not counts.invented


def second_ink(rng: Rng) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a page with a paler stamp or signature, the cover of its text, and that of the ink."""
    shape, size = (int(rng.integers(450, 800)), int(rng.integers(600, 900))), rng.integers(18, 36)
    text, sheet = typeset(shape, int(size), int(rng.integers(50)))[0], Image.new("L", shape[::-1])
    x, y = rng.uniform(0.05, 0.3) * shape[1], rng.uniform(0.25, 0.55) * shape[0]
    if rng.random() < 0.7:
        font = ImageFont.load_default(int(rng.integers(50, 110)))
        word = str(rng.choice(["PAID", "COPY", "VOID 12", "DRAFT", "SEEN"]))
        ImageDraw.Draw(sheet).text((x, y), word, 255, font, stroke_width=int(rng.integers(1, 4)))
    else:
        steps = np.linspace(0, rng.uniform(15, 35), 400)
        loops = np.array(
            [steps * 10 + 25 * np.cos(steps), 45 * np.sin(steps * rng.uniform(1, 1.3))]
        )
        points = (loops.T + np.array([x + 25, y + 50])).ravel().tolist()
        ImageDraw.Draw(sheet).line(points, 255, int(rng.integers(2, 6)), "curve")
    ink = np.asarray(sheet.rotate(rng.uniform(-15, 15), Image.Resampling.BILINEAR)) / 255
    scene = rng.uniform(215, 250) * (1 - 0.88 * text) * (1 - rng.uniform(0.2, 0.55) * ink)
    return _scanned(rng, scene), text, ink


def keeps_a_second_ink(rng: Rng) -> bool:
    page, text, ink = second_ink(rng)
    result = segtool.segment(page)
    found, near_text = ~result.mask, ndimage.maximum_filter(text, 5) > 0.3
    is_legible = found[text > 0.8].mean() > 0.95 and found[~near_text & (ink == 0)].mean() < 0.005
    is_kept = found[(ink > 0.8) & ~near_text].mean() > 0.8
    return bool(is_legible and (is_kept or is_boxed(result, ink > 0.5)))


def tinted_rows(rng: Rng) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    """Return a list with every other row tinted, its text's cover, those rows, and its words."""
    size, width = int(rng.integers(24, 46)), int(rng.integers(600, 900))
    pitch, words = int(size * rng.uniform(1.6, 2.2)), rng.choice(PROSE.split(), (8, 4))
    sheet = Image.new("L", (width, 8 * pitch + 60))
    for row, line in enumerate(words):
        place = 45, 30 + (row + 0.5) * pitch
        ImageDraw.Draw(sheet).text(place, " ".join(line), 255, ImageFont.load_default(size), "lm")
    text, (y, x) = np.asarray(sheet) / 255, np.indices(sheet.size[::-1])
    rows = np.isin((y - 30) // pitch, (0, 2, 4, 6)) & (abs(x - width / 2) < width / 2 - 25)
    tint = np.full(text.shape, rng.uniform(0.1, 0.4))
    if rng.random() < 0.8:
        wave = np.pi * 2**0.5 / rng.uniform(3.5, size / 4.5)
        screen = np.cos((x + y) * wave) + np.cos((x - y) * wave)
        tint = (screen > np.quantile(screen, rng.uniform(0.72, 0.9))) * rng.uniform(0.5, 0.88)
    scene = rng.uniform(220, 250) * (1 - np.maximum(0.88 * text, tint * rows))
    return _scanned(rng, scene), text, rows, " ".join(words.ravel())


def reads_tinted_rows(rng: Rng) -> bool:
    """The letters on the tint must be there, and the tint must leave only a few specks."""
    page, text, rows, _ = tinted_rows(rng)
    found = ~segtool.segment(page).mask & rows
    counts = count_components(found, (text > 0.5) & rows, text > 0.1)
    return bool(found[(text > 0.8) & rows].mean() > 0.95 and counts.invented <= counts.total / 10)


def keeps_cell_bodies(rng: Rng) -> bool:
    shape, radius = tuple(rng.integers(250, 520, 2)), rng.uniform(12, 30)
    crowding = ndimage.gaussian_filter(rng.normal(size=shape), 1.5 * radius)
    bodies, levels = np.zeros(shape, bool), np.zeros(shape)
    for _ in range(int(rng.uniform(0.25, 1.5) * bodies.size / (2.5 * radius**2))):
        places = rng.integers(0, shape, (2, 2))
        cell = (
            _ellipse(rng, shape, *max(places, key=lambda p: crowding[tuple(p)]), radius) & ~bodies
        )
        levels[cell] = rng.uniform(0.7, 1.4) * (1 + 0.6 * ~ndimage.binary_erosion(cell))[cell]
        bodies |= cell
    cluster = bodies & (crowding > np.quantile(crowding[bodies], rng.uniform(0.6, 0.9)))
    levels *= 1 + rng.uniform(1, 5) * ndimage.gaussian_filter(cluster * 1.0, radius / 3)
    signal = ndimage.gaussian_filter(levels, 1.2) * _log_uniform(rng, 30, 300)
    mask = segtool.segment((100 + rng.poisson(signal + 10)).astype(np.uint16)).mask
    background = ~ndimage.binary_dilation(bodies, iterations=3)
    return bool(min(mask[bodies].mean(), mask[cluster].mean()) > 0.9 > 9 * mask[background].mean())


def splits_touching_discs(rng: Rng) -> bool:
    radius = _log_uniform(rng, 8, 140)
    side = int(max(radius * rng.uniform(4.4, 7), rng.integers(100, 400)))
    y, x = np.indices((side, side)) - side / 2
    offset, other = np.exp(1j * rng.uniform(0, 7)), radius * rng.uniform(0.75, 1)
    offset *= (radius + other) * rng.uniform(0.78, 0.97) / 2
    inside = (abs(x + 1j * y - offset) < radius) | (abs(x + 1j * y + offset) < other)
    count = 2
    for _ in range(rng.choice([0, 0, 12])):
        disc = np.hypot(*(np.array([y, x]).T - rng.uniform(-0.45, 0.45, 2) * side).T)
        if not (inside & (disc < (size := rng.uniform(6, 25)) + 8 + radius / 4)).any():
            inside, count = inside | (disc < size), count + 1
    soft = ndimage.gaussian_filter(inside * 1.0, rng.choice([0.7, rng.uniform(1, 1 + radius / 20)]))
    image = np.clip(rng.normal(30 + rng.uniform(70, 200) * soft, rng.uniform(1, 7)), 0, 255)
    image = image.astype(np.uint8) ^ np.uint8(rng.choice([0, 0, 255]))
    return segtool.segment(image, split=True).labels.max() == count


def leaves_paper_around_a_plate(rng: Rng) -> bool:
    height, width = int(rng.integers(600, 900)), int(rng.integers(480, 700))
    paper, margin = rng.uniform(190, 245), int(rng.integers(40, 90))
    scene, plate = np.full((height, width), paper), np.s_[margin : height - 190, margin:-margin]
    clouds = ndimage.gaussian_filter(rng.normal(size=scene[plate].shape), rng.uniform(5, 20))
    scene[plate] = rng.uniform(50, 100) + clouds * (rng.uniform(8, 20) / clouds.std())
    caption = typeset((90, width - 2 * margin), int(rng.integers(18, 28)))[0]
    scene[-150:-60, margin:-margin] -= rng.uniform(0.55, 0.85) * paper * caption
    is_paper = ndimage.minimum_filter(scene == paper, 7)
    mask = segtool.segment(_scanned(rng, scene)).mask
    found = ~mask[-150:-60, margin:-margin]
    return bool(mask[is_paper].mean() > 0.998 and found[caption > 0.8].mean() > 0.9)


def keeps_an_object_that_fills_the_crop(rng: Rng) -> bool:
    side = int(rng.integers(48, 200))
    inside = np.hypot(*(np.indices((side, side)) - side / 2)) < side * rng.uniform(0.4, 0.49)
    mottle = ndimage.gaussian_filter(rng.normal(size=inside.shape), side * rng.uniform(0.02, 0.08))
    signal = inside * (1 + rng.uniform(0, 0.12) * mottle / mottle.std()) * rng.uniform(80, 170)
    mask = segtool.segment(_scanned(rng, 20 + signal)).mask
    return bool((mask != inside).mean() < 0.06)


def keeps_large_spots_solid(rng: Rng) -> bool:
    radius, (rows, columns) = rng.uniform(14, 45), rng.integers(2, 6, 2)
    pitch = int(radius * rng.uniform(2.6, 3.6))
    cell = np.hypot(*(np.indices((pitch, pitch)) - pitch / 2)) < radius
    spots = np.pad(np.tile(cell, (rows, columns)), int(rng.integers(20, 60)))
    mottle = ndimage.gaussian_filter(rng.normal(size=spots.shape), rng.uniform(1, 4))
    signal = spots * (1 + rng.uniform(0, 0.25) * mottle / mottle.std()) * rng.uniform(40, 110)
    image = _scanned(rng, rng.uniform(20, 90) + signal) ^ np.uint8(rng.choice([0, 255]))
    found = segtool.segment(image).foreground
    is_solid = found[ndimage.binary_erosion(spots, iterations=2)].mean() > 0.995
    return bool(is_solid and ndimage.label(found)[1] == rows * columns)


def blank_back(rng: Rng) -> np.ndarray:
    shape, size = (int(rng.integers(450, 900)), int(rng.integers(500, 800))), rng.integers(18, 40)
    front = ndimage.gaussian_filter(typeset(shape, int(size))[0][:, ::-1], rng.uniform(0.8, 2))
    return _scanned(rng, rng.uniform(200, 250) * (1 - rng.uniform(0.05, 0.25) * front))


def tells_of_show_through(rng: Rng) -> bool:
    page = blank_back(rng)
    result = segtool.segment(page)
    is_told = bool(result.warnings) or not result.foreground.any()
    return is_told and not segtool.segment(page, weight=-1).foreground.any()


KINDS: dict[str, Callable[[Rng], bool]] = {
    "dim objects beside bright ones": keeps_dim_objects,
    "a second ink across text": keeps_a_second_ink,
    "text on tinted rows": reads_tinted_rows,
    "cell bodies with bright clusters": keeps_cell_bodies,
    "touching discs": splits_touching_discs,
    "paper around a plate": leaves_paper_around_a_plate,
    "an object that fills the crop": keeps_an_object_that_fills_the_crop,
    "large solid spots": keeps_large_spots_solid,
    "a blank back with show-through": tells_of_show_through,
}


def generator_for(kind: str, seed: int) -> Rng:
    return np.random.default_rng([zlib.crc32(kind.encode()), seed])


def failures(kind: str, seeds: range) -> list[int]:
    return [seed for seed in seeds if not KINDS[kind](generator_for(kind, seed))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="images of each kind")
    # Lower seeds were in view during development.
    seeds = range(10_000, 10_000 + parser.parse_args().count)
    table(
        f"Images, of {len(seeds)}, that `auto` gets wrong",
        ("Kind", "Images"),
        ((kind, len(failures(kind, seeds))) for kind in KINDS),
    )


if __name__ == "__main__":
    main()
