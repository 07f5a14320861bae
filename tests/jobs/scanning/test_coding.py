from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter

import segtool
from benchmarks.scanning import legibility, rendered
from segtool.jobs.scanning.steps.legibility import Detail
from tests.helpers import as_bytes, save
from tests.jobs.scanning.pages import grainy, in_color, town_map, typed, with_picture


def coded(image, **options):
    (done,) = segtool.scan(save("a.png", image), "out", straighten=False, **options)
    return done.report["pages"][0], rendered("out/a.pdf", width=image.shape[1])


@pytest.mark.parametrize("page", [town_map(), with_picture(), in_color(typed(size=8))])
def test_every_page_is_legible_as_pdfium_draws_it(here, page):
    report, shown = coded(page)
    assert legibility(page, shown) >= 0.8 and not report["warnings"]
    assert report["details"]["legibility"] == pytest.approx(legibility(page, shown), abs=0.06)


@pytest.mark.parametrize("options", [{"quality": "small"}, {"color": "never"}])
def test_a_coarse_coding_says_what_it_costs(here, options):
    report, shown = coded(town_map(), **options)
    assert legibility(town_map(), shown) < 0.8
    assert "legibility" in [each["code"] for each in report["warnings"]]


@pytest.mark.parametrize("page", [town_map(), grainy(typed())])
def test_lossless_keeps_every_pixel(here, page):
    assert (coded(page, quality="lossless", pdfa=True)[1] == np.atleast_3d(page)).all()
    assert b"DCT" not in Path("out/a.pdf").read_bytes()


@settings(max_examples=8)
@given(st.floats(0, 60), st.integers(0, 9))
def test_the_measure_agrees_with_its_plain_form(noise, seed):
    page = typed()
    noisy = as_bytes(page + np.random.default_rng(seed).normal(0, noise, page.shape))
    a, b = (
        sliding_window_view(gaussian_filter(x, 0.6) - gaussian_filter(x, 2), (24, 24))[::12, ::12]
        for x in (page + 0.0, noisy + 0.0)
    )
    ab, aa, bb = (each.mean((2, 3)) for each in (a * b, a * a, b * b))
    expected = np.percentile(ab[aa > 25] / np.sqrt(aa * bb)[aa > 25], 2)
    assert Detail(page).legibility(noisy) == pytest.approx(expected, abs=0.02)


def test_no_size_makes_pdfium_resample_the_page(here):
    for height in range(640, 650):
        page = np.random.default_rng(0).integers(0, 255, (height, 844, 1), np.uint8)
        assert (coded(page[..., 0], quality="lossless")[1] == page).all()
