"""Scores, and `segtool evaluate`."""

import json

import numpy as np
import pytest

import segtool
from benchmarks import pictures
from tests.helpers import PAGE, report, run, save


@pytest.fixture
def folders(here):
    save("masks/a.png", PAGE > 150), save("truth/a_gt.bmp", PAGE > 150)
    save("masks/sub/b.png", PAGE > 150), save("truth/sub/B-GT.tif", PAGE > 120)
    (here / "masks/a.json").write_text("{}")


def test_folders_pair_by_name(folders):
    result = json.loads(run("evaluate", "masks", "truth", "--json").stdout)
    second = segtool.evaluate(PAGE > 150, PAGE > 120)
    assert [(image["name"], image["psnr"]) for image in result["images"]] == [
        ("a.png", None),
        ("sub/b.png", second.psnr),
    ]
    assert (result["mean"]["f_measure"], result["mean"]["psnr"]) == (
        (100 + second.f_measure) / 2,
        second.psnr,
    )
    assert run("evaluate", "masks/a.png", "truth/a_gt.bmp").stdout.splitlines()[-1].split()[:3] == [
        "mean",
        "0.0000",
        "100.00",
    ]


@pytest.mark.parametrize(
    ("gate", "status"),
    [
        ("--min-f-measure=50", 0),
        ("--min-f-measure=99", 1),
        ("--max-error=0.5", 0),
        ("--max-error=0", 1),
    ],
)
def test_gates(folders, gate, status):
    assert run("evaluate", "masks", "truth", gate).exit_code == status


def test_missing_partners_and_sizes_are_named(folders):
    save("masks/lone.png"), save("truth/other.png"), save("truth/a_gt.bmp", PAGE[:9])
    result = run("evaluate", "masks", "truth")
    assert result.exit_code == 1
    assert all(
        words in result.stderr
        for words in ("lone.png", "other.png", "131×90 and the truth is 131×9")
    )
    assert "sub/b.png" in result.stdout


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("count", [1, 90, 220])
def test_a_truth_of_numbered_objects(here, dtype, count):
    labels = np.where(
        PAGE > 150, np.arange(PAGE.size).reshape(PAGE.shape) // 40 % count + 1, 0
    ).astype(dtype)
    assert (
        run(
            "evaluate", save("m.png", PAGE > 150), save("t.png", labels), "--max-error", 0
        ).exit_code
        == 0
    )


def scored(*words):
    result = json.loads(run("evaluate", *words, "--json").stdout)
    return result["objects"], round(result["mean"]["f_measure"])


def test_an_empty_mask_of_bright_objects_fails_the_gate(here):
    truth = pictures.nuclei()[1]
    words = save("m.png", truth & False), save("t.png", truth)
    result = run("evaluate", *words, "--min-f-measure", 50)
    assert (result.exit_code, result.stdout.split()[-1]) == (1, "bright")
    assert scored(*words) == ("bright", 0)
    assert scored(*words, "--objects", "dark")[1] > 80
    scores = segtool.evaluate(truth & False, truth)
    assert (scores.objects, scores.f_measure) == ("bright", 0)


@pytest.mark.parametrize("release", ["0.3", "0.2"])
@pytest.mark.parametrize(
    ("words", "wanted"),
    [("", "dark"), ("--objects bright", "bright"), ("--objects bright --invert", "dark")],
)
def test_the_report_names_the_class_unless_it_was_only_a_default(here, words, wanted, release):
    run("otsu", save("a.png"), "-o", "m.png", *words.split())
    if release == "0.2":
        content = report("m.json")
        content["pages"][0].pop("polarity", None)
        (here / "m.json").write_text(json.dumps(content))
    assert scored("m.png", save("t.png", PAGE > 150))[0] == wanted


def test_a_default_of_dark_does_not_hide_bright_objects(here):
    image, truth = pictures.nuclei()
    run("otsu", save("a.png", image), "-o", "m.png")
    assert scored("m.png", save("t.png", truth))[0] == "bright"
    assert segtool.evaluate(segtool.segment(image, "otsu"), truth).objects == "bright"
    assert segtool.evaluate(segtool.segment(image, "otsu", objects="dark"), truth).objects == "dark"
