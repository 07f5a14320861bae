import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from tests.helpers import as_bytes

PROSE = """When the tide has gone out, the pilots gather by the old
lighthouse and talk about the weather. They keep a book
of every ship that enters the harbor, with its flag and the
depth of its keel. Nobody knows who began the habit, but
the first pages are brown with age, and their ink has faded.
Each spring a young apprentice copies them by hand, and
hangs the finished sheets above the stove until they are dry.""".splitlines()


def typed(lines=PROSE * 2, size=20, shape=(520, 640)):
    page = Image.new("L", shape[::-1], 240)
    ImageDraw.Draw(page).text(
        (50, 50), "\n".join(lines), 25, ImageFont.load_default(size), spacing=9
    )
    return np.asarray(page)


def grainy(page, seed=0):
    return as_bytes(
        page + np.random.default_rng(seed).normal(0, 2, page.shape[:2] + (1,) * (page.ndim - 2))
    )


def in_color(page):
    return np.dstack([page] * 3)


def with_picture():
    page, noise = in_color(typed(PROSE)), np.random.default_rng(0).normal(size=(200, 400, 3))
    page[290:490, 100:500] = as_bytes(130 + 1300 * ndimage.gaussian_filter(noise, (7, 7, 0)))
    return page


def show_through():
    return grainy(240 - 0.1 * ndimage.gaussian_filter(240.0 - typed()[:, ::-1], 0.7))


def two_sheets():
    desk = ndimage.gaussian_filter(np.random.default_rng(0).normal(1, 2, (800, 1150)), (3, 40))
    photo = as_bytes(desk[..., None] * (120, 85, 55))
    photo[130:650, 70:710] = in_color(typed())
    photo[110:610, 830:1060] = in_color(typed([line[:13] for line in PROSE * 2], shape=(500, 230)))
    return photo


def open_book(fold=0.5, angles=(0, 0), right=PROSE * 3):
    pages = (Image.fromarray(typed(lines, shape=(800, 640))) for lines in (PROSE * 3, right))
    book = np.hstack(
        [p.rotate(a, Image.BICUBIC, fillcolor=240) for p, a in zip(pages, angles, strict=True)]
    )
    return as_bytes(book * (1 - fold * np.exp(-np.abs(np.arange(1280) - 640) / 12)))


def town_map():
    """Small names over patches of color and pale roads."""
    rng = np.random.default_rng(0)
    colors = rng.integers(110, 250, (8, 10, 3), np.uint8).repeat(60, 0).repeat(60, 1)
    draw = ImageDraw.Draw(page := Image.fromarray(colors))
    for word in " ".join(PROSE).split() * 2:
        x, y, *ends = rng.integers(0, 560, 6).tolist()
        draw.line(ends, "white")
        draw.text((x, y), word, tuple(rng.integers(0, 150, 3)), ImageFont.load_default(9))
    draw.text((20, 20), "\n".join(PROSE), "black", ImageFont.load_default(22), spacing=45)
    return np.asarray(page)
