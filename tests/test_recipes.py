"""Each recipe runs as it is printed, on generated inputs, and does what it says."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage.segmentation import clear_border

from benchmarks import particles, pictures
from tests.files.test_pdf import FULL, HIDDEN, pdf
from tests.helpers import ROOT, as_bytes, needs, needs_scan, report, save, shell
from tests.jobs.counting.scenes import balls, dish
from tests.jobs.counting.test_network import grains

SECTIONS = (ROOT / "docs" / "recipes.md").read_text("utf-8").split("\n## ")[1:]
Y, X = np.indices((240, 240))
DOTS = np.hypot(Y % 60 - 30, X % 60 - 30) < 11
BODIES = np.hypot(Y % 60 - 30, X % 60 - 30) < 21


def follow(title):
    (section,) = (each for each in SECTIONS if each.startswith(title))
    return [shell(code) for code in re.findall(r"```sh\n(.*?)```", section, re.DOTALL)]


def noisy(scene, seed=0):
    return as_bytes(scene + np.random.default_rng(seed).normal(0, 5, scene.shape))


@needs("pdftotext")
def test_a_searchable_pdf(here):
    scan = pictures.shadowed_page(shape=(360, 560))[0]
    Path(pdf(FULL + HIDDEN, np.dstack([scan] * 3))).rename("scan.pdf")
    assert "harbor light" in follow("A scanned PDF")[0]
    assert Path("small.pdf").stat().st_size < Path("scan.pdf").stat().st_size / 10


@needs("tesseract")
@needs("pdftotext")
@needs_scan
def test_phone_photos(here):
    save("photos/a.jpg", pictures.shadowed_page(size=15, shape=(200, 500))[0], quality=85)
    assert "harbor" in follow("A book")[0]


def rows_of(path):
    with open(path, encoding="utf-8-sig") as table:
        return list(csv.DictReader(table))


CALIBRATED = {"imagej": True, "resolution": (2, 2)}


def test_cells_from_their_nuclei(here):
    foci = 150 * np.exp(-((Y % 60 - 30) ** 2 + (X % 60 - 45) ** 2) / 4)
    for seed, (name, scene) in enumerate({"D": 120 * DOTS, "F": 90 * BODIES, "R": foci}.items()):
        save(f"fields/field1_{name}.tif", noisy(20 + scene, seed))
    follow("Cells from their nuclei")
    rows = rows_of("cells/objects.csv")
    assert [row["spots"] for row in rows] == ["1"] * 16
    assert [float(row["cell_area"]) for row in rows] == pytest.approx([1385] * 16, rel=0.1)


def test_positive_nuclei(here):
    pairs = DOTS | np.roll(DOTS, 19, 1) & (X % 60 > 30)
    Path("plates").mkdir()
    planes = np.array([noisy(20 + 120 * pairs), noisy(np.where(Y < 60, 150, 60) * pairs, 1)])
    tifffile.imwrite("plates/a.tif", planes, **CALIBRATED, metadata={"axes": "CYX", "unit": "um"})
    follow("The percentage")
    (row,) = rows_of("nuclei/images.csv")
    assert (row["count"], row["positive_percent"], row["unit"]) == ("32", "25", "µm")


def test_colonies(here):
    save("dishes/a.jpg", dish(), quality=92)
    follow("Colonies")
    assert rows_of("colonies/images.csv")[0]["count"] == "30"


def test_particles(here):
    image, diameters = particles.micrograph("wide", 1)
    save("sem/a.tif", image)
    follow("Sizes")
    d50 = float(rows_of("particles/images.csv")[0]["d50"])
    assert d50 == pytest.approx(11.65 * np.median(diameters), rel=0.05)


def test_volumes(here):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 1}
    tifffile.imwrite("stack.tif", noisy(20 + 120 * balls(2)), **CALIBRATED, metadata=metadata)
    follow("Volumes")
    volumes = [float(row["volume"]) for row in rows_of("volumes/objects.csv")]
    assert volumes == pytest.approx([524] * 3, rel=0.1)


def test_porosity(here):
    sample = np.hypot(Y - 120, X - 120) < 114
    save("slices/a.png", noisy(30 + 140 * (sample & ~DOTS)))
    save("sample.png", sample)
    name, porosity = follow("Porosity")[0].split()[1].split(",")
    assert (name, float(porosity)) == ("slices/a.png", pytest.approx(DOTS[sample].mean(), rel=0.1))


def test_a_gate(here):
    shutil.copytree(ROOT / "sample_images", "sample_images")
    assert "mean" in follow("A gate")[0]


def test_a_slide_to_a_table_and_outlines(here):
    stained = np.where(DOTS[..., None], (70, 50, 140), (235, 200, 225))
    image = noisy(np.tile(stained, (3, 3, 1)))
    sizes = {"resolution": (20_000, 20_000), "resolutionunit": "CENTIMETER"}
    tifffile.imwrite("slide.svs", image, tile=(256, 256), compression="zlib", **sizes)
    half = [[[0, 0], [360, 0], [360, 720], [0, 720], [0, 0]]]
    Path("tumor.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": half}))
    follow("A whole slide")
    rows, features = rows_of("nuclei/objects.csv"), report("nuclei/slide.geojson")["features"]
    assert len(rows) == len(features) == 144 and rows[0]["unit"] == "µm"
    assert [each["properties"]["name"] for each in features] == [row["object"] for row in rows]
    assert len(tifffile.TiffFile("nuclei/slide.labels.tif").series[0].levels) == 2
    assert rows_of("tumor/images.csv")[0]["count"] == "72"


def test_ki67(here):
    colors = np.array([(235, 228, 232), (130, 85, 50), (80, 85, 160)])
    save("tissue/a.png", noisy(colors[DOTS * (1 + (Y > 60))]))
    follow("Nuclei in stained")
    (row,) = rows_of("ki67/images.csv")
    assert (row["count"], row["positive_percent"]) == ("16", "25")


def test_grains(here):
    image, truth = grains()
    save("metal/a.png", image)
    follow("Bacteria")
    inner = np.unique(clear_border(truth)).size - 1
    assert int(rows_of("grains/images.csv")[0]["count"]) == pytest.approx(inner, abs=2)


def test_a_plate(here):
    save("plate/p1_A01_s2.tif", noisy(20 + 120 * DOTS))
    follow("A plate")
    (row,) = rows_of("wells/images.csv")
    assert (row["plate"], row["well"], row["count"]) == ("p1", "A01", "16")
