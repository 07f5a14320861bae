"""Regions with names, planes and curves, and columns from the names of files."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.helpers import SHARED, needs_imagej, needs_shared, pixels_of, run, run_with_imagej, save
from tests.jobs.counting.scenes import NUCLEI, dish, noisy, rows_of

OTSU = "--method", "otsu", "--objects", "bright"
IMAGE = noisy(40 + 120 * NUCLEI)


def shapes(*boxes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[a, 0], [b, 0], [b, 240], [a, 240], [a, 0]]],
            }
            | ({"plane": {"c": -1, "z": z, "t": 0}} if z else {}),
        }
        for name, a, b, z in boxes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_each_named_region_has_a_row_also_from_a_zipped_file(here):
    with zipfile.ZipFile("r.zip", "w") as archive:
        archive.writestr("r.geojson", shapes(("tumor", 0, 60, 0), ("stroma", 120, 240, 0)))
    run("count", save("a.png", IMAGE), "--roi", "r.zip", *OTSU)
    rows = rows_of("counted/regions.csv")
    assert [(r["region"], r["count"], r["extent"]) for r in rows] == [
        ("tumor", "4", "14400"),
        ("stroma", "8", "28800"),
    ]
    assert [r["region"] for r in rows_of("counted/objects.csv")].count("tumor") == 4


def test_a_shape_keeps_to_its_plane(here):
    tifffile.imwrite("z.ome.tif", np.stack([IMAGE] * 2), metadata={"axes": "ZYX"})
    Path("r.geojson").write_text(shapes(("a", 0, 60, 0), ("b", 60, 240, 1)))
    run("count", "z.ome.tif", "--roi", "r.geojson", *OTSU)
    assert [row["count"] for row in rows_of("counted/images.csv")] == ["4", "12"]


def test_every_dish_is_a_region(here):
    run("count", save("a.png", np.hstack([dish(0), dish(1)])), "--roi", "dish")
    assert [row["count"] for row in rows_of("counted/regions.csv")] == ["30", "30"]


@needs_imagej
@pytest.mark.parametrize(
    "java",
    [
        "var r = new ij.gui.PolygonRoi(new float[]{40,200,190,60}, new float[]{50,40,190,170}, 2);"
        "r.fitSpline();",
        "var r = new ij.gui.ShapeRoi("
        "new java.awt.geom.RoundRectangle2D.Float(20,30,170,120,90,90));",
    ],
)
def test_curves_cover_what_imagej_fills(here, java):
    (area,) = run_with_imagej(
        java
        + 'ij.io.RoiEncoder.save(r, "r.roi"); System.out.println(r.getContainedPoints().length);'
    )
    run("count", save("a.png", IMAGE), "--roi", "r.roi", *OTSU)
    assert float(rows_of("counted/images.csv")[0]["extent"]) == pytest.approx(int(area), rel=0.005)


@needs_shared
@pytest.mark.parametrize("name", ["spline", "roundor"])
def test_real_curves(here, name):
    folder = SHARED / "cases/files/programs"
    truth = pixels_of(folder / f"{name}.truth.png")[0]
    run("count", save("a.png", truth), "--roi", folder / f"{name}.roi", *OTSU)
    extent = float(rows_of("counted/images.csv")[0]["extent"])
    assert extent == pytest.approx(np.count_nonzero(truth), rel=0.005)


def test_names_become_columns(here):
    for name in ("p1_A01_x7_DAPI", "p1_A01_y8_GFP", "p2_B02_z9_DAPI", "p2_B02_w0_GFP"):
        save(f"in/{name}.png", IMAGE)
    run("count", "in", "--metadata", "{plate}_{well}_*", *OTSU)
    for table in ("images", "objects"):
        assert {(r["plate"], r["well"]) for r in rows_of(f"counted/{table}.csv")} == {
            ("p1", "A01"),
            ("p2", "B02"),
        }
    run("count", "in", "--combine", "_*_{C}.png", "--channel", "DAPI", "-o", "joined", *OTSU)
    assert len(rows_of("joined/images.csv")) == 2
    assert run("count", "in", "--metadata", "{area}_*").exit_code == 2
