"""Seeded images with known truth, for the samples, the tests and the benchmarks.

`python -m benchmarks.pictures` rewrites `sample_images/`. Each maker returns `(image, truth)`,
and the truth keeps the image's polarity: True is white.
"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

Pair = tuple[np.ndarray, np.ndarray]
SAMPLES = Path(__file__).parent.parent / "sample_images"
PROSE = (
    "The harbor light was lit at six, and the keeper wrote down wind, tide and every passing ship. "
    "Forty barrels of salt came in on Monday with nine crates of glass and a box of letters. "
    "By morning the fog had lifted from the quay, so the survey of the north wall could begin. "
    "Each stone was measured, numbered and drawn, and the drawings were sent to the archive. "
)


def _finish(
    scene: np.ndarray, noise: float, rng: np.random.Generator, dtype: type = np.uint8
) -> np.ndarray:
    noisy = scene + rng.normal(0, noise, scene.shape)
    return np.clip(np.rint(noisy), 0, np.iinfo(dtype).max).astype(dtype)


def _soft(mask: np.ndarray, sigma: float) -> np.ndarray:
    image = Image.fromarray((mask * 255.0).astype(np.uint8))
    return np.asarray(image.filter(ImageFilter.GaussianBlur(sigma))) / 255


def _clouds(shape: tuple[int, int], size: int, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of deviation about 1, with features about `size` wide."""
    coarse = rng.normal(size=(shape[0] // size + 2, shape[1] // size + 2)).astype(np.float32)
    return np.asarray(Image.fromarray(coarse).resize(shape[::-1], Image.Resampling.BICUBIC))


def _ellipses(
    shape: tuple[int, int], count: int, axes: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """Ellipses that do not touch, numbered from 1."""
    y, x = np.indices(shape)
    labels = np.zeros(shape, int)
    for number in range(1, count + 1):
        dy, dx, angle = (
            y - rng.uniform(0, shape[0]),
            x - rng.uniform(0, shape[1]),
            rng.uniform(0, np.pi),
        )
        long, short = np.array(axes) * rng.uniform(0.85, 1.15, 2)
        along, across = (
            dx * np.cos(angle) + dy * np.sin(angle),
            dy * np.cos(angle) - dx * np.sin(angle),
        )
        if not labels[np.hypot(along / (long + 4), across / (short + 4)) < 1].any():
            labels[np.hypot(along / long, across / short) < 1] = number
    return labels


def typeset(
    shape: tuple[int, int], size: int, skip: int = 0, bold: int = 0
) -> tuple[np.ndarray, str]:
    """The ink coverage, 0 to 1, of a page of prose `size` pixels high, and its text."""
    font, sheet = ImageFont.load_default(size), Image.new("L", shape[::-1])
    words, lines = (PROSE * 40).split()[skip:], []
    for top in range(size // 2, shape[0] - int(1.5 * size), int(1.35 * size)):
        line = words.pop(0)
        while font.getlength(f"{line} {words[0]}") < shape[1] - 1.4 * size:
            line += " " + words.pop(0)
        ImageDraw.Draw(sheet).text((0.7 * size, top), line, 255, font, stroke_width=bold)
        lines.append(line)
    return np.asarray(sheet) / 255, "\n".join(lines)


def add_salt_and_pepper(image: np.ndarray, fraction: float, rng: np.random.Generator) -> np.ndarray:
    draw = rng.random(image.shape)
    return np.where(draw < fraction / 2, 0, np.where(draw < fraction, 255, image)).astype(np.uint8)


def noisy_squares(seed: int = 0, bright: bool = True, side: int = 256) -> Pair:
    """Squares of 150 on 80, or the reverse, with noise of σ 20 and 3% salt and pepper."""
    rng = np.random.default_rng(seed)
    stripe = np.isin(np.arange(side) * 8 // side, (1, 2, 5, 6))
    truth = np.outer(stripe, stripe) == bright
    return add_salt_and_pepper(_finish(np.where(truth, 150, 80), 20, rng), 0.03, rng), truth


def noisy_parts(seed: int = 0) -> Pair:
    rng = np.random.default_rng(seed)
    sheet = Image.new("1", (400, 300))
    draw = ImageDraw.Draw(sheet)
    for x, y, sides in (
        (75, 80, 6),
        (200, 75, 40),
        (325, 85, 4),
        (80, 215, 40),
        (205, 220, 4),
        (325, 220, 6),
    ):
        draw.regular_polygon((x, y, rng.uniform(42, 54)), sides, rng.uniform(0, 90), fill=1)
        draw.circle((x, y), rng.uniform(12, 20), fill=0)
    truth = np.asarray(sheet) != 0
    return add_salt_and_pepper(_finish(np.where(truth, 150, 80), 20, rng), 0.03, rng), truth


def shade(ink: np.ndarray, seed: int = 0, noise: float = 4) -> np.ndarray:
    """Print under a strong gradient and the hard shadow of a slanting edge."""
    rng = np.random.default_rng(seed)
    y, x = np.indices(ink.shape) / np.array(ink.shape)[:, None, None]
    shadow = _soft(x + rng.uniform(0.3, 0.7) * y > rng.uniform(0.7, 0.9), 1.5)
    light = (1 - 0.45 * (y if seed % 2 else x)) * (1 - 0.5 * shadow)
    return _finish((235 - 195 * _soft(ink, 0.6)) * light, noise, rng)


def shadowed_page(
    seed: int = 0, size: int = 32, shape: tuple[int, int] = (600, 800), bold: int = 0
) -> Pair:
    ink, _ = typeset(shape, size, 7 * seed, bold)
    return shade(ink, seed), ink < 0.5


def stained_print(seed: int = 0) -> Pair:
    """Fading print, with tea stains and the other side showing through."""
    rng, shape = np.random.default_rng(seed), (360, 560)
    ink, _ = typeset(shape, 30, 18)
    reverse = np.roll(_soft(typeset(shape, 30, 40, 1)[0][:, ::-1], 2), 17, axis=0)
    stains = _soft(_clouds(shape, 110, rng) > 0.5, 5)
    paper = (215 + 7 * _clouds(shape, 60, rng) + 2 * _clouds(shape, 3, rng)) * (1 - 0.38 * stains)
    fading = np.clip(0.62 + 0.08 * _clouds(shape, 70, rng), 0.4, 0.8)
    return _finish(
        paper * (1 - 0.16 * reverse) * (1 - fading * _soft(ink, 0.6)), 2.5, rng
    ), ink < 0.5


OFFICE_PARTS = {
    "banner": np.s_[:110],
    "text": np.s_[130:350, :520],
    "chart": np.s_[150:470, 560:],
    "table": np.s_[370:480, :520],
    "footnote": np.s_[520:],
}


def office_page(seed: int = 0) -> Pair:
    """A report with a dark banner, a shaded table, gray bars and a pale footnote."""
    page, truth = Image.new("L", (900, 600), 244), Image.new("L", (900, 600), 255)
    font = ImageFont.load_default
    for sheet in (page, truth):
        draw = ImageDraw.Draw(sheet)

        def ink(level: int, is_black: bool = True, exact: bool = sheet is page) -> int:
            return level if exact else 0 if is_black else 255

        draw.rectangle((0, 0, 900, 100), ink(62))
        draw.text((36, 22), "Harbor report, March", ink(250, False), font(50))
        for number, (height, level) in enumerate(((120, 70), (290, 125), (200, 165))):
            draw.rectangle((590 + 95 * number, 460 - height, 660 + 95 * number, 460), ink(level))
        for number, row in enumerate(
            ("Salt     40 barrels", "Glass    9 crates", "Letters   1 box")
        ):
            top = 372 + 36 * number
            draw.rectangle((30, top, 500, top + 35), ink(244 if number % 2 else 205, False))
            draw.text((42, top + 5), row, ink(25), font(22))
        draw.text((36, 540), "Figures are from the keeper's log.", ink(160), font(21))
    scene, white, cover = np.array(page, float), np.asarray(truth) > 127, typeset((220, 500), 22)[0]
    scene[130:350, 20:520] -= 220 * cover
    white[130:350, 20:520] &= cover < 0.5
    return _finish(scene, 2, np.random.default_rng(seed)), white


def uneven_grains(seed: int = 0) -> Pair:
    rng, shape = np.random.default_rng(seed), (300, 400)
    truth = _ellipses(shape, 170, (16, 6), rng) > 0
    y, x = np.indices(shape)
    light = 0.3 + 0.7 * np.exp(-((x - 110) ** 2 + (y - 70) ** 2) / 220**2)
    return _finish((125 + 110 * _soft(truth, 0.8)) * light, 4, rng), truth


def nuclei(seed: int = 0) -> Pair:
    """Fluorescent nuclei of varied brightness on a haze, in 16 bits."""
    rng, shape = np.random.default_rng(seed), (300, 400)
    labels = _ellipses(shape, 60, (17, 12), rng)
    glow = rng.uniform(0.3, 1, 61)[labels] * (labels > 0)
    scene = (
        420
        + 70 * _clouds(shape, 150, rng)
        + 1500 * _soft(glow, 1.2) * (1 + 0.08 * _clouds(shape, 4, rng))
    )
    return _finish(rng.poisson(scene), 8, rng, np.uint16), labels > 0


def touching_labels(
    seed: int = 0, shape: tuple[int, int] = (300, 400), count: int = 70
) -> np.ndarray:
    """Numbered round nuclei, most of which press against a neighbor."""
    rng, centers = np.random.default_rng(seed), np.empty((0, 3))
    labels, nearest = np.zeros(shape, np.int32), np.ones(shape)
    while len(centers) < count:
        radius, center = rng.uniform(11, 16), rng.uniform(0, shape)
        if len(centers) and rng.random() < 0.6:
            *other, size = centers[rng.integers(len(centers))]
            angle = rng.uniform(0, 2 * np.pi)
            center = other + 0.88 * (size + radius) * np.array([np.sin(angle), np.cos(angle)])
        gaps = np.hypot(*(centers[:, :2] - center).T) / (centers[:, 2] + radius)
        if gaps.min(initial=1) > 0.87 and (center > 0).all() and (center < shape).all():
            centers = np.vstack([centers, (*center, radius)])
            box = tuple(
                slice(max(int(c) - 17, 0), min(int(c) + 18, n))
                for c, n in zip(center, shape, strict=True)
            )
            y, x = np.ogrid[box]
            own = np.hypot(y - center[0], x - center[1]) / radius
            labels[box][own < nearest[box]] = len(centers)
            nearest[box] = np.minimum(nearest[box], own)
    return labels


def touching_nuclei(seed: int = 0, shape: tuple[int, int] = (300, 400), count: int = 70) -> Pair:
    rng, labels = np.random.default_rng(seed), touching_labels(seed, shape, count)
    glow = rng.uniform(0.6, 1, count + 1)[labels] * (labels > 0)
    scene = 20 + 200 * _soft(glow, 1.2) * (1 + 0.07 * _clouds(shape, 5, rng))
    return _finish(scene, 4, rng), labels > 0


def target(seed: int = 0, fraction: float = 0.01) -> Pair:
    """A shooting target with pale rings, and one hole that covers `fraction` of it."""
    rng, side = np.random.default_rng(seed), 300
    y, x = np.indices((side, side))
    rings = _soft(np.hypot(y - 150, x - 150) % 28 < 1.5, 0.7)
    truth = np.hypot(y - 128, x - 177) > side * np.sqrt(fraction / np.pi)
    return _finish(70 + (120 - 22 * rings) * _soft(truth, 0.7), 9, rng), truth


MAKERS = {
    "noisy-parts": noisy_parts,
    "shadowed-page": lambda: shadowed_page(shape=(400, 600)),
    "stained-print": stained_print,
    "uneven-grains": uneven_grains,
    "nuclei-16bit": nuclei,
    "touching-nuclei": touching_nuclei,
    "target": target,
}


def write_samples(folder: Path = SAMPLES) -> None:
    for name, make in MAKERS.items():
        for kind, array in zip(("images", "truth"), make(), strict=True):
            (folder / kind).mkdir(parents=True, exist_ok=True)
            Image.fromarray(array).save(folder / kind / f"{name}.png", optimize=True)


if __name__ == "__main__":
    write_samples()
