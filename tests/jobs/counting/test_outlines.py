import io
import json
from pathlib import Path

import numpy as np
import pytest
import read_roi
import roifile
import shapely
from hypothesis import given
from hypothesis import strategies as st

from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.jobs.counting.shape_files import read_shapes
from segtool.jobs.counting.sinks.outline_formats import GeoJsonWriter, RoiSetWriter
from tests.helpers import needs_imagej, run_with_imagej

Y, X = np.indices((12, 15))
WHOLE = Box(0, 0, 12, 15)


def speckled(seed):
    """Labels with holes, islands in holes, and parts that meet at corners."""
    return np.random.default_rng(seed).choice([0, 1, 2, 9], Y.shape, p=[0.2, 0.6, 0.15, 0.05])


def written(writer, labels, cells=None):
    writer.add(labels, cells, 1, {})
    writer.close()


@given(st.integers(0, 9999))
def test_shapely_reads_back_the_same_pixels(seed):
    labels, file = speckled(seed), io.BytesIO()
    written(GeoJsonWriter(file), labels)
    features = json.loads(file.getvalue())["features"]
    assert [int(each["properties"]["name"]) for each in features] == np.unique(labels)[1:].tolist()
    for feature in features:
        shape = shapely.geometry.shape(feature["geometry"])
        own = labels == feature["properties"]["measurements"]["object"]
        assert shape.is_valid and shape.area == own.sum()
        assert np.array_equal(shapely.contains_xy(shape, X + 0.5, Y + 0.5), own)


@pytest.mark.parametrize("name", ["a.geojson", "a.zip"])
@pytest.mark.parametrize("seed", range(5))
def test_outlines_serve_as_a_region(here, name, seed):
    with open(name, "wb") as file:
        written(
            GeoJsonWriter(file) if "json" in name else RoiSetWriter(file, False), speckled(seed)
        )
    region = read_shapes(name)
    assert np.array_equal(region.mask(Y.shape, WHOLE), speckled(seed) > 0)
    assert np.array_equal(region.mask(Y.shape, Box(3, 4, 9, 11)), speckled(seed)[3:9, 4:11] > 0)


def test_another_library_reads_the_rois(here):
    nucleus = np.hypot(Y - 5, X - 7) < 3
    with open("a.zip", "wb") as file:
        written(RoiSetWriter(file, False), 7 * nucleus, 7 * (Y < 10))
    rois = read_roi.read_roi_zip("a.zip")
    areas = {n: shapely.Polygon(zip(r["x"], r["y"], strict=True)).area for n, r in rois.items()}
    assert areas == {"7": nucleus.sum(), "7-cell": 150}


@needs_imagej
def test_imagej_finds_the_same_pixels(here):
    with open("a.zip", "wb") as file:
        written(RoiSetWriter(file, False), labels := speckled(3))
    lines = run_with_imagej(
        """try { var zip = new java.util.zip.ZipFile(args[0]);
        for (var entry : java.util.Collections.list(zip.entries())) {
            var roi = ij.io.RoiDecoder.openFromByteArray(zip.getInputStream(entry).readAllBytes());
            for (var point : roi.getContainedPoints())
                System.out.println(roi.getName() + " " + point.y + " " + point.x);
        } } catch (Exception error) { System.out.println(error); }""",
        "a.zip",
    )
    numbers, y, x = np.loadtxt(lines, int).T
    assert np.array_equal(labels[y, x], numbers) and numbers.size == np.count_nonzero(labels)


@pytest.mark.parametrize(
    ("kind", "inside"),
    [
        ("RECT", (Y >= 1) & (Y < 11) & (X >= 2) & (X < 14)),
        ("OVAL", np.hypot((Y - 5.5) / 5, (X - 7.5) / 6) < 1),
    ],
)
def test_rectangles_and_ovals(here, kind, inside):
    roifile.ImagejRoi(roitype=roifile.ROI_TYPE[kind], left=2, top=1, right=14, bottom=11).tofile(
        "a.roi"
    )
    assert np.array_equal(read_shapes("a.roi").mask(Y.shape, WHOLE), inside)


@pytest.mark.parametrize("name", ["a.geojson", "a.roi", "a.zip"])
@pytest.mark.parametrize(
    "content",
    [
        "",
        "Iout",
        "[1]",
        '{"type":"Point"}',
        '{"type":"Polygon","coordinates":[[[0,NaN],[1,1],[2,0]]]}',
    ],
)
def test_a_file_without_a_region_is_an_error(here, name, content):
    Path(name).write_text(content)
    with pytest.raises(SegtoolError, match=name):
        read_shapes(name)
