"""What holds for all methods: depths, odd pages, and the faults that other tools have."""

import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from benchmarks import pictures
from segtool.methods import METHODS
from tests.helpers import PAGE, as_bytes, codes, segment

every_method = pytest.mark.parametrize("method", METHODS)
every_search = pytest.mark.parametrize("method", [name for name in METHODS if name != "fixed"])
DTYPES = st.sampled_from(
    ["u1", "i1", "u2", ">u2", "i2", "u4", "i4", "i8", "u8", "f2", "f4", "f8", "?"]
)


def paper(noise=4, level=220, seed=0):
    return level + np.random.default_rng(seed).normal(0, noise, (300, 400))


@every_method
@settings(max_examples=60)
@given(
    image=hnp.arrays(DTYPES, hnp.array_shapes(min_dims=2, max_dims=2, max_side=40)),
    bright=st.booleans(),
)
@example(image=np.array([[0, -1, 1.79767942e308]]), bright=False)
@example(image=np.array([[0, 8.9884719e307]]), bright=False)
def test_any_array_gives_a_mask_and_strict_json(method, image, bright):
    before = image.tobytes()
    options = {"threshold": 3} if method == "fixed" else {}
    result = segment(image, method, **options | ({"objects": "bright"} if bright else {}))
    assert (result.mask.shape, result.mask.dtype, image.tobytes()) == (image.shape, bool, before)
    assert json.dumps([result.threshold, result.details], allow_nan=False)


@every_method
@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (1, 200), (200, 1), (2, 2), (3, 150)])
def test_tiny_pages(method, shape):
    image = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert segment(image, method).mask.shape == shape


@pytest.mark.parametrize(
    "method",
    [
        name
        for name, m in METHODS.items()
        if m.family == "local" and "window" in [option.name for option in m.options]
    ],
)
def test_a_window_larger_than_the_page(method):
    result = segment(PAGE, method, window=100_001)
    assert (result.mask.shape, result.details["window"]) == (PAGE.shape, 32767)


@every_search
@pytest.mark.parametrize(
    ("value", "white"),
    [(np.uint8(0), False), (np.uint8(200), True), (np.uint16(9), False), (0.9, True)],
)
def test_a_constant_page(method, value, white):
    result = segment(np.full((40, 50), value), method)
    assert (result.threshold, codes(result)) == (None, ["constant"])
    assert (result.mask == white).all()


@every_search
@pytest.mark.parametrize(
    "values",
    [
        np.uint8([17, 18]),
        np.uint16([0, 65535]),
        np.int64([2**60, 2**60 + 1]),
        np.float32([0.5, 0.5001]),
    ],
)
def test_two_values_are_told_apart(method, values):
    truth = np.random.default_rng(0).random((40, 50)) < 0.9
    assert (segment(values[truth * 1], method).mask == truth).all()


@every_search
def test_the_same_picture_in_any_type_gives_the_same_mask(method):
    wide, mask = PAGE.astype(np.int64), segment(PAGE, method).mask
    for stored in (
        (wide * 257).astype("u2"),
        (wide * 257).astype(">u2"),
        (wide * 0x01010101).astype("u4"),
        (wide / 255).astype("f4"),
        wide * 1.0,
        wide,
    ):
        assert (segment(stored, method).mask == mask).all(), stored.dtype


@every_search
@pytest.mark.parametrize(
    "store",
    [
        lambda a: 0.5 + a / 255_000,
        lambda a: (a * 40 - 9000).astype("i2"),
        lambda a: (a * 16 + a % 7).astype("u2"),
    ],
)
def test_narrow_floats_signed_and_twelve_bit_data(method, store):
    ink = pictures.typeset((200, 300), 30)[0] > 0.5
    scene = np.where(ink, 60, 200) + np.random.default_rng(0).normal(0, 2, ink.shape)
    errors = [
        (segment(image, method).mask == ink).mean() for image in (store(scene), as_bytes(scene))
    ]
    # These follow the histogram's fine shape, so they move with the binning.
    assert errors[0] < errors[1] + (
        0.25 if method in ("max-entropy", "yen", "renyi-entropy", "shanbhag", "triangle") else 0.03
    )


@every_search
@pytest.mark.parametrize("shading", [0, 25])
def test_blank_paper_stays_white(method, shading):
    result = segment(as_bytes(paper() - np.linspace(0, shading, 400)), method)
    assert result.mask.all()
    assert (result.threshold, "blank" in codes(result)) == (None, True)


@every_search
def test_one_faint_line_is_kept(method):
    scene = paper()
    scene[150:152, 50:350] -= 25
    ink = ~segment(as_bytes(scene), method).mask
    assert ink[150:152, 50:350].mean() > 0.5
    assert ink.mean() < 0.016


@every_method
def test_pixels_that_are_not_finite_are_background(method):
    image = PAGE.astype(np.float32)
    image[::7, ::5], image[3, 3], image[4, 4] = np.nan, np.inf, -np.inf
    result = segment(image, method, objects="dark")
    assert result.mask[~np.isfinite(image)].all()
    assert (result.details["non_finite"], codes(result)[0]) == (
        (~np.isfinite(image)).sum(),
        "non-finite",
    )
    assert not result.mask.all()


@every_method
def test_nothing_outside_the_region_counts(method):
    region = np.hypot(*(np.indices(PAGE.shape) - 45)) < 44
    options = {"threshold": 120} if method == "fixed" else {}
    first, second = (
        segment(np.where(region, PAGE, outside), method, roi=region, **options)
        for outside in np.uint8([0, 255])
    )
    assert (first.mask == second.mask).all()
    assert first.mask[~region].all()


@pytest.mark.parametrize(
    "method", [name for name, m in METHODS.items() if m.family == "global" and name != "hysteresis"]
)
@pytest.mark.parametrize(
    "store",
    [
        lambda a: a,
        lambda a: a / 7.1,
        lambda a: (a * 300.7 - 1e6).astype("i4"),
        lambda a: (a / 1e3).astype("f4"),
    ],
)
def test_a_reported_threshold_gives_the_same_mask(method, store):
    image = store(pictures.nuclei()[0])
    result = segment(image, method)
    assert (segment(image, "fixed", threshold=result.threshold["gray"]).mask == result.mask).all()


@pytest.mark.parametrize("method", ["otsu2d", "otsu3d", "cross-entropy2d", "sauvola", "auto"])
def test_a_hot_pixel_does_not_stretch_the_levels(method):
    image = pictures.nuclei()[0]
    hot = image.copy()
    hot[5, 5] = 65535
    assert np.mean((segment(hot, method).mask != segment(image, method).mask)[40:]) < 0.001
