"""The networks see a large image in patches, which agree with one piece and with each other."""

import numpy as np
import pytest
from imagecodecs import jpeg8_decode, jpeg8_encode

import segtool
from benchmarks import pictures
from segtool.methods.automatic import context, patches
from segtool.pipeline import tiling
from tests.helpers import SHARED, as_bytes, codes, needs_shared
from tests.methods.automatic.models import discs
from tests.methods.automatic.test_model_file import MODEL

NUCLEI = pictures.touching_nuclei(1, (900, 1100), 450)[0]


@pytest.fixture
def both(monkeypatch):
    """Gives the results of a function in one piece, and in small patches."""

    def results(function, *arguments, **options):
        whole = function(*arguments, **options)
        for name in ("LARGE", "LARGE_WITH_LABELS"):
            monkeypatch.setattr(tiling, name, 1)
        for name in ("PATCH", "_LARGEST_PATCH"):
            monkeypatch.setattr(patches, name, 640 if "LARGEST" in name else 400)
        return whole, function(*arguments, **options)

    return results


@pytest.mark.parametrize("tile", [None, 173])
@pytest.mark.parametrize(
    "image", [NUCLEI, 255 - NUCLEI, NUCLEI / 7], ids=["bright", "dark", "float"]
)
def test_counts_agree_within_one_percent(both, image, tile):
    whole, tiled = both(segtool.count, image, tile_size=tile, method="blobs")
    assert whole.labels.max() > 430
    assert tiled.labels.max() == pytest.approx(whole.labels.max(), rel=0.01)
    assert np.mean((tiled.labels > 0) != (whole.labels > 0)) < 1e-3


def test_a_sample_of_the_blocks_stands_for_the_image(both, monkeypatch):
    monkeypatch.setattr(context, "_RUN", 1)
    whole, tiled = both(segtool.count, NUCLEI, method="blobs")
    assert tiled.labels.max() == pytest.approx(whole.labels.max(), rel=0.01)


def test_a_page_shows_no_seams(both):
    page = np.tile(pictures.stained_print()[0], (3, 3))[:1000, :1300]
    whole, tiled = both(segtool.segment, page)
    assert (tiled.details["chose"], tiled.polarity) == ("document", "dark")
    assert tiled.details["fields"] == 12 and np.mean(tiled.mask != whole.mask) < 1e-4


def test_a_region_is_counted_alike(both):
    whole, tiled = both(
        segtool.count,
        NUCLEI,
        method="blobs",
        roi=np.tri(900, 1100, -37, bool) * (np.arange(1100) > 21),
    )
    assert tiled.labels.max() == pytest.approx(whole.labels.max(), rel=0.01)


def test_a_model_gives_the_same_objects(both):
    whole, tiled = both(segtool.segment, discs(0, 880)[0], model=MODEL, split=True)
    assert tiled.labels.max() == whole.labels.max() > 200 and not tiled.warnings
    assert np.mean(tiled.mask != whole.mask) < 1e-4


def test_polarity_and_scale_come_from_the_whole_image(both):
    """Most patches are bare, and some lie inside one object."""
    y, x = np.ogrid[:1500, :2000]
    objects = (np.hypot(y % 250 - 125, x % 250 - 125) < 70) & (y < 750) & (x < 750)
    image = as_bytes(np.random.default_rng(0).normal(200 - 120 * objects, 4))
    _, tiled = both(segtool.segment, image, "blobs", labels=True)
    assert (tiled.polarity, tiled.labels.max()) == ("dark", 9)
    assert np.mean(tiled.foreground != objects) < 0.002


def test_bare_glass_is_skipped_and_a_dim_object_on_it_is_not(both):
    image = np.random.default_rng(0).normal(1000, 10, (1200, 2000))
    image[:400, :400] += (NUCLEI[:400, :400] - 20.0) * 60
    y, x = np.ogrid[:1200, :2000]
    image += 100 * (np.hypot(y - 1000, x - 1800) < 9)
    _, tiled = both(segtool.segment, image.astype(np.uint16), "blobs")
    assert (tiled.details["fields"], tiled.details["empty_fields"]) == (15, 10)
    assert tiled.foreground[1000, 1800] and not tiled.foreground[420:980].any()


@pytest.mark.parametrize("level", [20, 230])
def test_an_empty_image_warns_once_and_keeps_its_brightness(both, level):
    image = as_bytes(np.random.default_rng(0).normal(level, 3, (700, 900)))
    whole, tiled = both(segtool.segment, image, split=True)
    assert codes(tiled) == codes(whole) == ["blank"] and (tiled.mask == (level > 128)).all()


def test_an_image_of_two_values_stays_as_it_is(both):
    mask = pictures.touching_nuclei(1, (600, 900), 200)[1]
    whole, tiled = both(segtool.segment, mask, "blobs", split=True)
    np.testing.assert_array_equal(tiled.labels > 0, mask)
    assert tiled.labels.max() == pytest.approx(whole.labels.max(), rel=0.01)


@pytest.mark.parametrize("quality", [70, 90])
def test_glass_is_skipped_after_jpeg_and_crowded_faint_spots_are_not(both, quality):
    scene = np.full((800, 2000), 240.0)
    scene[:300, :250] -= NUCLEI[:300, :250] - 20.0
    y, x = np.ogrid[:800, :2000]
    scene -= 25 * (np.hypot(y % 14 - 7, x % 14 - 7) < 2.5) * (x > 1750)
    image = jpeg8_decode(
        jpeg8_encode(as_bytes(np.random.default_rng(0).normal(scene, 2.5)), quality)
    )
    _, tiled = both(segtool.segment, image, "blobs")
    assert (tiled.details["fields"], tiled.details["empty_fields"]) == (10, 6)


@needs_shared
def test_the_ripples_of_a_real_slides_glass_are_no_objects(both):
    (page,) = segtool.read(SHARED / "microscopy" / "CMU-1-Small-Region.svs", channel="hematoxylin")
    _, tiled = both(segtool.segment, page, "blobs")
    assert tiled.foreground[900:1900, 900:1300].mean() > 0.02
    assert tiled.foreground[100:850, 150:700].mean() < 0.001


@pytest.mark.xfail(
    strict=True, reason="a slide has the counter's outlines, and a field those of blobs"
)
def test_the_default_count_has_the_same_outlines_in_tiles(both):
    whole, tiled = both(segtool.count, NUCLEI)
    assert np.mean((tiled.labels > 0) != (whole.labels > 0)) < 1e-3


def test_the_count_of_a_tissue_does_not_depend_on_the_slide_around_it(both):
    tissue, ground = NUCLEI[:500, :500], np.median(NUCLEI).astype(NUCLEI.dtype)
    piece = np.pad(tissue, 60, constant_values=ground)
    one = both(segtool.count, piece)[1].labels.max()
    slide = np.pad(np.tile(piece, (2, 2)), 400, constant_values=ground)
    assert segtool.count(slide).labels.max() == pytest.approx(4 * one, rel=0.01)
