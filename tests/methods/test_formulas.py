"""Every exact method against a plain, brute-force form of its formula."""

from fractions import Fraction
from itertools import combinations, product
from math import isqrt, log

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

import segtool
from segtool.kernels import otsu2d, stencil
from tests.helpers import PAGE, codes


def images(top):
    pictures = arrays(np.uint8, (6, 7), elements=st.integers(0, top), fill=st.nothing())
    return pictures.filter(lambda image: len(np.unique(image)) > 2)


def first_best(scores):
    best = max(scores.values())
    return min(key for key, score in scores.items() if score >= best - 1e-12 * abs(best))


def x_log_mean(values):
    return values.sum() * log(values.mean()) if values.any() else 0


def entropy(values):
    fractions = np.unique(values, return_counts=True)[1] / len(values)
    return -(fractions * np.log(fractions)).sum()


def fit_error(classes, floor):
    everything = np.concatenate(classes)
    total = 0
    for part in classes:
        spread = np.atleast_2d(np.cov(part.T, bias=True)) + floor * np.diag(
            np.atleast_1d(everything.var(axis=0))
        )
        determinant, fraction = np.linalg.det(spread), len(part) / len(everything)
        total += fraction * (log(determinant) / 2 - log(fraction)) if determinant > 1e-9 else np.inf
    return total


def scatter(classes, everything):
    """Eq. 5 of Zhang et al., in exact fractions."""

    def mean(points):
        return np.array(
            [Fraction(int(total), len(points)) for total in np.atleast_1d(points.sum(axis=0))]
        )

    return sum(len(part) * ((mean(part) - mean(everything)) ** 2).sum() for part in classes) / len(
        everything
    )


CRITERIA = {
    "otsu": lambda *classes: scatter(classes, np.concatenate(classes)),
    "cross-entropy": lambda low, high: x_log_mean(low) + x_log_mean(high),
    "min-error": lambda *classes: -fit_error(classes, 0.1),
    "max-entropy": lambda low, high: entropy(low) + entropy(high),
}


def best_level(values, criterion):
    return first_best(
        {t: criterion(values[values <= t], values[values > t]) for t in np.unique(values)[:-1]}
    )


@pytest.mark.parametrize("method", CRITERIA)
@given(image=images(255) | images(5))
def test_one_dimension(method, image):
    result, level = (
        segtool.segment(image, method),
        best_level(image.ravel().astype(int), CRITERIA[method]),
    )
    assert result.threshold == {"gray": level}
    assert (result.mask == (image > level)).all()


def test_no_variance_floor_is_the_textbook_criterion():
    level = best_level(PAGE.ravel().astype(int), lambda *classes: -fit_error(classes, 0))
    assert segtool.segment(PAGE, "min-error", variance_floor=0).threshold == {"gray": level}


def test_cross_entropy_shifts_negative_data_to_zero():
    shifted = PAGE - PAGE.min()
    level = segtool.segment(shifted, "li").threshold["gray"]
    assert segtool.segment(shifted.astype(np.int16) - 300, "li").threshold == {"gray": level - 300}


@given(images(30), st.integers(2, 4))
def test_multi_otsu(image, classes):
    values = image.ravel().astype(int)
    assume(len(np.unique(values)) >= classes)

    def score(levels):
        numbers = np.searchsorted(levels, values)
        return sum(values[numbers == n].sum() ** 2 / (numbers == n).sum() for n in range(classes))

    levels = segtool.segment(image, "multi-otsu", classes=classes).details["levels"]
    assert score(levels) == pytest.approx(
        max(map(score, combinations(np.unique(values)[:-1], classes - 1))), rel=1e-12
    )


def test_ght():
    values = PAGE.ravel().astype(float)
    nu, kappa = (2**power * values.size / 1.3e6 for power in (29.5, 22.25))

    def side(part, omega):
        pixels, fraction, squares = part.size, part.size / values.size, part.var() * part.size
        variance = (fraction * nu * 2**6.25 + squares) / (fraction * nu + pixels)
        return (
            -squares / variance
            - pixels * log(variance)
            + 2 * (pixels + kappa * omega) * log(pixels)
        )

    level = best_level(values, lambda low, high: side(low, 2**-3.25) + side(high, 1 - 2**-3.25))
    assert segtool.segment(PAGE, "ght").threshold == {"gray": level}


@given(arrays(np.int64, (8, 8), elements=st.sampled_from([0, 0, 0, 1, 1, 7, 10**9])), st.booleans())
def test_the_three_searches_agree_with_each_other_and_the_formula(joint, mirrored):
    joint = joint + joint[::-1, ::-1] if mirrored else joint  # symmetry makes exact ties
    assume(joint.any())
    i, j = np.indices(joint.shape)

    def spread(part):
        mass, whole = int(joint[part].sum()), int(joint.sum())
        gaps = (
            Fraction(int((joint * a)[part].sum()), mass) - Fraction(int((joint * a).sum()), whole)
            for a in (i, j)
        )
        return mass * sum(gap**2 for gap in gaps) / whole

    classes = {(t, s): ((i <= t) & (j <= s), (i > t) & (j > s)) for t, s in np.ndindex(8, 8)}
    scores = {
        pair: sum(map(spread, parts))
        for pair, parts in classes.items()
        if all(joint[p].any() for p in parts)
    }
    found = {
        search(joint)[:2]
        for search in (otsu2d.fast_search, otsu2d.recursive_search, otsu2d.exhaustive_search)
    }
    assert len(found) == 1
    if scores and joint.max() < 10**9:
        assert found == {first_best(scores)}
    elif scores:
        assert scores[found.pop()] >= max(scores.values()) * (1 - 1e-6)
    else:
        assert found == {(-1, -1)}


def test_the_three_searches_on_a_full_size_histogram():
    fast, *others = (
        segtool.segment(PAGE, "otsu2d", search=s) for s in ("fast", "recursive", "exhaustive")
    )
    assert all(other.threshold == fast.threshold for other in others)
    assert all(other.details["candidates"] > fast.details["candidates"] for other in others)


def points_of(image):
    g = np.floor(ndimage.uniform_filter(image.astype(float), 3, mode="nearest") + 0.5)
    return np.stack([image.ravel(), g.ravel()], axis=1).astype(int)


@pytest.mark.parametrize("method", ["otsu2d", "otsu2d-approx", "min-error2d"])
@given(image=images(9))
def test_pairs(method, image):
    points, scores = points_of(image), {}
    for pair in product(range(10), repeat=2):
        one = (points <= pair).all(axis=1)
        two = (points > pair).all(axis=1) if method == "otsu2d" else ~one
        if one.any() and two.any():
            classes = points[one], points[two]
            scores[pair] = (
                -fit_error(classes, 0.1) if method == "min-error2d" else scatter(classes, points)
            )
    result = segtool.segment(image, method, neighborhood="mean")
    if scores and max(scores.values()) > -np.inf:
        assert tuple(result.threshold.values()) == first_best(scores)
    else:
        assert codes(result) == ["fallback"]


@pytest.mark.parametrize("undecided", ["nearest", "black", "white"])
def test_pixels_in_neither_class(undecided):
    image = np.random.default_rng(0).integers(0, 256, (40, 40), np.uint8)
    result, g = segtool.segment(image, "otsu2d", undecided=undecided), stencil.median8(image)
    t, s = result.threshold.values()
    one, two = (image <= t) & (g <= s), (image > t) & (g > s)
    rest = (
        abs(g - g[two].mean()) < abs(g - g[one].mean())
        if undecided == "nearest"
        else undecided == "white"
    )
    assert (result.mask == two | (~one & rest)).all()


@pytest.mark.parametrize("method", ["otsu2d-line", "cross-entropy2d"])
@given(image=images(255))
def test_lines(method, image):
    points = points_of(image)
    sums, scores = points.sum(axis=1), {}
    for k in np.unique(sums)[:-1]:
        classes = points[sums <= k], points[sums > k]
        entropies = (x_log_mean(part[:, axis]) for part in classes for axis in (0, 1))
        scores[k] = scatter(classes, points) if method == "otsu2d-line" else sum(entropies)
    result = segtool.segment(image, method, neighborhood="mean")
    assert result.threshold == {"sum": first_best(scores)}
    assert (result.mask.ravel() == (sums > first_best(scores))).all()


@pytest.mark.parametrize(
    ("method", "criterion"), [("otsu3d", "otsu"), ("min-error3d", "min-error")]
)
@given(image=images(255))
def test_three_dimensions(method, criterion, image):
    f = image.astype(int)
    g = (ndimage.correlate(f, np.outer([1, 2, 1], [1, 2, 1]), mode="nearest") + 8) // 16
    projection = []
    for triple in np.dstack([f, g, ndimage.median_filter(f, 3, mode="nearest")]).reshape(-1, 3):
        total = triple.sum()
        for odd, a, b in (triple, np.roll(triple, 1), np.roll(triple, 2)):
            if min(abs(odd - a), abs(odd - b)) > abs(a - b):
                total = a + b + (a + b + 1) // 2
        projection.append(isqrt(total**2 // 3))
    projection = np.array(projection)
    assume(np.ptp(projection))
    result, level = segtool.segment(image, method), best_level(projection, CRITERIA[criterion])
    assert result.threshold == {"projection": level}
    assert (result.mask.ravel() == (projection > level)).all()


def test_bimodal_is_midway_between_the_peaks():
    counts = {40: 5, 41: 30, 42: 9, 150: 20, 151: 60, 152: 70, 153: 8}
    image = np.repeat(list(counts), list(counts.values())).astype(np.uint8)[None]
    result = segtool.segment(image, "bimodal")
    assert (result.threshold, result.details["peaks"]) == ({"gray": 96}, [41, 152])
