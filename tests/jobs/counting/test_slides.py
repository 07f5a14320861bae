"""`count` gives the same labels, rows and tallies in tiles of any size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

import segtool
from benchmarks import pictures
from segtool.errors import SegtoolError
from tests.helpers import as_bytes
from tests.pipeline.tiles.scenes import SEEDS, TILES, assert_same_rows, region, scene

OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "objects": st.sampled_from(["dark", "bright"]),
        "split": st.booleans(),
        "fill_holes": st.booleans(),
        "clear_border": st.booleans(),
        "min_size": st.integers(0, 30),
        "keep": st.just("circularity > 0.5"),
        "positive": st.sampled_from(["mean_c3 > 100", "mean_dab > 0.05"]),
        "grow": st.sampled_from([1, 4.5, 20]),
        "spots": st.just(3),
        "keep_debris": st.booleans(),
        "pixel_size": st.just("0.65x0.4um"),
    },
)


def check(image, tile, **options):
    whole, tiled = (segtool.count(image, tile_size=n, **options) for n in (None, tile))
    np.testing.assert_array_equal(tiled.labels, whole.labels)
    np.testing.assert_array_equal(tiled.cells, whole.cells)
    for name in ("objects", "images", "spots"):  # sums of stains are taken in another order
        assert_same_rows(getattr(tiled, name) or {}, getattr(whole, name) or {}, rtol=1e-12)
    assert tiled.warnings == whole.warnings
    return whole


@settings(max_examples=60)
@given(SEEDS, TILES, st.booleans(), OPTIONS)
def test_labels_rows_cells_and_spots(seed, tile, has_region, options):
    gray, rng = scene(seed), np.random.default_rng(seed)
    dots = as_bytes(rng.normal(40, 4, gray.shape) + 200 * (rng.random(gray.shape) < 0.01))
    roi = region(seed, gray.shape) if has_region else None
    check(np.dstack([gray, gray, dots]), tile, method="otsu", roi=roi, **options)


@pytest.mark.parametrize("method", ["otsu", "blobs"])
@pytest.mark.parametrize("tile", [37, 128])
def test_lettering_debris_and_a_data_bar_are_set_aside_once(method, tile):
    gray = pictures.touching_nuclei(0, (300, 400), 30)[0]
    image = Image.fromarray(as_bytes(gray * (170 / gray.max())))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(22)
    draw.rectangle((10, 10, 150, 70), fill=int(np.median(image)))
    draw.rectangle((20, 50, 140, 55), fill=255)
    draw.text((40, 20), "500 nm", 255, font)
    draw.rectangle((0, 270, 400, 300), fill=0)
    draw.text((40, 274), "HV 5 kV", 255, font)
    figures = check(np.array(image), tile, method=method).images
    assert figures["set_aside_lettering"][0] >= 5 and figures["set_aside_data_bar"][0] == 1


def test_noise_gives_no_objects_and_all_columns():
    noise = as_bytes(np.random.default_rng(0).normal(20, 5, (120, 150)))
    assert not check(noise, 50, method="otsu", grow=3, spots=1).labels.any()


def test_a_region_beside_the_image_is_an_error():
    with pytest.raises(SegtoolError, match="has no pixel"):
        segtool.count(scene(0), method="otsu", roi=(900, 900, 10, 10), tile_size=32)
