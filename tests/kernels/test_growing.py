import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from segtool.kernels.growing import nearest_labels, propagate


def seeds(seed, depth):
    rng = np.random.default_rng(seed)
    labels = np.zeros((depth, 14, 17), np.int32)
    labels.flat[rng.choice(labels.size, 5, replace=False)] = range(1, 6)
    return labels


@given(st.integers(0, 999), st.integers(1, 6), st.sampled_from([1, 2.5]), st.floats(1.1, 30))
def test_nearest_labels_agree_with_scipy(seed, depth, z_spacing, reach):
    labels, spacing = seeds(seed, depth), (z_spacing, 0.75, 1)
    nearest, squared = nearest_labels(labels, spacing, reach)
    each = np.array([ndimage.distance_transform_edt(labels != n, spacing) for n in range(1, 6)])
    assert np.array_equal(nearest > 0, each.min(0) <= reach)
    own = np.take_along_axis(each, nearest[None] - 1, 0)[0]
    np.testing.assert_allclose(own[nearest > 0], each.min(0)[nearest > 0], rtol=1e-6)
    np.testing.assert_allclose(squared[nearest > 0], own[nearest > 0] ** 2, rtol=1e-5)


@given(st.integers(0, 999))
def test_propagation_reaches_all_that_touches_a_seed(seed):
    labels, rng = seeds(seed, 1), np.random.default_rng(seed)
    allowed = (rng.random(labels.shape) > 0.6) | (labels > 0)
    grown = propagate(labels, allowed, rng.random(labels.shape), (1, 1, 1), 0.1)
    reached = ndimage.binary_propagation(labels > 0, np.ones((3, 3, 3)), allowed)
    assert np.array_equal(grown > 0, reached)
    assert np.array_equal(grown[labels > 0], labels[labels > 0])
