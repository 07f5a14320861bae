"""A close choice of the kind or the polarity gets a warning, if it matters to the mask."""

import numpy as np
import pytest

import segtool
from benchmarks import pictures
from segtool.methods.automatic import steps
from segtool.methods.automatic.choice import choose, runner_up
from tests.helpers import SHARED, needs_shared

TORN = np.array([[0.02, 0.02], [0.52, 0.44]])  # by document or blobs, and dark or bright
EITHER_KIND = np.array([[0.6, 0.01], [0.38, 0.01]])


@pytest.mark.parametrize(
    ("probabilities", "method", "objects", "wanted"),
    [
        (TORN, "auto", None, ("blobs", "bright")),
        (TORN, "document", None, ("document", "bright")),
        (TORN, "auto", "dark", None),
        (TORN, "blobs", "bright", None),
        (EITHER_KIND, "auto", None, ("blobs", "dark")),
        (EITHER_KIND, "auto", "bright", ("blobs", "bright")),
        (EITHER_KIND, "blobs", None, None),
        (np.array([[0.85, 0.05], [0.05, 0.05]]), "auto", None, None),
    ],
)
def test_the_runner_up_keeps_what_the_user_fixed(probabilities, method, objects, wanted):
    found = runner_up(probabilities, method, objects, choose(probabilities, method, objects))
    assert (found and found[:2]) == wanted


def test_a_close_choice_that_changes_the_mask_names_the_other_command(monkeypatch):
    monkeypatch.setattr(steps, "class_probabilities", lambda _: TORN)
    # Bright and dark discs on gray: the gray joins whichever are not the objects.
    y, x = np.indices((200, 200))
    discs = (np.hypot(y % 50 - 25, x % 50 - 25) < 10) * np.where((y // 50 + x // 50) % 2, 90, -90)
    image = (128 + discs + np.random.default_rng(0).normal(0, 3, y.shape)).astype(np.uint8)
    result, told = segtool.segment(image), segtool.segment(image, "blobs", objects="dark")
    (warning,) = result.warnings
    assert warning["code"] == "uncertain"
    assert "`segtool blobs --objects bright`" in warning["message"]
    assert (result.mask == told.mask).all() and not told.warnings


def test_a_close_choice_that_hardly_matters_is_silent(monkeypatch):
    monkeypatch.setattr(steps, "class_probabilities", lambda _: EITHER_KIND)
    assert not segtool.segment(pictures.shadowed_page()[0]).warnings


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "7a48f5b4d5",
        pytest.param(
            "8f9db31734", marks=pytest.mark.xfail(strict=True, reason="it gets the wrong polarity")
        ),
        pytest.param(
            "c36b04376a", marks=pytest.mark.xfail(strict=True, reason="it is taken for a page")
        ),
    ],
)
def test_fibers_that_fill_the_image_are_right(name):
    image, truth = (
        next(segtool.read(next((SHARED / "data/objects/emps" / part).glob(f"{name}.*")))).pixels
        for part in ("images", "truth")
    )
    result = segtool.segment(image)
    assert segtool.evaluate(result.foreground, truth, "bright").f_measure > 85
