"""Each recipe runs as it is printed, on generated inputs, and does what it says."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks import pictures
from tests.files.test_pdf import FULL, HIDDEN, pdf
from tests.helpers import ROOT, as_bytes, needs, save, shell

SECTIONS = (ROOT / "docs" / "recipes.md").read_text("utf-8").split("\n## ")[1:]
Y, X = np.indices((240, 240))
DOTS = np.hypot(Y % 60 - 30, X % 60 - 30) < 11


def follow(title):
    (section,) = (each for each in SECTIONS if each.startswith(title))
    return [shell(code) for code in re.findall(r"```sh\n(.*?)```", section, re.DOTALL)]


def noisy(scene, seed=0):
    return as_bytes(scene + np.random.default_rng(seed).normal(0, 5, scene.shape))


@needs("tesseract")
@needs("pdftotext")
def test_a_searchable_pdf(here):
    scan = pictures.shadowed_page(shape=(360, 560))[0]
    Path(pdf(FULL + HIDDEN, np.dstack([scan] * 3))).rename("scan.pdf")
    assert "harbor light" in follow("A scanned PDF")[0]
    assert Path("small.pdf").stat().st_size < Path("scan.pdf").stat().st_size / 10
    assert "harbor" in shell("pdftotext searchable.pdf -")


@needs("tesseract")
def test_phone_photos(here):
    save("photos/a.jpg", pictures.shadowed_page(size=15, shape=(200, 500))[0], quality=85)
    assert "harbor" in follow("Phone photos")[0]


def rows_of(path):
    with open(path, encoding="utf-8-sig") as table:
        return list(csv.DictReader(table))


CALIBRATED = {"imagej": True, "resolution": (2, 2)}


def test_counting_nuclei(here):
    pairs = DOTS | np.roll(DOTS, 19, 1) & (X % 60 > 30)
    Path("plates").mkdir()
    for name, glow in (("a", 60), ("b", 150)):
        planes = np.array([noisy(20 + 120 * pairs), noisy(glow * pairs, 1)])
        tifffile.imwrite(
            f"plates/{name}.tif", planes, **CALIBRATED, metadata={"axes": "CYX", "unit": "um"}
        )
    follow("Counting nuclei")
    rows = rows_of("nuclei.csv")
    assert [row["file"] for row in rows] == ["plates/a.tif"] * 32 + ["plates/b.tif"] * 32
    assert [float(row["mean_c2"]) for row in rows] == pytest.approx([60] * 32 + [150] * 32, rel=0.1)
    assert tifffile.imread("nuclei/b.labels.tif").max() == 32


def test_volumes(here):
    planes = np.array([noisy(20 + glow * DOTS, seed) for seed, glow in enumerate((0, 120, 90))])
    tifffile.imwrite("stack.tif", planes, **CALIBRATED, metadata={"axes": "ZYX", "unit": "um"})
    follow("Volumes")
    volumes = [float(row["volume"]) for row in rows_of("volumes/stack.objects.csv")]
    assert volumes == pytest.approx([2 * np.pi * 5.5**2] * 16, rel=0.1)


def test_porosity(here):
    sample = np.hypot(Y - 120, X - 120) < 114
    save("slices/a.png", noisy(30 + 140 * (sample & ~DOTS)))
    save("sample.png", sample)
    name, porosity = follow("Porosity")[0].split()[1].split(",")
    assert (name, float(porosity)) == ("slices/a.png", pytest.approx(DOTS[sample].mean(), rel=0.1))


def test_a_gate(here):
    shutil.copytree(ROOT / "sample_images", "sample_images")
    assert "mean" in follow("A gate")[0]
