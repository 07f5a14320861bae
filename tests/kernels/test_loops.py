"""The shared loops, against SciPy and NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from benchmarks import pictures
from benchmarks.timing import tiled
from segtool.kernels import formulas, morphology, smoothing, stencil
from segtool.kernels.bands import thread_allowance
from segtool.kernels.components import Components
from segtool.kernels.histogram import histogram, joint_histogram
from segtool.kernels.window import box_mean
from segtool.methods import METHODS
from tests.helpers import segment

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=14)
IMAGES = arrays(np.uint8, SHAPES, fill=st.nothing())
ANY_DEPTH = IMAGES | arrays(np.uint16, SHAPES, fill=st.nothing())
WIDTHS = st.sampled_from([1, 3, 5, 9, 31, 301])


def windows(image, width):
    padded = np.pad(image, width // 2, mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, (width, width))


@given(IMAGES)
def test_neighborhoods(image):
    nine = windows(image.astype(int), 3).reshape(*image.shape, 9)
    eight = np.sort(np.delete(nine, 4, axis=2))
    assert (stencil.median8(image) == (eight[..., 3] + eight[..., 4] + 1) // 2).all()
    assert (stencil.median(image) == np.median(nine, axis=2)).all()
    assert (
        stencil.corner_mean(image) == np.floor(nine[..., [0, 2, 6, 8]].mean(axis=2) + 0.5)
    ).all()


@given(ANY_DEPTH, WIDTHS)
def test_window_mean_and_deviation(image, width):
    views = windows(image, width)
    assert (box_mean(image, width) == np.floor(views.mean(axis=(2, 3)) + 0.5)).all()
    assert np.allclose(formulas.deviation(image, width), views.std(axis=(2, 3)), rtol=1e-5)


@given(IMAGES, WIDTHS)
def test_window_over_some_pixels(image, width):
    only = image % 3 > 0
    counts, sums = (windows(a, width).sum(axis=(2, 3)) for a in (only, image * only))
    assert (box_mean(image, width, only=only) == np.floor(sums / np.maximum(counts, 1) + 0.5)).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("width", [181, 183, 259, 2901, 2903, 32767])
def test_wide_windows_neither_overflow_nor_invent_variance(dtype, width):
    white = np.full((5, 7), np.iinfo(dtype).max, dtype)
    assert (box_mean(white, width) == white).all()
    assert not formulas.deviation(white, width).any()


@given(ANY_DEPTH, WIDTHS)
def test_morphology(image, width):
    assert (
        morphology.erode(image, width) == ndimage.minimum_filter(image, width, mode="nearest")
    ).all()
    assert (
        morphology.dilate(image, width) == ndimage.maximum_filter(image, width, mode="nearest")
    ).all()


@given(IMAGES, st.booleans(), st.booleans())
def test_components(image, diagonal, value):
    mask = image % 2 == 0
    labels, count = ndimage.label(mask == value, np.ones((3, 3)) if diagonal else None)
    parts = Components(mask, diagonal, value)
    assert parts.areas().tolist() == np.bincount(labels.ravel(), minlength=1)[1:].tolist()
    assert parts.counts(image > 99).tolist() == [
        (image[labels == n + 1] > 99).sum() for n in range(count)
    ]
    is_odd = np.arange(count) % 2 == 0
    assert (parts.paint(is_odd) == (labels % 2 == 1)).all()
    assert (parts.only(is_odd).label_image() == labels % 2 * (labels + 1) // 2).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(3, 5), (701, 603)])
def test_histogram(dtype, shape):
    levels = np.iinfo(dtype).max + 1
    image = np.random.default_rng(0).integers(0, levels, shape, dtype)
    assert (histogram(image) == np.bincount(image.ravel(), minlength=levels)).all()
    assert (histogram(image, image > 99) == np.bincount(image[image > 99], minlength=levels)).all()


@given(IMAGES)
def test_joint_histogram(f):
    g = f[::-1].copy()
    for valid in (None, f % 2 == 0):
        codes = (f.astype(int) * 256 + g)[... if valid is None else valid]
        assert (
            joint_histogram(f, g, valid).ravel() == np.bincount(codes.ravel(), minlength=65536)
        ).all()


@pytest.mark.parametrize("sigma", [0.6, 3, 9])
def test_blur(sigma):
    image = pictures.shadowed_page()[0]
    difference = smoothing.blur(image, sigma) - ndimage.gaussian_filter(
        image.astype(float), sigma, mode="nearest"
    )
    assert np.abs(difference)[30:-30, 30:-30].max() < 1.3


@pytest.mark.parametrize("method", METHODS)
def test_threads_do_not_change_the_result(method):
    page = tiled(pictures.stained_print()[0], (1751, 1733))
    results = []
    for threads in (1, 3):
        with thread_allowance(lambda threads=threads: threads):
            results.append(segment(page, method))
    assert (results[0].mask == results[1].mask).all()
    assert (results[0].threshold, results[0].details) == (results[1].threshold, results[1].details)
