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
