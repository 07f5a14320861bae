import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont

import segtool
from benchmarks import particles
from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.jobs.counting.steps.data_bar import find_data_bar
from tests.helpers import SHARED, needs_shared, save
from tests.jobs.counting.scenes import NUCLEI, OTSU, X, Y, dish, noisy


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("kind", particles.DIAMETERS)
def test_sizes_are_true_despite_debris_and_a_data_bar(kind, seed):
    assert np.abs(particles.errors(kind, seed)).max() < 5


def test_what_is_set_aside_is_tallied_and_can_be_kept():
    image, diameters = particles.micrograph("narrow", 0)
    plain = segtool.count(image, **OTSU).images
    assert (plain["count"], plain["set_aside_data_bar"]) == ([diameters.size], [1])
    assert plain["extent"] == [particles.SIDE**2]
    kept = segtool.count(image, keep_debris=True, **OTSU).images
    assert kept["count"] == plain["count"] + plain["set_aside_debris"] > 250
    lettered = segtool.count(image, keep_debris=True, keep_lettering=True, **OTSU).images
    assert lettered["count"] > kept["count"] + 20 and lettered["set_aside"] == [0]


def test_dim_and_smaller_nuclei_are_no_debris():
    dim = np.hypot(Y - 60, X % 60 - 30) < 6
    image = (300 + 20000 * NUCLEI + 400 * dim).astype(np.uint16) + noisy(
        np.full(Y.shape, 99), 0, 15
    )
    found = segtool.count(image, method="fixed", threshold=600, objects="bright").images
    assert (found["count"], found["set_aside"]) == ([20], [0])


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("quality", [None, 90, 50])
def test_a_data_bar_is_found_along_any_edge(here, turns, quality):
    image, outside = particles.micrograph("wide", 2)[0], np.ones((824, 768), bool)
    outside[768:] = False
    image, outside = np.rot90(image, turns), np.rot90(outside, turns)
    if quality:
        image = np.asarray(Image.open(save("a.jpg", image, quality=quality)))
    found = np.ones_like(outside)
    found[find_data_bar(image).slices] = False
    assert np.count_nonzero(found != outside) <= 768 * bool(quality) * 4


@pytest.mark.parametrize("deviation", [0, 1, 8])
@pytest.mark.parametrize("background", [-5, 0, 90])
def test_an_empty_margin_is_no_data_bar(background, deviation):
    assert find_data_bar(noisy(np.pad(background + 150 * NUCLEI, 40, "edge"), 0, deviation)) is None


def test_the_height_that_fei_states_is_used(here):
    header = "[User]\r\nUser=a\r\n[Image]\r\nResolutionX=240\r\nResolutionY=180\r\n"
    tifffile.imwrite("a.tif", noisy(30 + 150 * NUCLEI), extratags=[(34682, "s", 0, header, True)])
    assert segtool.count("a.tif", **OTSU).images["count"] == [12]


@pytest.mark.parametrize("size", [14, 30])
@pytest.mark.parametrize("dark", [False, True])
def test_a_scale_bar_over_the_image_is_not_counted(size, dark):
    image = Image.fromarray(noisy(np.pad(40 + 130 * NUCLEI, ((0, 80), (0, 0)), "edge")))
    draw = ImageDraw.Draw(image)
    draw.text((100, 285 - size), "200 nm", 255, ImageFont.load_default(size))
    draw.rectangle((90, 295, 210, 300), 255)
    pixels = ~np.asarray(image) if dark else np.asarray(image)
    found = segtool.count(pixels, method="otsu", objects="dark" if dark else "bright").images
    assert found["count"] == [16] and found["set_aside_lettering"] >= 3


@pytest.mark.parametrize("rods", [(Y % 60 < 30) & (X % 12 < 4), (Y % 20 < 5) & (X % 60 < 40)])
def test_rows_of_rods_are_no_lettering(rods):
    assert segtool.count(np.pad(rods, 9), **OTSU).images["set_aside"] == [0]


def test_a_dish_is_counted_without_its_rim_and_its_marks():
    found = segtool.count(dish(), roi="dish")
    assert found.images["count"] == [30] and found.images["set_aside_marks"] >= 1
    assert 205 < np.sqrt(found.images["extent"][0] / np.pi) < 223
    assert segtool.count(dish(), roi="dish", keep_debris=True).images["count"] > 30


@pytest.mark.parametrize("image", [noisy(30 + 150 * NUCLEI), np.zeros((99, 99)), np.eye(5)])
def test_a_missing_dish_is_an_error(image):
    with pytest.raises(SegtoolError, match="no Petri dish"):
        segtool.count(image, roi="dish")


@needs_shared
def test_a_real_micrograph():
    path = SHARED / "jobs" / "sem" / "particles.tif"
    assert find_data_bar(next(segtool.read(path)).pixels) == pytest.approx(
        Box(351, 0, 384, 512), abs=2
    )
    assert segtool.count(path).images["d50"] == pytest.approx([189], rel=0.1)
