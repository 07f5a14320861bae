"""A page that is turned, resized or saved as JPEG gives the same answer."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from PIL import Image

import segtool
from benchmarks.scanning import photographed
from tests.helpers import save
from tests.jobs.scanning.pages import grainy, in_color, show_through, typed
from tests.variants import CHANGES, Change, changed

SKEWED = np.asarray(Image.fromarray(typed()).rotate(3, Image.BICUBIC, fillcolor=240))
PHOTO = photographed(in_color(typed()), np.random.default_rng(1))[0]


def scanned(image, **options):
    with tempfile.TemporaryDirectory() as folder:
        (done,) = segtool.scan(save(Path(folder, "a.png"), image), Path(folder, "out"), **options)
    return done.report["pages"][0]


@settings(max_examples=10)
@given(CHANGES)
def test_a_scan_comes_upright_and_level_and_is_not_cropped(change):
    details = scanned(changed(grainy(SKEWED), change))["details"]
    assert (details["turned"], "sheet" in details) == (90 * change.turns, False)
    assert details["deskewed"] == pytest.approx(3, abs=0.15)


@settings(max_examples=10)
@given(CHANGES)
def test_a_photo_gives_its_sheet_upright(change):
    page = scanned(changed(PHOTO, change))
    assert page["details"]["turned"] == 90 * change.turns
    assert page["width"] / page["height"] == pytest.approx(640 / 520, rel=0.03)


@settings(max_examples=6)
@given(CHANGES)
def test_a_back_is_blank_and_its_front_is_not(change):
    back, front = (
        scanned(changed(page, change), drop_blank=True) for page in (show_through(), typed())
    )
    assert "blank" in back["details"] and "blank" not in front["details"]


def test_a_small_back_as_a_jpeg_is_blank():
    assert (
        "blank" in scanned(changed(show_through(), Change(0, 0.75, 75)), drop_blank=True)["details"]
    )
