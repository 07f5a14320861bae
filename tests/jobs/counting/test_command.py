import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pandas
import pytest
import tifffile
from PIL import Image

import segtool
from segtool.errors import SegtoolError
from segtool.jobs.counting.sinks.colors import COLORS
from tests.helpers import report, run, save, tree
from tests.jobs.counting.scenes import NUCLEI, NUMBERS, X, Y, balls, noisy, rows_of

FAST = ("--method", "otsu", "--objects", "bright")
SPECKS = (Y % 60 < 2) & (X % 60 < 2)


@pytest.fixture
def images(here):
    save("in/a.png", noisy(30 + 150 * (NUCLEI | SPECKS)))
    save("in/sub/b.png", noisy(30 + 150 * (NUCLEI & (Y < 60)), 1))
    save("in/empty.png", noisy(30 + 0 * X))


def counts(path="out/images.csv"):
    return {Path(row["file"]).stem: row["count"] for row in rows_of(path)}


@pytest.mark.parametrize("method", [(), ("--method", "otsu")])
def test_a_folder_with_no_options(images, method):
    save("in/dark.png", noisy(200 - 120 * NUCLEI))
    assert run("count", "in", "-o", "out", *method).exit_code == 0
    assert counts() == {"a": "16", "b": "4", "dark": "16", "empty": "0"}
    endings = (".json", ".labels.tif", ".objects.csv", ".overlay.jpg", ".overlay.js")
    own = {stem + ending for stem in ("a", "dark", "empty", "sub/b") for ending in endings}
    assert set(tree("out")) == own | {"images.csv", "objects.csv", "index.html"}
    jsonschema.validate(report("out/a.json"), json.loads(run("schema").stdout))
    objects, first = pandas.read_csv("out/objects.csv"), pandas.read_csv("out/images.csv").iloc[0]
    objects = objects[objects.file == "in/a.png"]
    assert (
        objects.area.tolist()
        == np.bincount(tifffile.imread("out/a.labels.tif").ravel())[1:].tolist()
    )
    assert first.d90 == pytest.approx(objects.equivalent_diameter.quantile(0.9))
    assert (first.cover, first.density) == pytest.approx((objects.area.sum() / 240**2, 16 / 240**2))


def test_the_overlay_shows_what_is_set_aside_in_another_color(images):
    run("count", "in/a.png", "-o", "out", *FAST, "--keep", "left > 60")
    overlay = np.asarray(Image.open("out/a.overlay.jpg"), int)
    assert np.abs(overlay[20, 30] - COLORS["set aside"]).max() < 60
    assert np.abs(overlay[20, 90] - COLORS["counted"]).max() < 60
    assert report("out/a.json")["pages"][0]["summary"]["set_aside"] == {"debris": 16, "keep": 4}


def test_a_file_that_fails_has_a_row_without_a_count(images):
    Path("in/bad.png").write_bytes(Path("in/a.png").read_bytes()[:200])
    assert run("count", "in", "-o", "out", *FAST).exit_code == 1
    assert counts() == {"a": "16", "b": "4", "bad": "", "empty": "0"}
    assert "truncated" in rows_of("out/images.csv")[1]["error"]
    with pytest.raises(SegtoolError, match=r"bad\.png"):
        segtool.count("in", method="otsu")


def test_python_a_settings_file_a_report_and_any_jobs_give_the_same_bytes(images):
    flags = ("--grow", 3, "--spots", 1, "--positive", "area > 9", "--roi", "0,0,130,240")
    run("count", "in", "-o", "out", *FAST, *flags, "--outlines", "imagej", "-j", 1)
    options = {"method": "otsu", "objects": "bright", "grow": 3, "spots": 1, "positive": "area > 9"}
    options |= {"roi": "0,0,130,240", "outlines": "imagej"}
    Path("sub").mkdir()
    Path("sub/a.toml").write_text("\n".join(f"{k} = {json.dumps(v)}" for k, v in options.items()))
    found = segtool.count("in", "python", jobs=3, **options)
    run("count", "in", "-o", "toml", "--config", "sub/a.toml")
    run("count", "in", "-o", "again", "--config", "out/a.json")
    assert tree("out") == tree("python") == tree("toml") == tree("again")
    assert pandas.DataFrame(found.objects).groupby("file").positive.sum().tolist() == [8, 2]
    assert pandas.DataFrame(found.images)["count"].tolist() == [8, 0, 2]
    assert "it is for count" in run("otsu", "in", "--config", "out/a.json").stderr


def test_shards_and_a_resume_give_the_tables_of_one_run(images):
    run("count", "in", "-o", "whole", *FAST)
    for shard in ("1/2", "2/2"):
        assert run("count", "in", "-o", "out", *FAST, "--shard", shard).exit_code == 0
    assert sum(len(rows_of(path)) for path in Path("out").glob("images.shard-*.csv")) == 3
    assert "3 already done" in run("count", "in", "-o", "out", *FAST, "--resume").stderr
    assert {k: v for k, v in tree("out").items() if "shard" not in k} == tree("whole")


def test_both_tables_follow_an_edited_table(images):
    run("count", "in", "-o", "out", *FAST)
    table = Path("out/a.objects.csv")
    table.write_bytes(b"".join(table.read_bytes().splitlines(keepends=True)[:11]))
    assert run("count", "in", "-o", "out", *FAST, "--resume").exit_code == 0
    assert (counts()["a"], len(rows_of("out/objects.csv"))) == ("10", 14)


def test_results_among_the_inputs_are_not_counted_again(images):
    for _ in range(2):
        assert run("count", "in", "-o", "in", *FAST, "--outlines", "geojson").exit_code == 0
    assert len(counts("in/images.csv")) == 3


def test_names_stay_text(here):
    names = ["-1.png", "=2+3.png", "@a.png"]
    for name in names:
        save(name, noisy(30 + 150 * NUCLEI))
    found = segtool.count(names, "out", method="otsu")
    assert [row["file"] for row in rows_of("out/images.csv")] == ["'" + name for name in names]
    assert found.images["file"].tolist() == names


def test_a_folder_of_regions(images):
    save("regions/a_mask.png", X < 120)
    square = {"type": "Polygon", "coordinates": [[[0, 0], [60, 0], [60, 60], [0, 60], [0, 0]]]}
    Path("regions/b.geojson").write_text(json.dumps({"type": "Feature", "geometry": square}))
    command = ("count", "in", "-o", "out", *FAST, "--roi", "regions", "--resume")
    assert "empty.png: the folder of --roi has no file for it" in run(*command).stderr
    assert counts() == {"a": "8", "b": "1", "empty": ""}
    save("regions/a_mask.png", X < 180)
    assert "1 already done" in run(*command).stderr
    assert counts()["a"] == "12"


def test_corrected_labels_are_measured_and_never_replaced(images):
    run("count", "in", "-o", "first", *FAST)
    tifffile.imwrite("first/a.labels.tif", corrected := (NUMBERS * (NUMBERS % 2) * 3).astype("u2"))
    assert run("count", "in", "-o", "out", "--from-labels", "first").exit_code == 0
    assert counts() == {"a": "8", "b": "4", "empty": "0"}
    assert np.array_equal(tifffile.imread("out/a.labels.tif"), corrected)
    result = run("count", "in", "-o", "first", "--from-labels", "first", "--overwrite")
    assert "is an input" in result.stderr
    assert np.array_equal(tifffile.imread("first/a.labels.tif"), corrected)
    shutil.copy(save("small.png", NUCLEI[:50]), "first/a.labels.tif")
    assert (
        "give labels of its size"
        in run("count", "in", "-o", "bad", "--from-labels", "first").stderr
    )


def test_volumes_at_several_times(here):
    stack = noisy(30 + 150 * np.array([balls(2), balls(2) & (np.arange(90) < 45)]))
    metadata = {"axes": "TZYX", "unit": "um", "spacing": 2}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(1, 1), metadata=metadata)
    assert run("count", "a.tif", "-o", "out", *FAST, "--3d", "--outlines", "geojson").exit_code == 0
    rows = rows_of("out/images.csv")
    assert [(row["T"], row["Z"], row["count"]) for row in rows] == [("1", "", "3"), ("2", "", "2")]
    run("count", "a.tif", "-o", "again", "--3d", "--from-labels", "out/a.labels.tif")
    assert rows_of("again/objects.csv") == rows_of("out/objects.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--keep", "aera > 5"), "Did you mean"),
        (("--keep", "cell_area > 5"), "The columns are: object, area"),
        (("--positive", "positive"), "no column 'positive'"),
        (("--grow", "0"), "--grow must be"),
        (("--roi", "1,2,3"), "X,Y,WIDTH,HEIGHT"),
        (("--roi", "none.geojson"), "cannot be read"),
        (("--from-labels", "in/a.png"), "give it a folder"),
        (("--method", "fixed"), "--threshold is required"),
        (("--method", "otsu", "--weight", "1"), "no option 'weight'"),
        (("-o", "all.csv"), "give -o a folder"),
    ],
)
def test_mistakes_are_refused_before_any_work(images, flags, message):
    result = run("count", "in", *flags)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not Path("counted").exists()
