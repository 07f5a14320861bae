"""`--measure`, `--fill-holes` and `--clear-border`, against scikit-image and SciPy."""

import csv
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import ndimage
from skimage import measure, segmentation

import segtool
from benchmarks import pictures
from tests.helpers import PAGE, load_mask, report, run, save, tree

NUCLEI = pictures.nuclei()[0]


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.mark.parametrize("invert", [[], ["--invert"]])
def test_the_table_equals_regionprops_in_calibrated_units(here, invert):
    tifffile.imwrite("a.tif", NUCLEI, imagej=True, resolution=(4, 2), metadata={"unit": "um"})
    run("otsu", "a.tif", "--objects", "bright", "--measure", "--summary", "s.csv", *invert)
    found = load_mask("segmented/a.png") != bool(invert)
    labels = measure.label(found)
    regions, table = (
        measure.regionprops(labels, NUCLEI, spacing=(0.5, 0.25)),
        rows("segmented/a.objects.csv"),
    )
    inner = set(segmentation.clear_border(labels).ravel())
    for region, row in zip(regions, table, strict=True):
        top, left, bottom, right = np.array(region.bbox) * [0.5, 0.25, 0.5, 0.25]
        wanted = [
            1,
            region.label,
            region.area,
            *region.centroid[::-1],
            left,
            top,
            right - left,
            bottom - top,
        ]
        wanted += [region.equivalent_diameter_area, region.intensity_mean]
        assert list(map(float, list(row.values())[:11])) == pytest.approx(wanted)
        assert (row["touches_border"], row["unit"]) == (
            str(region.label not in inner).lower(),
            "µm",
        )
    (page,), (summary,) = report("segmented/a.json")["pages"], rows("s.csv")
    assert page["measurements"] == {
        "objects": "bright",
        "count": len(regions),
        "area_fraction": found.mean(),
    }
    assert (int(summary["objects"]), float(summary["area_fraction"])) == (
        len(regions),
        found.mean(),
    )


def test_the_table_obeys_the_rules_of_the_other_outputs(here):
    words = "auto", save("a.png", NUCLEI), "--measure", "--summary", "s.csv"
    run(*words)
    before = tree("segmented")
    assert "1 already done" in run(*words, "--resume").stderr
    Path("segmented/a.objects.csv").unlink()
    assert (run(*words, "--resume").exit_code, tree("segmented")) == (0, before)
    Path("segmented/a.objects.csv").write_bytes(before["a.objects.csv"].replace(b"true", b"false"))
    assert "was changed" in run(*words).stderr


def test_an_empty_page_has_no_objects(here):
    for value in (0, 255):
        run("auto", save("a.png", np.full((30, 30), value, np.uint8)), "--measure")
        assert report("segmented/a.json")["pages"][0]["measurements"]["count"] == 0


@given(arrays(bool, (9, 11)))
def test_holes_and_borders(found):
    def cleaned(**options):
        bright = segtool.segment(found * 9, "fixed", threshold=1, objects="bright", **options).mask
        assert (segtool.segment(~found * 9, "fixed", threshold=1, **options).mask != bright).all()
        return bright

    assert (cleaned(fill_holes=True) == ndimage.binary_fill_holes(found)).all()
    assert (cleaned(clear_border=True) == segmentation.clear_border(found)).all()


def brute_force_perimeter(inside, dx, dy):
    """scikit-image's weights, where each straight or diagonal step has its own length."""
    border = np.pad(inside & ~ndimage.binary_erosion(inside), 1)
    total = 0
    for y, x in np.argwhere(border):
        steps = [dx] * int(border[y, [x - 1, x + 1]].sum()) + [dy] * int(
            border[[y - 1, y + 1], x].sum()
        )
        code = 1 + 2 * len(steps) + 10 * border[y - 1 : y + 2 : 2, x - 1 : x + 2 : 2].sum()
        straight, diagonal = np.mean(steps or 0), np.hypot(dx, dy)
        total += straight * (code in (5, 7, 15, 17, 25, 27)) + diagonal * (code in (21, 33))
        total += (straight + diagonal) / 2 * (code in (13, 23))
    return total


def brute_force_feret_min(region, dx, dy):
    points = np.vstack(measure.find_contours(np.pad(region.image_convex, 1), 0.5)) * (dy, dx)
    angles = np.linspace(0, np.pi, 7201)
    return np.ptp(points @ [np.cos(angles), np.sin(angles)], axis=0).min()


@pytest.mark.parametrize(("dx", "dy"), [(1, 1), (0.5, 0.5), (0.25, 0.7)])
@pytest.mark.parametrize("seed", range(4))
def test_every_column_equals_regionprops_or_brute_force(seed, dx, dy):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=(60, 70)), 0.4 + 0.7 * seed)
    color = rng.integers(0, 4096, (60, 70, 3)).astype(np.uint16)
    color[..., 1] = np.where(field > 0.5 * field.std(), color[..., 1] + 5000, 0)
    result = segtool.segment(
        color, "fixed", threshold=1, channel=2, objects="bright", split=seed % 2 == 1,
        measure=True, pixel_size=f"{dx}x{dy}um",
    )  # fmt: skip
    table, regions = result.objects, measure.regionprops(result.labels, color, spacing=(dy, dx))
    assert table["object"].tolist() == [region.label for region in regions]
    for row, region in enumerate(regions):
        values = color[result.labels == region.label].astype(float)
        perimeter = region.perimeter if dx == dy else brute_force_perimeter(region.image, dx, dy)
        wanted = {
            "area": region.area,
            "perimeter": perimeter,
            "circularity": 4 * np.pi * region.area / perimeter**2 if perimeter else np.nan,
            "solidity": region.solidity,
            "major_axis": region.axis_major_length,
            "minor_axis": region.axis_minor_length,
            "feret_max": region.feret_diameter_max,
            "min_gray": values[:, 1].min(),
            "max_gray": values[:, 1].max(),
            "sum_gray": values[:, 1].sum(),
            "std_gray": values[:, 1].std(),
            **{f"mean_c{k + 1}": values[:, k].mean() for k in range(3)},
            **{f"sum_c{k + 1}": values[:, k].sum() for k in range(3)},
        }
        found = {name: table[name][row] for name in wanted}
        assert found == pytest.approx(wanted, abs=1e-6, nan_ok=True)
        assert table["feret_min"][row] == pytest.approx(
            brute_force_feret_min(region, dx, dy), abs=0.01
        )


def test_the_released_columns_come_first_and_pandas_accepts_the_objects(here):
    pandas = pytest.importorskip("pandas")
    run("otsu", save("a.png", NUCLEI), "--objects", "bright", "--measure")
    written = pandas.read_csv("segmented/a.objects.csv")
    assert ",".join(written.columns[:14]) == (
        "page,object,area,centroid_x,centroid_y,left,top,width,height,equivalent_diameter,"
        "mean_gray,touches_border,unit,perimeter"
    )
    frame = pandas.DataFrame(
        segtool.segment(NUCLEI, "otsu", objects="bright", measure=True).objects
    )
    pandas.testing.assert_frame_equal(frame, written.drop(columns="page"), check_dtype=False)


@pytest.mark.parametrize("scale", [1, 2])
def test_one_channel_of_a_stack_is_segmented_and_all_are_measured(here, scale):
    stack = np.array([[NUCLEI * 0 + 7 + z, NUCLEI, NUCLEI * 2] for z in range(2)])
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    run("otsu", "a.tif", "--objects", "bright", "--channel", 2, "--measure", "--scale", scale)
    table = rows("segmented/a.objects.csv")
    assert {(row["page"], row["mean_c1"]) for row in table} == {("1", "7"), ("2", "8")}
    for row in table:
        assert row["mean_c2"] == row["mean_gray"]
        assert float(row["mean_c3"]) == pytest.approx(2 * float(row["mean_gray"]), rel=1e-3)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.gif"])
def test_measuring_colors_does_not_change_the_mask(here, name):
    save(name, np.dstack([PAGE, PAGE[::-1], ~PAGE]))
    run("otsu", name, "-o", "plain"), run("otsu", name, "-o", "measured", "--measure")
    assert tree("plain")["a.png"] == tree("measured")["a.png"]
    assert list(rows("measured/a.objects.csv")[0])[-2:] == ["mean_c3", "sum_c3"]


def test_deep_color_gets_a_hint_that_fails_no_strict_run(here):
    tifffile.imwrite("a.tif", np.dstack([NUCLEI] * 3), photometric="rgb")
    result = run("otsu", "a.tif", "--strict")
    assert (result.exit_code, "--channel" in result.stderr) == (0, True)
    assert "--channel" not in run("otsu", "a.tif", "--channel", 2).stderr


@pytest.mark.parametrize("text", ["0.65", "um", "0um", "-1um", "1x2x3x4um", "2parsec", "nanum"])
def test_a_bad_pixel_size(here, text):
    result = run("otsu", save("a.png"), "--measure", f"--pixel-size={text}")
    assert (result.exit_code, "0.65um" in result.stderr) == (2, True)


def test_counting_the_background_gets_a_hint(here):
    words = "otsu", save("a.png", 255 - PAGE), "--measure", "--strict"
    result = run(*words)
    assert result.exit_code == 0 and "add --objects bright" in result.stderr
    for polarity in ("dark", "bright"):
        assert "--objects" not in run(*words, "--objects", polarity).stderr
