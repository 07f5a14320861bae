"""Each clause of the rule decides a case that no other clause does."""

import numpy as np
import pytest

from segtool.core.calibration import UNCALIBRATED
from segtool.core.source import Page
from segtool.jobs.counting.steps.debris import classify_debris, debris_sums
from segtool.jobs.counting.steps.labeled import Labeled

Y, X = np.indices((80, 80)) - 40


def disc(area):
    return np.hypot(Y, X) ** 2 < area / np.pi


def cross(area):
    return (np.minimum(abs(Y), abs(X)) < 2) & (np.maximum(abs(Y), abs(X)) < area / 12)


def debris_among(*odd, noise=1):
    """Whether each odd object, a shape and a contrast, is debris beside discs of 2,000 pixels."""
    objects = [*odd, *[(disc(2000), 100)] * 12]
    labels = np.hstack([shape * number for number, (shape, _) in enumerate(objects, 1)])
    gray = np.hstack([shape * contrast for shape, contrast in objects])
    gray = gray + np.random.default_rng(0).normal(50, noise, gray.shape)
    labeled = Labeled([Page(gray)], UNCALIBRATED, labels[None].astype(np.int32))
    found = classify_debris(debris_sums(labeled), labeled.total())
    assert not found[len(odd) :].any()
    return found[: len(odd)].tolist()


@pytest.mark.parametrize(
    ("shape", "contrast", "noise", "is_debris"),
    [
        pytest.param(disc(240), 55, 1, True, id="under 15% and faint"),
        pytest.param(disc(360), 55, 1, False, id="over 15% and faint"),
        pytest.param(disc(240), 75, 1, False, id="under 15%, and like the others"),
        pytest.param(cross(240), 100, 1, True, id="under 15% and ragged"),
        pytest.param(cross(400), 100, 1, False, id="over 15% and ragged"),
        pytest.param(disc(800), 25, 20, True, id="a faint patch of a rough background"),
        pytest.param(disc(800), 25, 5, False, id="a dim object on a calm background"),
        pytest.param(disc(1300), 25, 20, False, id="a large dim object"),
        pytest.param(disc(800), 45, 30, False, id="a less dim object"),
        pytest.param(disc(19), 100, 1, True, id="a speck"),
        pytest.param(disc(40), 100, 1, False, id="more than a speck"),
    ],
)
def test_one_odd_object(shape, contrast, noise, is_debris):
    assert debris_among((shape, contrast), noise=noise) == [is_debris]


def test_a_few_strays_go_with_the_specks_and_a_population_stays():
    specks, stray = [(disc(12), 100)] * 12, (disc(60), 100)
    assert all(debris_among(*specks, stray, stray))
    assert not any(debris_among(*specks, *[stray] * 10)[12:])
    assert not debris_among(*specks, (disc(140), 100))[-1]


def test_thousands_of_specks_do_not_pass_for_the_typical_object():
    assert all(debris_among(*[(cross(20), 30)] * 200))
