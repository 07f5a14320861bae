"""A formula gives the same bits in tiles of any size as on the whole image."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import segtool
from segtool.methods import METHODS
from segtool.pipeline.tiles import windows
from tests.helpers import as_bytes, codes, segment
from tests.pipeline.tiles.scenes import DEPTHS, SEEDS, TILES, assert_same, region, scene

EXACT = [name for name, each in METHODS.items() if each.tiles and each.is_formula]


def check(image, method, tile, **options):
    whole = segment(image, method, **options)
    assert_same(segment(image, method, tile_size=tile, **options), whole)
    return whole


def test_only_four_formulas_need_the_whole_image():
    left_out = {name for name, each in METHODS.items() if not each.tiles}
    assert left_out == {"water-flow", "gray-wave", "fuzzy-c-means", "wellner"}


@pytest.mark.parametrize("method", EXACT)
@settings(max_examples=8)
@given(SEEDS, TILES, st.sampled_from(list(DEPTHS)), st.booleans(), st.booleans(), st.data())
def test_every_formula(method, seed, tile, depth, has_region, is_bright, data):
    image, options = scene(seed, depth), {"objects": "bright" if is_bright else "dark"}
    if has_region:
        options["roi"] = region(seed, image.shape)
    for option in METHODS[method].options:
        if option.name == "neighborhood":
            options[option.name] = data.draw(st.sampled_from(option.choices))
        elif option.name == "window" and options.get("neighborhood", "mean") == "mean":
            options[option.name] = data.draw(st.sampled_from([None, 3, 9, 41, 65]))
    check(image, method, tile, **options)


@given(SEEDS, TILES, st.sampled_from(["otsu", "otsu2d", "bernsen"]), st.sampled_from(list(DEPTHS)))
def test_ignored_and_missing_pixels(seed, tile, method, depth):
    image, rng = scene(seed, depth), np.random.default_rng(seed)
    if image.dtype.kind == "f":
        image[~region(seed + 1, image.shape)] = np.nan
    black, white, invert, is_bright = (rng.random(4) < 0.6).tolist()
    options = {"ignore_black": black, "ignore_white": white, "invert": invert}
    check(image, method, tile, objects="bright" if is_bright else None, **options)


def test_a_tile_sees_no_more_than_its_halo(monkeypatch):
    seen, make = [], windows.Picture
    monkeypatch.setattr(
        windows, "Picture", lambda *a, **k: seen.append(a[0].shape) or make(*a, **k)
    )
    check(np.tile(scene(1), (3, 3)), "sauvola", 40, window=21)
    assert np.max(seen) == 60


def paper(depth=0, width=30):
    page = np.random.default_rng(0).normal(200, 3, (150, 200))
    page[60:63, 50 : 50 + width] -= depth
    return as_bytes(page)


def with_hot_pixels():
    image = np.random.default_rng(0).integers(90, 110, (150, 200)).astype(np.uint16)
    image[70, 131] = image[31, 7] = 60_000
    return image


@pytest.mark.parametrize("tile", [16, 61])
@pytest.mark.parametrize(
    ("image", "method", "options", "expected"),
    [
        (paper(), "otsu", {}, ["blank"]),
        (paper(), "bimodal", {}, ["unimodal", "blank"]),
        (paper(), "sauvola", {"roi": np.tri(150, 200)}, ["blank"]),
        (paper(30), "otsu", {}, ["faint"]),
        (paper(30), "sauvola", {"labels": True}, ["faint"]),
        (paper(70, 140), "otsu", {}, []),
        (with_hot_pixels(), "otsu", {}, ["outlier"]),
        (np.full((70, 90), 0.3), "otsu", {}, ["constant"]),
        (np.tri(70, 90) * 0.7 + 0.1, "sauvola", {}, []),
        (paper(), "otsu", {"roi": np.zeros((150, 200)), "measure": True}, ["empty"]),
        (np.arange(6300).reshape(70, 90) % 3, "multi-otsu", {"classes": 4}, ["fallback"]),
    ],
)
def test_pages_with_nothing_to_split(image, method, options, expected, tile):
    assert codes(check(image, method, tile, **options)) == expected


def test_each_plane_of_a_stack_is_tiled_on_its_own():
    stack = np.array([scene(3), 255 - scene(3)])
    whole, tiled = (segtool.segment(stack, "otsu", axes="ZYX", tile_size=n) for n in (None, 32))
    np.testing.assert_array_equal(tiled.mask, whole.mask)
