"""Resampling, against Pillow's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from segtool.kernels.smoothing import stretch
from segtool.kernels.warping import warp


@given(st.sampled_from([1, 3]), st.tuples(*[st.integers(1, 40)] * 2), st.integers(0, 999))
def test_it_is_within_one_level_of_pillow(channels, shape, seed):
    rng = np.random.default_rng(seed)
    image, outside = (rng.integers(0, 256, (*each, channels), np.uint8) for each in (shape, ()))
    matrix = np.eye(3) + rng.normal(size=(3, 3)) * [[0.3, 0.3, 3], [0.3, 0.3, 3], [2e-3, 2e-3, 0]]
    expected = Image.fromarray(image if channels == 3 else image[..., 0]).transform(
        (37, 29),
        Image.Transform.PERSPECTIVE,
        matrix.ravel()[:8].tolist(),
        Image.Resampling.BICUBIC,
        fillcolor=tuple(outside.tolist()),
    )
    # Pillow rounds down.
    errors = warp(image, matrix, (29, 37), outside).astype(int) - np.atleast_3d(expected)
    assert set(errors.flat) <= {0, 1}


def test_the_identity_changes_nothing():
    image = np.random.default_rng(0).integers(0, 256, (9, 7, 3), np.uint8)
    assert (warp(image, np.eye(3), (9, 7), np.zeros(3, np.uint8)) == image).all()


@given(st.tuples(*[st.integers(1, 20)] * 2), st.tuples(*[st.integers(0, 50)] * 2))
def test_stretching_is_within_one_level_of_pillow(shape, more):
    small = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    height, width = np.add(shape, more).tolist()
    expected = Image.fromarray(small).resize((width, height), Image.Resampling.BILINEAR)
    assert np.abs(stretch(small, (height, width)).astype(int) - np.asarray(expected)).max() <= 1
