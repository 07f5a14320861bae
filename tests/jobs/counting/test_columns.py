import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import color, measure

import segtool
from segtool.errors import SegtoolError
from segtool.jobs.counting import columns
from segtool.jobs.counting.columns import possible_columns
from segtool.jobs.counting.options import CountConfig
from segtool.pipeline.columns import Column
from segtool.settings.configure import configure
from tests.helpers import as_bytes, needs_imagej, run_with_imagej, save
from tests.jobs.counting.scenes import FROM_CENTER, NUCLEI, NUMBERS, OTSU, X, Y, balls, noisy


def blobs(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(90, 110)), 3)
    return ndimage.label(ndimage.binary_fill_holes(field > 0.06), np.ones((3, 3)))[0]


def test_the_columns_of_measure_come_first():
    image = np.dstack([noisy(30 + 150 * NUCLEI, seed) for seed in range(3)])
    measured = segtool.segment(image, "otsu", objects="bright", split=True, measure=True).objects
    counted = segtool.count(image, **OTSU).objects
    added = ["median_gray", "orientation", "aspect_ratio", "circularity_imagej"]
    assert list(counted) == ["page", *measured, *added]
    np.testing.assert_equal({name: counted[name] for name in measured}, measured)


@given(st.integers(0, 999))
def test_medians_and_orientations_agree_with_scikit_image(seed):
    labels, image = blobs(seed), np.random.default_rng(seed).integers(0, 4000, (90, 110))
    rows = segtool.count(image, from_labels=labels).objects
    for row, region in enumerate(measure.regionprops(labels)):
        assert rows["median_gray"][row] == np.median(image[labels == region.label])
        if region.eccentricity > 0.2:
            difference = rows["orientation"][row] - 90 - np.degrees(region.orientation)
            assert abs(np.sin(np.radians(difference))) < 1e-6


@needs_imagej
def test_shapes_agree_with_imagej(here):
    labels = blobs(1)
    lines = run_with_imagej(
        """ImagePlus image = new ImagePlus(args[0]);
        image.getProcessor().setThreshold(128, 255, ImageProcessor.NO_LUT_UPDATE);
        ij.measure.ResultsTable rows = new ij.measure.ResultsTable();
        new ij.plugin.filter.ParticleAnalyzer(0, 2048 + 8192, rows, 0, 1e9).analyze(image);
        for (int i = 0; i < rows.size(); i++) System.out.println(rows.getValue("Circ.", i) + " "
            + rows.getValue("AR", i) + " " + rows.getValue("Angle", i));""",
        save("a.png", as_bytes(255 * (labels > 0))),
    )
    circularity, aspect, angle = np.loadtxt(lines).T
    rows = segtool.count(labels, from_labels=labels).objects
    assert rows["circularity_imagej"] == pytest.approx(circularity, rel=1e-6)
    assert rows["aspect_ratio"] == pytest.approx(aspect, rel=0.01)
    assert np.abs(np.sin(np.radians(rows["orientation"] - angle)))[aspect > 1.1].max() < 0.03


@pytest.mark.parametrize("volume", [False, True])
def test_the_columns_are_foreseen(volume):
    options = {"grow": 2, "spots": 1, "volume": volume, "positive": "mean_dab + sum_c3 > 0"}
    options |= {"keep": "cell_mean_c3 >= 0", "objects": "bright"}
    stack = np.stack([np.dstack([noisy(30 + 150 * NUCLEI)] * 3)] * 2)
    found = segtool.count(stack, method="otsu", axes="ZYXS", **options).objects
    foreseen = possible_columns(configure("otsu", options, kind=CountConfig))
    assert set(found) - {"page", "unit"} == set(foreseen)


def test_stains_are_columns_in_the_units_of_scikit_image():
    amounts = np.dstack([0.07 * NUCLEI, 0.0 * X, 0.06 * (NUCLEI & (X < 60))])
    image = as_bytes(255 * color.hed2rgb(amounts))
    found = segtool.count(image, channel="hematoxylin", positive="mean_dab > 0.03")
    assert found.images["positive_percent"] == [25]
    assert found.objects["mean_dab"][found.objects["positive"]] == pytest.approx(0.06, rel=0.15)


def test_keep_filters_and_numbers_afresh():
    image = noisy(30 + 150 * NUCLEI)
    found = segtool.count(image, keep="centroid_x > 100 and not touches_border", **OTSU)
    assert found.objects["object"].tolist() == list(range(1, 9))
    assert np.array_equal(found.labels > 0, NUCLEI & (X > 120))
    assert (found.images["count"], found.images["set_aside_keep"]) == ([8], [8])


def test_cells_grow_by_a_distance():
    channels = np.array([noisy(30 + 150 * NUCLEI), as_bytes(np.where(NUCLEI, 10, 90))])
    found = segtool.count(channels, axes="CYX", channel=1, grow=5, pixel_size="0.5um", **OTSU)
    assert np.array_equal(found.cells > 0, ndimage.distance_transform_edt(~NUCLEI) <= 5)
    assert found.objects["cell_area"] == pytest.approx(np.count_nonzero(found.cells) / 16 / 4)
    assert found.objects["cytoplasm_mean_c2"] == pytest.approx(90)


BODIES = np.hypot((Y % 60 - 30) / 18, (X % 60 - 33) / 25) < 1
WALLS = (abs((X + 23) % 60 - 30) < 1.5) | (abs((Y + 30) % 60 - 30) < 1.5)


@pytest.mark.parametrize(
    ("stain", "area"),
    [
        (BODIES * (60 + X / 4), np.pi * 18 * 25),
        (BODIES * ~NUCLEI * 90, np.pi * 18 * 25),
        (150 * WALLS, 3600),
    ],
)
def test_cells_grow_along_bodies_or_membranes(stain, area):
    channels = np.array([noisy(30 + 150 * NUCLEI), noisy(20 + stain, 1)])
    found = segtool.count(channels, axes="CYX", channel=1, grow="c2", **OTSU)
    assert found.objects["cell_area"][[5, 6, 9, 10]] == pytest.approx(area, rel=0.1)
    assert np.array_equal(found.cells[NUCLEI], NUMBERS[NUCLEI])


@pytest.mark.parametrize("sigma", [1.0, 1.6])
def test_spots_are_counted_on_uneven_haze(sigma):
    nuclei, wanted = FROM_CENTER < 22, np.arange(16) % 5
    glow = 200 + 3.0 * X + ndimage.gaussian_filter(300.0 * nuclei, 1.5)
    for number, count in enumerate(wanted):
        for angle in np.arange(count) * 1.5:
            y, x = (
                number // 4 * 60 + 30 + 11 * np.sin(angle),
                number % 4 * 60 + 30 + 11 * np.cos(angle),
            )
            glow += 300 * np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * sigma**2))
    channels = np.array([noisy(30 + 150 * nuclei), np.random.default_rng(0).poisson(glow)])
    found = segtool.count(channels.astype(np.uint16), axes="CYX", channel=1, spots=2, **OTSU)
    assert found.objects["spots"].tolist() == wanted.tolist()
    assert np.array_equal(found.labels[found.spots["y"], found.spots["x"]], found.spots["object"])


def test_a_missing_channel_is_named():
    with pytest.raises(SegtoolError, match="no channel DAPI; give --grow one of c1"):
        segtool.count(NUCLEI, grow="DAPI", **OTSU)


@pytest.mark.parametrize("z_spacing", [1, 2, 3])
def test_balls_that_touch_along_z_are_split(z_spacing):
    stack = noisy(30 + 150 * balls(z_spacing))
    found = segtool.count(stack, axes="ZYX", volume=True, pixel_size=f"1x1x{z_spacing}um", **OTSU)
    assert found.objects["volume"] == pytest.approx([4000 * np.pi / 3] * 3, rel=0.06)
    assert sorted(found.objects["centroid_z"]) == pytest.approx([14, 22, 33], abs=0.6)
    assert found.images["density"] == pytest.approx([3 / (48 * 60 * 90)])
    assert found.objects["median_gray"] == pytest.approx(180, abs=1)
    joined = segtool.count(stack, axes="ZYX", volume=True, split=False, **OTSU)
    assert joined.images["count"] == [2]


def test_given_labels_keep_their_numbers():
    labels = NUMBERS * 70001
    found = segtool.count(noisy(30 + 150 * NUCLEI), from_labels=labels, keep="left > 60", grow=2)
    assert found.objects["object"].tolist() == [70001 * n for n in range(1, 17) if n % 4 != 1]
    assert np.array_equal(found.labels, labels * (X > 60))
    assert np.array_equal(np.unique(found.cells), np.unique(found.labels))
    assert segtool.count(NUCLEI, from_labels=NUCLEI).images["count"] == [16]


@pytest.mark.parametrize("tile_size", [None, 100])
def test_a_new_column_is_one_declaration(monkeypatch, tile_size):
    column = Column("eccentricity", lambda p: np.sqrt(1 - p.variances()[1] / p.variances()[0]))
    monkeypatch.setattr(columns, "COUNTED", (*columns.COUNTED, column))
    image = np.hypot(Y % 60 - 30, (X % 60 - 30) / (1 + X // 120)) < 11
    options = {"grow": 2, "keep": "eccentricity > 0.5", "tile_size": tile_size}
    found = segtool.count(image, **options, **OTSU)
    expected = [each.eccentricity for each in measure.regionprops(found.labels)]
    assert list(found.objects)[-1] == "eccentricity" and len(expected) == 8
    assert found.objects["eccentricity"] == pytest.approx(expected)
