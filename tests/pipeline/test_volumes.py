"""`--3d` and `--labels`, against SciPy, scikit-image and ImageJ."""

import json
import tracemalloc

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import measure

import segtool
from tests.helpers import (
    PAGE,
    needs_imagej,
    pixels_of,
    report,
    run,
    run_with_imagej,
    save,
    save_pages,
)
from tests.pipeline.test_measuring import rows

FIXED = "fixed", "a.tif", "--threshold", 99, "--objects", "bright", "--format", "imagej", "--labels"


def write(stack, axes="ZYX"):
    metadata = {"axes": axes, "unit": "um", "spacing": 2}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(4, 2), metadata=metadata)


def random_volume(seed, shape=(7, 20, 24)):
    rng = np.random.default_rng(seed)
    return (rng.integers(100, 256, shape) * (rng.random(shape) < 0.04 + 0.015 * seed)).astype(
        np.uint8
    )


@pytest.mark.parametrize("seed", range(8))
def test_joined_objects_equal_scipy_and_regionprops(here, seed):
    write(volume := random_volume(seed))
    assert run(*FIXED, "--3d", "--measure").exit_code == 0
    wanted, count = ndimage.label(volume, np.ones((3, 3, 3)))
    assert (tifffile.imread("segmented/a.labels.tif") == wanted).all()
    assert sum(p["measurements"]["count"] for p in report("segmented/a.json")["pages"]) == count
    regions = measure.regionprops(wanted, volume, spacing=(2, 0.5, 0.25))
    for row, region in zip(rows("segmented/a.objects.csv"), regions, strict=True):
        front, top, left, _, bottom, right = region.bbox
        expected = {
            "page": front + 1,
            "volume": region.area,
            **dict(zip(("centroid_z", "centroid_y", "centroid_x"), region.centroid, strict=True)),
            "width": (right - left) / 4,
            "height": (bottom - top) / 2,
            "equivalent_diameter": region.equivalent_diameter_area,
            "mean_gray": region.intensity_mean,
            "std_gray": region.intensity_std,
            "max_gray": region.intensity_max,
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-6)


def test_each_channel_and_time_is_joined_alone_and_filtered_by_its_voxels(here):
    stack = np.array([[random_volume(2 * t + c) for c in range(2)] for t in range(2)])
    write(stack.transpose(0, 2, 1, 3, 4), "TZCYX")
    run(*FIXED, "--3d", "--min-size", 3)
    labels, masks = (tifffile.imread(f"segmented/a{end}.tif") for end in (".labels", ""))
    assert ((labels > 0) == (masks > 0)).all()
    for t, c in np.ndindex(2, 2):
        parts = ndimage.label(stack[t, c], np.ones((3, 3, 3)))[0]
        large = (np.bincount(parts.ravel()) >= 3)[parts] & (parts > 0)
        assert (labels[t, :, c] == ndimage.label(large, np.ones((3, 3, 3)))[0]).all()


def test_split_spheres_are_joined_by_their_overlap(here):
    z, y, x = np.indices((15, 40, 70))
    balls = [np.hypot(np.hypot(2 * (z - 7), y - 20), x - center) < 13 for center in (23, 46)]
    write(np.uint8(200) * (balls[0] | balls[1]))
    assert "2 objects" in run(*FIXED, "--3d", "--split", "--measure").stderr
    tifffile.imwrite("truth.tif", np.where(balls[0], 1, 2 * balls[1]).astype(np.uint16))
    scores = run("evaluate", "segmented/a.labels.tif", "truth.tif", "--instances", "--json")
    assert [image["f1"] for image in json.loads(scores.stdout)["images"]] == [100]


def test_a_file_that_is_no_stack_fails_alone(here):
    (
        save("in/flat.png"),
        save_pages("in/odd.tif", [PAGE, PAGE[:9]]),
        save_pages("in/z.tif", [PAGE] * 2),
    )
    assert "1 file done, 2 failed" in run("otsu", "in", "--3d", "--measure").stderr
    assert {report(f"segmented/{n}.json")["error"]["code"] for n in ("flat", "odd")} == {
        "not-a-stack"
    }


def test_memory_is_that_of_a_few_planes(here):
    y, x = np.indices((400, 400))
    plane = np.uint8(200) * (np.hypot(y % 200 - 100, x % 200 - 100) < 40)
    peaks = []
    for depth in (2, 8, 80):
        write(np.array([plane] * depth))
        tracemalloc.start()
        run(*FIXED, "--3d", "--measure")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_labels_are_the_objects_of_the_table_beyond_65535(here):
    dots = np.zeros((520, 520), np.uint8)
    dots[::2, ::2] = 200
    write(dots, "YX")
    run(*FIXED, "--measure")
    labels, last = tifffile.imread("segmented/a.labels.tif"), rows("segmented/a.objects.csv")[-1]
    assert (labels == ndimage.label(dots)[0]).all() and labels.max() == int(last["object"]) == 67600
    assert (pixels_of("segmented/a.labels.tif")[0] == labels).all()


def test_pages_of_different_sizes_get_labels_too(here):
    run("otsu", save_pages("a.tif", [PAGE, PAGE[:40]]), "--labels")
    for page, source in zip(segtool.read("segmented/a.labels.tif"), (PAGE, PAGE[:40]), strict=True):
        assert (page.pixels == segtool.segment(source, "otsu", labels=True).labels).all()


@needs_imagej
def test_imagej_opens_the_labels_with_their_calibration(here):
    write(np.stack([random_volume(1), random_volume(2)], 1), "ZCYX")
    run(*FIXED, "--3d")
    (line,) = run_with_imagej(
        "ImagePlus i = IJ.openImage(args[0]); var c = i.getCalibration(); i.setPosition(2, 7, 1);"
        'System.out.println(i.getNChannels() + " " + i.getNSlices() + " " + c.pixelWidth + " " '
        '+ c.pixelHeight + " " + c.pixelDepth + " " + i.getProcessor().getStats().max);',
        "segmented/a.labels.tif",
    )
    largest = tifffile.imread("segmented/a.labels.tif")[6, 1].max()
    assert list(map(float, line.split())) == [2, 7, 0.25, 0.5, 2, largest]


def test_a_long_table_gives_the_same_rows_column_by_column(monkeypatch):
    stack = np.random.default_rng(0).integers(0, 255, (6, 30, 30), np.uint8)
    options = {"axes": "ZYX", "threshold": 30, "volume": True, "measure": True}
    expected = segtool.segment(stack, "fixed", **options).objects
    monkeypatch.setattr("segtool.pipeline.spool._LONG_TABLE", 0)
    np.testing.assert_equal(segtool.segment(stack, "fixed", **options).objects, expected)
