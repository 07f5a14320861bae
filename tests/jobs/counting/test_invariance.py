"""A sample that is turned, resized or saved as JPEG gives the same answer."""

import pytest
from hypothesis import assume, given, settings

import segtool
from benchmarks import particles, pictures
from tests.helpers import SHARED, needs_shared
from tests.variants import CHANGES, Change, changed


def answer(image, change):
    images = segtool.count(changed(image, change)).images
    return images["count"][0], images["d50"][0] / change.zoom, images["set_aside_data_bar"][0]


@pytest.mark.parametrize(
    "image",
    [particles.micrograph("narrow", 0)[0][400:], pictures.touching_nuclei()[0]],
    ids=["particles", "nuclei"],
)
@settings(max_examples=12)
@given(change=CHANGES)
def test_the_count_the_size_and_the_data_bar(image, change):
    assume(change.zoom < 2)
    assert answer(image, change) == pytest.approx(answer(image, Change()), rel=0.06)


@needs_shared
@settings(max_examples=12)
@given(CHANGES)
def test_a_real_data_bar_is_found(change):
    image = next(segtool.read(SHARED / "jobs" / "sem" / "particles.tif")).pixels
    assert answer(image, change)[2] == 1


@pytest.mark.xfail(strict=True, reason="specks of over 24 pixels pass for small particles")
def test_specks_stay_debris_at_twice_the_size():
    image = particles.micrograph("narrow", 0)[0][400:]
    assert answer(image, Change(zoom=2)) == pytest.approx(answer(image, Change()), rel=0.06)
