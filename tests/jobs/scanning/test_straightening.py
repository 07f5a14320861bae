import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from benchmarks import pictures
from benchmarks.scanning import photographed
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.steps import straightening
from segtool.jobs.scanning.steps.quadrilaterals import enclosing_quadrilateral, filled_outline
from segtool.jobs.scanning.steps.straightening import straighten
from segtool.methods.diagnostics import Diagnostics
from segtool.settings.configure import configure
from tests.jobs.scanning.pages import (
    PROSE,
    grainy,
    in_color,
    open_book,
    two_sheets,
    typed,
    with_picture,
)


def leaves(image, **options):
    config, diagnostics = configure(None, options, kind=ScanConfig), Diagnostics()
    made = list(straighten(np.atleast_3d(np.array(image)), config, False, diagnostics))
    return made, [each["code"] for each in diagnostics.warnings]


def straightened(image, **options):
    (leaf,) = leaves(image, **options)[0]
    return leaf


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


@given(st.lists(st.integers(-25, 25), min_size=8, max_size=8))
def test_a_quadrilateral_is_recovered_from_its_pixels(moves):
    corners = np.array([[40, 40], [180, 40], [180, 180], [40, 180]]) + np.reshape(moves, (4, 2))
    mask = filled_outline(corners + 0.0, (224, 224))
    found = filled_outline(enclosing_quadrilateral(mask), mask.shape)
    assert (found & mask).sum() / (found | mask).sum() > 0.95


@pytest.mark.parametrize("step", [1, -1])
def test_every_sheet_becomes_a_page_in_reading_order(step):
    made, _ = leaves(two_sheets(), right_to_left=step < 0)
    assert [leaf.page.image.shape[1] for leaf in made[::step]] == pytest.approx([640, 230], abs=8)


def test_a_photo_with_no_sheet_keeps_its_pixels_and_gets_a_warning():
    desk = photographed(in_color(typed()), np.random.default_rng(0))[0][:90].repeat(7, 0).copy()
    desk[:, :60] //= 6
    ((page, _),), warnings = leaves(desk, deskew=False)
    assert np.array_equal(page.image, desk) and "no-sheet" in warnings


@pytest.mark.parametrize("fold", [0.5, 0])
def test_an_open_book_is_split_and_each_page_is_made_level(fold):
    made, warnings = leaves(open_book(fold, (2, -1.5)), split_pages=True)
    assert [leaf.details["deskewed"] for leaf in made] == pytest.approx([2, -1.5], abs=0.15)
    assert np.array(made[0].details["gutter"])[:, 0] == pytest.approx(640, abs=15)
    assert not warnings


def test_a_wide_page_is_not_cut_through_its_lines():
    page = typed([line + " " + line for line in PROSE * 2], shape=(520, 1200))
    made, warnings = leaves(page, split_pages=True)
    assert (len(made), warnings) == (1, ["not-split"])


def test_the_stripes_of_a_picture_do_not_tilt_a_page():
    page, (y, x) = typed(PROSE[:1], shape=(800, 640)).copy(), np.indices((450, 480))
    page[150:600, 80:560] = 130 + 25 * np.sin(x / 40) - 90 * ((y - x / 15) % 22 < 4)
    assert straightened(page).details["deskewed"] == 0


def test_level_rules_outweigh_a_slanting_note():
    note = Image.fromarray(typed(PROSE[:2], shape=(800, 700))).rotate(
        2, Image.BICUBIC, fillcolor=240
    )
    page = np.array(note)
    page[200:761:80, 30:670] = page[200:761, 30:671:160] = 20
    assert straightened(page).details["deskewed"] == 0


def test_each_step_can_be_overruled():
    slanted = np.asarray(Image.fromarray(typed()).rotate(183, Image.BICUBIC, fillcolor=240))
    assert straightened(slanted, deskew=False).details == {"turned": 180, "deskewed": 0}
    assert straightened(slanted, rotate=0).details["turned"] == 0
    page = straightened(typed(), rotate=90, straighten=False).page
    assert np.array_equal(page.image[..., 0], np.rot90(typed(), -1))
    assert "sheet" not in straightened(two_sheets(), crop=False).details


def test_only_a_plainly_upright_page_is_judged_by_a_sample(monkeypatch):
    sizes, poses = [], straightening.Poses
    monkeypatch.setattr(straightening, "Poses", lambda p: sizes.append(len(p)) or poses(p))
    page = np.tile(typed(), (2, 2))
    assert [straightened(np.rot90(page, n)).details["turned"] for n in (0, 2)] == [0, 180]
    assert sizes == [16, 16, 80]
