"""Cleaning, splitting and measuring give the same labels and rows in tiles of any size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import segtool
from benchmarks import pictures
from segtool.kernels.corners import find_corners, link_corners
from segtool.kernels.tracing import trace_rings
from segtool.pipeline.tiles import huge, labeling, objects, tracing
from tests.pipeline.tiles.scenes import (
    DEPTHS,
    SEEDS,
    TILES,
    assert_same,
    assert_same_rows,
    region,
    scene,
)

STEPS = st.fixed_dictionaries(
    {},
    optional={
        "despeckle": st.integers(2, 40),
        "fill_holes": st.booleans(),
        "clear_border": st.booleans(),
        "split": st.booleans(),
        "min_size": st.integers(0, 30),
        "max_size": st.integers(30, 900),
        "objects": st.sampled_from(["dark", "bright"]),
        "invert": st.booleans(),
        "pixel_size": st.just("0.65x0.4um"),
    },
)


@settings(max_examples=100)
@given(SEEDS, TILES, st.sampled_from(list(DEPTHS)), st.booleans(), STEPS)
def test_masks_labels_and_rows(seed, tile, depth, has_region, options):
    image = scene(seed, depth)
    options |= {"measure": True, "roi": region(seed, image.shape) if has_region else None}
    image = np.dstack([image, image, image[::-1]]) if seed % 3 == 0 else image
    whole, tiled = (segtool.segment(image, "otsu", tile_size=n, **options) for n in (None, tile))
    assert_same(tiled, whole)


@given(SEEDS, TILES)
def test_labels_of_noise_are_scipys(seed, tile):
    mask = np.random.default_rng(seed).random((97, 120)) < 0.42
    found = segtool.segment(mask, "otsu", objects="bright", labels=True, tile_size=tile)
    np.testing.assert_array_equal(found.labels, ndimage.label(mask, np.ones((3, 3)))[0])


@pytest.fixture
def all_huge(monkeypatch):
    """An object of more than 20 pixels across is too large to read whole."""
    monkeypatch.setattr(objects, "REACH", 20)
    monkeypatch.setattr(objects, "LARGEST_WINDOW", 100)
    monkeypatch.setattr(huge, "_BLOCK", 23)
    monkeypatch.setattr(huge, "_EVERY", 8)
    monkeypatch.setattr(tracing, "_BLOCK", 19)


@settings(max_examples=20)
@given(SEEDS, TILES, st.sampled_from(["8 bits", "floats"]))
def test_a_huge_object_is_measured_in_parts(all_huge, seed, tile, depth):
    image = scene(seed, depth)
    options = {"method": "otsu", "objects": "bright", "split": False, "pixel_size": "2x3um"}
    options |= {"roi": region(seed, image.shape) if seed % 2 else None}
    color = np.dstack([image, image, image[::-1]])
    whole, tiled = (segtool.count(color, tile_size=n, **options) for n in (None, tile))
    assert_same_rows(tiled.objects, whole.objects, rtol=1e-7)


@given(SEEDS, st.booleans())
def test_corners_link_up_to_the_traced_rings(seed, diagonal):
    mask = np.random.default_rng(seed).random((17, 23)) < 0.6
    linked = link_corners(find_corners(np.pad(mask, 1), diagonal))
    for ours, traced in zip(linked, trace_rings(mask, diagonal), strict=True):
        np.testing.assert_array_equal(ours, traced)


def test_a_clump_beyond_the_window_loses_no_pixel_and_hardly_an_object(monkeypatch):
    monkeypatch.setattr(labeling, "REACH", 40)
    y, x = np.ogrid[:300, :400]
    sheet = np.hypot(y % 23 - 11, x % 23 - 11) < 12
    options = {"objects": "bright", "split": True}
    whole, tiled = (segtool.segment(sheet, "otsu", tile_size=n, **options) for n in (None, 64))
    np.testing.assert_array_equal(tiled.labels > 0, sheet)
    assert whole.labels.max() > 200
    assert tiled.labels.max() == pytest.approx(whole.labels.max(), rel=0.01)


@settings(max_examples=4)
@given(SEEDS, st.integers(40, 200))
def test_a_network_sees_a_small_image_whole(seed, tile):
    image = pictures.touching_nuclei(seed, (256, 300), 40)[0]
    assert_same(
        *(segtool.segment(image, split=True, measure=True, tile_size=n) for n in (tile, None))
    )
