import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from segtool.jobs.scanning.steps.blank import blankness
from tests.jobs.scanning.pages import grainy


def holes(draw, **look):
    for y in (200, 600, 1000):
        draw.ellipse((30, y, 62, y + 32), **look)


def fibers(draw):
    rng = np.random.default_rng(1)
    for start in rng.uniform(20, (830, 1180), (150, 2)):
        draw.line([*start, *start + rng.uniform(-6, 6, 2)], int(rng.integers(190, 215)))


BACKS = {
    "holes": lambda draw: holes(draw, fill=15),
    "holes on a white lid": lambda draw: holes(draw, outline=120, width=2),
    "streak": lambda draw: draw.line((300, 0, 300, 1200), 140, 2),
    "fibers": fibers,
}


@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.parametrize("back", BACKS)
@pytest.mark.parametrize(
    ("words", "place", "level"),
    [("", (0, 0), 0), ("see over", (270, 500), 200), ("8", (420, 1130), 40), ("O", (35, 400), 40)],
)
def test_a_back_is_blank_unless_something_is_written_on_it(back, words, place, level, turns):
    draw = ImageDraw.Draw(page := Image.new("L", (850, 1200), 238))
    BACKS[back](draw)
    draw.text(place, words, level, ImageFont.load_default(20))
    image = np.ascontiguousarray(np.rot90(grainy(np.asarray(page)), turns))
    assert blankness(image[..., None]) == (None if words else "empty")
