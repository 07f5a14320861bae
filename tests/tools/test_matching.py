"""`evaluate` against numbered, colored and 3-D truth."""

import json
import tracemalloc

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from tests.helpers import run, save

Y, X = np.indices((120, 120))
LABELS = ((Y // 12 * 10 + X // 12 + 1) * ((Y % 12 < 6) & (X % 12 < 6))).astype(np.uint8)
LABELS[LABELS > 70] = 0
LABELS[88:, 4:-4] = 71  # the last object is by far the largest
BALLS = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(12, 60, 60)), 2) > 0.06


def mean_of(*words):
    return json.loads(run("evaluate", *words, "--json").stdout)["mean"]


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_low_numbers_are_objects_too(here, dtype):
    tifffile.imwrite("truth.tif", LABELS.astype(dtype)), save("mask.png", LABELS > 0)
    assert mean_of("mask.png", "truth.tif")["me"] == 0
    assert mean_of("mask.png", "truth.tif", "--instances")["f1"] == 100


@pytest.mark.parametrize("background", [0, 255])
def test_colors_of_one_brightness_are_different_objects(here, background):
    colors = np.array([[background] * 3, *([200 - 2 * n, 50 + n, 1] for n in range(71))], np.uint8)
    save("truth.png", colors[LABELS]), save("mask.png", LABELS > 0)
    scores = mean_of("mask.png", "truth.png", "--instances")
    assert (scores["f1"], scores["true_count"], mean_of("mask.png", "truth.png")["me"]) == (
        100,
        71,
        0,
    )


@pytest.mark.parametrize("is_numbered", [False, True])
@pytest.mark.parametrize("flags", [[], ["--labels"]])
def test_volumes_match_as_volumes(here, is_numbered, flags):
    labels, count = ndimage.label(BALLS, np.ones((3, 3, 3)))
    tifffile.imwrite("a.tif", BALLS * np.uint8(200))
    (here / "truth").mkdir()
    tifffile.imwrite("truth/a.tif", (labels if is_numbered else 255 * BALLS).astype(np.uint8))
    run("otsu", "a.tif", "--3d", "--objects", "bright", "--format", "imagej", *flags)
    scores = mean_of("segmented", "truth", "--instances")
    assert (scores["f1"], scores["true_count"]) == (100, count)


def test_two_stacks_of_numbered_volumes_need_no_flag(here):
    labels, count = ndimage.label(BALLS)
    tifffile.imwrite("a.tif", labels.astype(np.uint16))
    assert mean_of("a.tif", "a.tif", "--instances")["count"] == count


def test_labels_that_an_earlier_run_left_do_not_count(here):
    save("truth/a.png", LABELS)
    words = "otsu", save("a.png", LABELS.astype(bool)), "--objects", "bright"
    run(*words, "--labels", "--min-size", 100, "--format", "tiff"), run(*words)
    assert mean_of("segmented", "truth", "--instances")["count"] == 71


def test_memory_follows_the_plane(here):
    peaks = []
    for depth in (2, 8, 80):
        tifffile.imwrite(
            "a.tif", np.tile(LABELS.astype("u2"), (depth, 3, 3)), photometric="minisblack"
        )
        tracemalloc.start()
        mean_of("a.tif", "a.tif", "--instances")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
