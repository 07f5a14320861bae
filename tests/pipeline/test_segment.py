"""`segtool.segment`: its arguments, and the steps around the method."""

import doctest

import numpy as np
import pytest
from PIL import Image

import segtool
from benchmarks import pictures
from segtool.core import source
from segtool.files import reader
from segtool.jobs.masks import api
from segtool.pipeline import result, stack_result
from segtool.scoring import metrics
from tests.helpers import PAGE, codes, needs_scan, save


@needs_scan
def test_the_public_names():
    assert segtool.__all__ == ["count", "evaluate", "read", "run", "scan", "segment"]
    for module in (api, result, stack_result, metrics, reader, source):
        failed, attempted = doctest.testmod(module)
        assert not failed and attempted > 1


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(
    ("make", "white"), [(pictures.nuclei, True), (pictures.stained_print, False)]
)
def test_the_foreground_is_true_on_objects_of_either_polarity(make, white, invert):
    image, truth = make()
    assert (segtool.segment(image, invert=invert).foreground == (truth == white)).mean() > 0.97


def test_a_page_is_accepted_and_a_path_is_explained(here):
    page = next(segtool.read(save("a.png")))
    assert (segtool.segment(page, "otsu").mask == segtool.segment(PAGE, "otsu").mask).all()
    for path in ("a.png", here / "a.png"):
        with pytest.raises(ValueError, match=r"segtool\.read"):
            segtool.segment(path)


def test_two_planes_are_not_taken_for_gray_and_alpha_in_silence():
    planes = np.dstack([PAGE, PAGE[::-1]])
    with pytest.warns(UserWarning, match="channel=1 or channel=2"):
        assert codes(segtool.segment(planes, "otsu")) == ["alpha"]
    for number in (1, 2):
        result = segtool.segment(planes, "otsu", channel=number)
        assert (result.mask == segtool.segment(planes[..., number - 1], "otsu").mask).all()
        assert codes(result) == []


def test_a_result_has_a_short_repr_and_a_picture():
    result = segtool.segment(PAGE, "otsu")
    assert repr(result).startswith("<Result 131×90") and len(repr(result)) < 80
    assert ((next(segtool.read(result._repr_png_())).pixels > 0) == result.mask).all()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("otsu2", {}, "Did you mean 'otsu2d'"),
        ("sauvola", {"windw": 5}, "Did you mean 'window'"),
        ("otsu", {"k": 1}, "no option 'k'"),
        ("sauvola", {"window": 24}, "odd width"),
        ("sauvola", {"window": 5.5}, "odd width"),
        ("sauvola", {"k": float("nan")}, "a number"),
        ("otsu", {"invert": "no"}, "true or false"),
        ("otsu", {"despeckle": True}, "an integer"),
        ("otsu2d", {"search": "quick"}, "one of fast"),
        ("otsu2d", {"window": 5}, "--neighborhood mean"),
        ("otsu", {"flatten_size": 9}, "--flatten closing"),
        ("multi-otsu", {"cut": 3}, "no level 3"),
        ("hysteresis", {"low": 3}, "both"),
        ("fixed", {}, "required"),
        ("otsu", {"roi": np.ones((3, 3))}, "3×3 and the page is 131×90"),
        ("otsu", {"channel": 2}, "channel"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        segtool.segment(PAGE, method, **options)


@pytest.mark.parametrize(
    "image",
    [np.zeros(5), np.zeros((0, 4)), np.zeros((5, 5, 5)), np.zeros((2, 2), complex), "a.png"],
)
def test_bad_arrays(image):
    with pytest.raises(ValueError, match="give"):
        segtool.segment(image)


def test_color_and_views():
    rgb = np.dstack([PAGE, PAGE[::-1], PAGE[:, ::-1]])
    for channel, gray in (
        ("luma", np.asarray(Image.fromarray(rgb).convert("L"))),
        ("green", PAGE[::-1]),
        (3, PAGE[:, ::-1]),
    ):
        assert (
            segtool.segment(rgb, "otsu", channel=channel).mask == segtool.segment(gray, "otsu").mask
        ).all()


def test_tone_is_kept_until_inverted():
    mask = segtool.segment(PAGE, "otsu").mask
    assert (segtool.segment(PAGE, "otsu", objects="bright").mask == mask).all()
    assert (segtool.segment(PAGE, "otsu", invert=True).mask != mask).all()


@pytest.mark.parametrize(
    "method", ["sauvola", "su", "gatos", "gray-wave", "fuzzy-c-means", "document"]
)
def test_bright_objects_mirror_dark_ones(method):
    assert (
        segtool.segment(~PAGE, method, objects="bright").mask != segtool.segment(PAGE, method).mask
    ).all()


def test_a_rectangular_region_is_a_crop():
    region = np.zeros(PAGE.shape, bool)
    region[10:70, 20:100] = True
    assert (
        segtool.segment(PAGE, "sauvola", roi=region).mask[10:70, 20:100]
        == segtool.segment(PAGE[10:70, 20:100], "sauvola").mask
    ).all()
    assert codes(segtool.segment(PAGE, "otsu", roi=region & False)) == ["empty"]


def test_despeckle_drops_objects_and_holes_below_the_size():
    clean = np.full((30, 30), 255, np.uint8)
    clean[5:20, 5:20], clean[25:27, 25:27], clean[8:10, 8:10] = 0, 0, 255
    specked = clean.copy()
    specked[1, 1:4], specked[15, 10:13] = 0, 255
    assert (segtool.segment(specked, "otsu", despeckle=4).mask == (clean > 0)).all()


def test_the_blank_check_can_be_turned_off():
    noise = np.random.default_rng(0).normal(200, 3, (80, 80)).astype(np.uint8)
    assert codes(segtool.segment(noise, "bimodal")) == ["unimodal", "blank"]
    assert 0.3 < segtool.segment(noise, "otsu", blank_check=False).mask.mean() < 0.7


@pytest.mark.parametrize(
    "scene",
    [
        np.tile(np.linspace(180, 220, 200), (100, 1)),
        np.random.default_rng(0).choice([196, 208], (100, 200))
        + np.random.default_rng(1).normal(0, 2, (100, 200)),
        np.where(np.indices((100, 200))[1] > 80, 200, 192)
        + np.random.default_rng(1).normal(0, 3, (100, 200)),
    ],
    ids=["ramp", "mixture", "faint step"],
)
def test_low_contrast_is_not_blank(scene):
    assert segtool.segment(scene.astype(np.uint8), "otsu").threshold is not None


def test_a_dark_empty_frame_stays_black():
    result = segtool.segment(
        np.random.default_rng(0).poisson(120, (200, 200)).astype(np.uint16) + 300
    )
    assert (result.mask.any(), codes(result)) == (False, ["blank"])


@pytest.mark.parametrize("flatten", ["water-flow", "closing"])
@pytest.mark.parametrize(
    "store", [lambda a: a, lambda a: a * 12.3, lambda a: a.astype("u2") * 16 + a % 5]
)
def test_flattening_removes_uneven_light(flatten, store):
    for (image, truth), objects in (
        (pictures.shadowed_page(), "dark"),
        (pictures.uneven_grains(), "bright"),
    ):
        result = segtool.segment(store(image), "otsu", flatten=flatten, objects=objects)
        assert list(result.threshold) == ["flattened"]
        assert (result.mask != truth).mean() < 0.035
