"""Means and maxima of neighboring cells, against SciPy and NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from segtool.kernels import stencil
from segtool.kernels.extents import label_areas
from segtool.kernels.window import box_mean
from segtool.methods.statistics import grids

GRIDS = st.builds(
    lambda shape, seed: np.random.default_rng(seed).integers(0, 256, shape, np.uint8),
    st.tuples(*[st.integers(1, 40)] * 2),
    st.integers(0, 99),
)


@given(GRIDS, st.sampled_from([1, 3, 7, 55]))
def test_the_uniform_filter_is_scipys(grid, width):
    expected = ndimage.uniform_filter(grid.astype(float), width, mode="nearest")
    assert np.allclose(grids.uniform_filter(grid, width), expected, atol=1e-4)


@given(GRIDS, st.integers(1, 12), st.booleans())
def test_each_pooled_cell_is_the_mean_or_the_maximum_of_its_part(grid, side, greatest):
    def part(number, size):
        start = number * size // side
        return slice(start, max((number + 1) * size // side, start + 1))

    pooled, combine = grids.adaptive_pool(grid, side, greatest), np.max if greatest else np.mean
    for cell in np.ndindex(side, side):
        assert np.isclose(pooled[cell], combine(grid[*map(part, cell, grid.shape)]))


@given(GRIDS)
def test_the_mean_of_nine_pixels_is_that_of_the_sliding_window(image):
    assert (stencil.mean(image) == box_mean(image, 3)).all()


@given(GRIDS)
def test_the_areas_of_labels_are_numpys(labels):
    assert label_areas(labels.T).tolist() == np.bincount(labels.ravel()).tolist()
