"""Numbers that once depended on what should not matter."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.color import rgb2hed

from segtool.core.channels import NAMED_CHANNELS
from segtool.core.file_pattern import in_order
from tests.helpers import run, save
from tests.jobs.counting.scenes import NUCLEI, NUMBERS, noisy, rows_of

OTSU = "--method", "otsu", "--objects", "bright"
TISSUE = noisy(
    np.array([(235, 228, 232), (130, 85, 50), (80, 85, 160)])[NUCLEI * (1 + NUMBERS % 2)]
)


@pytest.mark.parametrize("kind", ["png", "deep", "max", "mean", "sum"])
def test_no_column_depends_on_the_counted_channel_and_stains_are_those_of_rgb2hed(here, kind):
    save("labels.png", NUMBERS.astype(np.uint8))
    if kind == "png":
        words = [save("a.png", TISSUE)]
    else:
        pixels = TISSUE * np.uint16(257) if kind == "deep" else np.stack([TISSUE] * 2)
        tifffile.imwrite("a.tif", pixels, photometric="rgb")
        words = ["a.tif"] + ["--project", kind] * (kind != "deep")
    tables = []
    for channel in NAMED_CHANNELS:
        flags = "--from-labels", "labels.png", "--positive", "mean_dab > 0.06", "--grow", 2
        run("count", *words, "--channel", channel, *flags)
        rows = rows_of("counted/objects.csv")
        tables.append([{k: v for k, v in row.items() if not k.endswith("_gray")} for row in rows])
    assert all(table == tables[0] for table in tables)
    stains = [
        [float(row[f"mean_{s}"]) for s in ("hematoxylin", "eosin", "dab")] for row in tables[0]
    ]
    expected = [rgb2hed(TISSUE)[n == NUMBERS].mean(0) for n in range(1, 17)]
    assert np.allclose(stains, expected, atol=1e-5)


@pytest.mark.parametrize(
    "texts",
    [
        "-2 -1 0 1 10",
        "-1.5 -0.25 0.25 0.5 1.25",
        "z-1um z0.5um z2um",
        "img-1 img-2 img-10",
        "a2 a10 b1",
    ],
)
def test_fields_are_in_numeric_order(texts):
    assert in_order(set(texts.split())) == texts.split()


def test_a_ball_across_plane_zero_is_one_object(here):
    for z in range(-4, 5):
        save(f"in/a_z{z}.png", noisy(30 + 150 * (NUMBERS == 1) * (abs(z) < 2), z + 4))
    assert "1 object," in run("count", "in", "--combine", "_z{Z}.png", "--3d", *OTSU).stderr


def test_a_column_is_one_channel_in_the_whole_batch(here):
    for name, level in {
        "x/a_DAPI": 200,
        "x/a_GFP": 90,
        "y/b_CY5": 50,
        "y/b_DAPI": 200,
        "y/b_GFP": 90,
    }.items():
        save(f"in/{name}.png", (NUCLEI * level).astype(np.uint8))
    assert run("count", "in", "--combine", "_{C}.png", "--channel", "DAPI", *OTSU).exit_code == 0
    rows = rows_of("counted/objects.csv")
    assert {(r["mean_c1"], r["mean_c2"], r["mean_c3"]) for r in rows} == {
        ("nan", "200", "90"),
        ("50", "200", "90"),
    }


def test_not_equal_to_nan_is_false(here):
    image = save("a.png", noisy(30 + 150 * NUCLEI))
    assert "0 objects" in run("count", image, "--keep", "area != 0/0", *OTSU).stderr


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_the_indices_of_a_palette_are_the_labels(here, suffix):
    labels = Image.fromarray(NUMBERS.astype(np.uint8))
    labels.putpalette([0, 0, 0, *(255, 0, 0, 0, 200, 0, 9, 9, 255) * 6])
    labels.save(f"labels.{suffix}")
    run("count", save("a.png", TISSUE), "--from-labels", f"labels.{suffix}")
    assert [int(row["object"]) for row in rows_of("counted/objects.csv")] == list(range(1, 17))


def test_each_series_has_its_own_outlines_and_a_level_gets_a_warning(here):
    with tifffile.TiffWriter("two.ome.tif") as file:
        for rows in (240, 120):
            file.write(image := noisy(30 + 150 * NUCLEI[:rows]), subifds=1, tile=(64, 64))
            file.write(image[::2, ::2], subfiletype=1, tile=(64, 64))
    assert "[level]" not in run("count", "two.ome.tif", "--outlines", "geojson", *OTSU).stderr
    paths = sorted(Path("counted").glob("*.geojson"))
    assert [len(json.loads(path.read_text())["features"]) for path in paths] == [16, 8]
    assert (
        "[level]"
        in run("count", "two.ome.tif", "--outlines", "geojson", "--level", 1, *OTSU).stderr
    )
