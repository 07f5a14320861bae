"""How good the masks of `auto` are, on generated pictures and on public sets."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import segtool
from benchmarks import pictures, quality
from tests.helpers import SHARED, error, needs_shared
from training.sets import Sample, load_sets, select

SAMPLES = [
    ("noisy-parts", "blobs", "bright"),
    ("shadowed-page", "document", "dark"),
    ("stained-print", "document", "dark"),
    ("uneven-grains", "blobs", "bright"),
    ("nuclei-16bit", "blobs", "bright"),
    ("target", "blobs", "dark"),
]


def sample_of(name):
    (image, truth), objects = pictures.MAKERS[name](), next(s[2] for s in SAMPLES if s[0] == name)
    return Sample(name, image, truth == (objects == "bright"), objects == "dark")


@pytest.mark.parametrize(("name", "chose", "objects"), SAMPLES)
def test_auto_on_the_samples(name, chose, objects):
    sample = sample_of(name)
    details = segtool.segment(sample.image).details
    assert (details["chose"], details["objects"]) == (chose, objects)
    assert objects in details["reason"]
    score = quality.auto(sample)
    assert score > 94
    assert quality.deepened(sample) == pytest.approx(score, abs=2)
    if sample.image.dtype == np.uint8:
        assert quality.inverted(sample) == pytest.approx(score, abs=2)
        assert quality.rotated(sample) == pytest.approx(score, abs=2)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            "noisy-parts",
            marks=pytest.mark.xfail(strict=True, reason="enlarged salt and pepper are kept"),
        ),
        *(name for name, *_ in SAMPLES if name not in ("noisy-parts", "nuclei-16bit")),
    ],
)
def test_enlarged_samples(name):
    sample = sample_of(name)
    # The enlarged truth has steps, and the softer edges come out a little thicker.
    assert quality.enlarged(sample) == pytest.approx(quality.auto(sample), abs=4)


@pytest.mark.parametrize("bright", [True, False])
def test_a_large_object_among_small_ones_under_uneven_light(bright):
    y, x = np.indices((400, 500))
    distance = np.hypot(y - 200, x - 250)
    truth = (
        (distance < 90) | ((np.hypot(y % 40 - 20, x % 40 - 20) < 9) & (distance > 110))
    ) == bright
    image = np.where(truth, 210, 110) * (1 - x / 1000) + np.random.default_rng(0).normal(
        0, 5, x.shape
    )
    assert error((image.astype(np.uint8), truth)) < 0.01


@pytest.mark.parametrize(
    ("make", "method", "dark"),
    [(pictures.stained_print, "document", True), (pictures.nuclei, "blobs", False)],
)
def test_weight_makes_objects_lighter_or_heavier(make, method, dark):
    areas = [
        np.mean(segtool.segment(make()[0], method, weight=w).mask != dark)
        for w in (-1, -0.5, 0, 0.5, 1)
    ]
    assert areas == sorted(set(areas))
    assert areas[0] > areas[2] / 3


@pytest.mark.parametrize("noise", [0, 4])
def test_clean_print_loses_no_headline_rule_logo_or_pale_line(noise):
    sheet, font = Image.new("L", (800, 700), 235), ImageFont.load_default
    draw = ImageDraw.Draw(sheet)
    draw.text((30, 20), "News", 30, font(150), stroke_width=6)
    draw.ellipse((560, 40, 700, 180), 30)
    draw.rectangle((30, 220, 760, 221), 30)
    draw.text((30, 650), "a pale gray line, as in forms", 140, font(24))
    image = np.array(sheet, float)
    image[240:630] -= 205 * pictures.typeset((390, 800), 22)[0]
    ink = ~segtool.segment(image + np.random.default_rng(0).normal(0, noise, image.shape)).mask
    for rows in (np.s_[:200], np.s_[215:225], np.s_[240:630], np.s_[640:]):
        assert ink[rows][image[rows] < 150].mean() > 0.9
    assert ink[image > 225].mean() < 0.002


@pytest.mark.parametrize("seed", range(24))
def test_auto_on_noisy_squares_of_any_size_and_place(seed):
    rng = np.random.default_rng(seed)
    squares = np.zeros(rng.choice([200, 256, 400, 600], 2), bool)
    for side in rng.integers(20, 70, rng.integers(2, 9)):
        top, left = (rng.integers(0, size - side) for size in squares.shape)
        squares[top : top + side, left : left + side] = True
    truth = squares == seed % 2
    image = np.clip(rng.normal(np.where(truth, 150, 80), 20), 0, 255)
    assert error((pictures.add_salt_and_pepper(image, 0.03, rng), truth)) < 0.01


def test_a_dark_scan_border_becomes_paper():
    image, truth = pictures.stained_print()
    framed = np.pad(image, 70, constant_values=20) + np.random.default_rng(0).integers(
        0, 5, (500, 700), np.uint8
    )
    mask = segtool.segment(framed).mask
    assert (mask[70:-70, 70:-70] != truth).mean() < 0.015
    mask[75:-75, 75:-75] = True
    assert mask.all()


def held_out(*folders, pages):
    return select(load_sets([str(SHARED / "data" / name) for name in folders], pages), True)


@needs_shared
def test_public_pages_that_were_not_trained_on():
    sets = held_out("documents/dibco2009", "documents/hdibco2010", pages=True)
    assert (quality.set_means(sets, quality.auto) > [91.24, 91.5]).all()  # the contests' winners
    assert quality.set_means(sets, quality.told("water-flow"))[0] >= 85


@needs_shared
def test_public_objects_that_were_not_trained_on():
    sets = held_out("objects", "nuclei", pages=False)
    assert (quality.set_means(sets, quality.auto) > quality.set_means(sets, quality.OTSU)).all()
