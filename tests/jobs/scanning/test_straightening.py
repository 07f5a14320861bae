import numpy as np
import pytest
from PIL import Image

from benchmarks import pictures
from benchmarks.scanning import photographed
from segtool.jobs.scanning.steps.straightening import straighten
from segtool.methods.diagnostics import Diagnostics
from tests.jobs.scanning.pages import grainy, in_color, typed, with_picture


def straightened(image):
    diagnostics = Diagnostics()
    return straighten(np.atleast_3d(np.array(image)), True, diagnostics), diagnostics.details


@pytest.mark.parametrize("turns", range(4))
def test_pages_come_out_upright(turns):
    page, details = straightened(np.rot90(typed(), turns))
    assert details == {"turned": 90 * turns, "deskewed": 0}
    assert np.array_equal(page.image[..., 0], typed())


@pytest.mark.parametrize("make", [pictures.nuclei, pictures.uneven_grains, pictures.target])
def test_what_has_no_writing_is_not_turned(make):
    image = make()[0]
    assert straightened((image / image.max() * 255).astype(np.uint8))[1]["turned"] == 0


@pytest.mark.parametrize("angle", [-9.7, -2.3, 0.4, 6.1])
def test_skew_is_found_and_the_matrix_follows_the_pixels(angle):
    page = typed().copy()
    page[8:14, 8:14] = 0
    image = np.asarray(Image.fromarray(page).rotate(angle + 90, Image.BICUBIC, True, fillcolor=240))
    flat, details = straightened(image)
    assert (details["turned"], details["deskewed"]) == (90, pytest.approx(angle, abs=0.1))
    y, x = np.nonzero(flat.image[..., 0] < 60)
    x, y, _ = (flat.matrix @ [x + 0.5, y + 0.5, np.ones(x.size)]).astype(int)
    assert (image[y, x] < 160).mean() > 0.98


def test_deskewing_keeps_what_is_in_the_corners():
    page = np.array(Image.fromarray(typed()).rotate(5, Image.BICUBIC, fillcolor=240))
    corners = np.ix_(np.r_[2:12, -12:-2], np.r_[2:12, -12:-2])
    page[corners] = 0
    assert np.count_nonzero(straightened(page)[0].image < 8) > 300


def test_black_borders_go_and_a_banner_stays():
    page = typed().copy()
    page[:, :22] = page[-15:] = 10
    assert np.array_equal(straightened(page)[0].image[..., 0], typed())
    page = np.vstack([265 - typed(shape=(90, 640))[35:78].astype(int), typed()]).astype(np.uint8)
    assert np.array_equal(straightened(page)[0].image[..., 0], page)


def test_text_in_a_deep_shadow_is_no_border():
    page = (typed() * np.where(np.arange(640) < 95, 0.25, 1)).astype(np.uint8)
    assert np.array_equal(straightened(page)[0].image[..., 0], page)


@pytest.mark.parametrize("seed", range(4))
def test_a_photo_is_cropped_rectified_and_evenly_lit(seed):
    photo, corners = photographed(
        with_picture() if seed % 2 else in_color(typed()), np.random.default_rng(seed)
    )
    flat, details = straightened(photo)
    assert np.abs(details["sheet"] - corners).max() < 4
    assert flat.image.shape[1] / flat.image.shape[0] == pytest.approx(640 / 520, rel=0.02)
    assert np.percentile(flat.image[10:35, 10:-10], 2) > 235


@pytest.mark.parametrize("turns", range(4))
def test_a_dark_banner_is_not_taken_for_the_desk(turns):
    page = np.rot90(in_color(pictures.office_page()[0]), turns).copy()
    photo = photographed(page, np.random.default_rng(3))[0]
    height, width = straightened(photo)[0].image.shape[:2]
    assert height / width == pytest.approx(600 / 900, rel=0.06)


def test_a_bright_box_on_a_dark_page_is_no_sheet():
    page = np.vstack(
        [255 - typed(shape=(200, 640)), np.pad(typed()[40:300, 40:600], 40, constant_values=15)]
    )
    assert "sheet" not in straightened(grainy(page))[1]
