"""`--combine`, `--axes` and `--project`."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import segtool
from segtool.core.file_pattern import FilePattern
from tests.helpers import PAGE, pixels_of, report, run, save, tree

WORDS = "otsu", "in", "--combine", "_z{Z}_{C}.tif", "--measure"


def random_stack(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 4000, (*shape, 9, 13), np.uint16)


@given(
    st.tuples(st.integers(1, 3), st.integers(2, 11), st.integers(1, 4)),
    st.sampled_from(["T", "Z", "C", "TZ", "ZC", "TC", "TZC"]),
    st.sampled_from([[], ["--3d", "--whole-stack"], ["--project", "max"], ["--channel", "1"]]),
)
def test_files_give_the_results_of_the_whole_stack(shape, split, flags):
    stack, inner = random_stack(shape), "".join(axis for axis in "TZC" if axis not in split)
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder), os.mkdir("in")
        tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
        parts = stack.transpose(*map("TZC".index, split + inner), 3, 4)
        for index in np.ndindex(parts.shape[: len(split)]):
            name = "".join(f"_{axis.lower()}{n + 1}" for axis, n in zip(split, index, strict=True))
            tifffile.imwrite(
                f"in/a{name}.tif", parts[index], imagej=True, metadata={"axes": inner + "YX"}
            )
        pattern = "".join(f"_{axis.lower()}{{{axis}}}" for axis in split) + ".tif"
        flags = [*flags, "--measure", "--labels", "--format", "imagej"]
        assert run("otsu", "a.tif", "-o", "whole", *flags).exit_code == 0
        assert run("otsu", "in", "--combine", pattern, "-o", "parts", *flags).exit_code == 0
        assert tree("whole")["a.objects.csv"] == tree("parts")["a.objects.csv"]
        for name in ("a.tif", "a.labels.tif"):
            assert np.array_equal(pixels_of(f"whole/{name}"), pixels_of(f"parts/{name}"))


@pytest.mark.parametrize(
    ("pattern", "name", "wanted"),
    [
        ("f00{C}.tif", "plate_A01f00d2.tif", ("plate_A01", {"C": "d2"})),
        ("_{C}.tif", "a_b_DAPI.tif", ("a_b", {"C": "DAPI"})),
        ("_z{Z}_{C}.tif", "a_z10_Alexa_488.tif", ("a", {"Z": "10", "C": "Alexa_488"})),
        ("{Z}.png", "slice120.png", ("slice", {"Z": "120"})),
        ("{C}.png", "well_GFP.png", ("well_", {"C": "GFP"})),
        ("_{C}.tif", "a_b/c.tif", None),
    ],
)
def test_patterns(pattern, name, wanted):
    assert FilePattern(pattern).match(name) == wanted


@pytest.fixture
def wells(here):
    for well, z, name in np.ndindex(2, 4, 2):
        save(
            f"in/{'AB'[well]}_z{z + 8}_{('GFP', 'DAPI')[name]}.tif",
            np.roll(PAGE, z, 0) // (1 + name),
        )


def test_channels_are_known_by_their_names(wells):
    assert run(*WORDS, "--channel", "GFP").exit_code == 0
    found = report("segmented/A.json")
    assert found["channels"] == {"c1": "DAPI", "c2": "GFP"} and len(found["input"]["files"]) == 8
    assert [page["plane"] for page in found["pages"]] == [{"Z": z, "C": 2} for z in (1, 2, 3, 4)]
    assert run("review", "segmented").exit_code == 0
    assert "has changed" not in Path("review.html").read_text()
    assert "one of DAPI, GFP" in run(*WORDS, "--channel", "RFP").stderr


@pytest.mark.parametrize("lost", ["B_z9_GFP", "B_z*_DAPI", "B_z10_*"])
def test_a_missing_file_fails_its_image_alone(wells, lost):
    paths = sorted(Path("in").glob(f"{lost}.tif"))
    list(map(os.remove, paths))
    result = run(*WORDS)
    assert result.exit_code == 1 and any(f"{path} " in result.stderr for path in paths)
    assert [report(f"segmented/{well}.json")["status"] for well in "AB"] == ["ok", "error"]


def test_a_file_of_another_size_or_a_damaged_one_is_named(wells):
    save("in/A_z9_GFP.tif", PAGE[1:]), os.truncate("in/B_z10_DAPI.tif", 900)
    errors = run(*WORDS).stderr
    assert "in/A_z9_GFP.tif has 1 plane of 131×89" in errors and "in/B_z10_DAPI.tif: " in errors


def test_resume_notices_a_change_in_any_file(wells):
    run(*WORDS), save("in/B_z11_GFP.tif", ~PAGE)
    assert "1 file done, 1 already done" in run(*WORDS, "--resume").stderr


def test_no_member_is_replaced(here):
    save("a_1.tif"), save("a_2.tif")
    result = run(
        "otsu", "a_1.tif", "a_2.tif", "--combine", "_{Z}.tif", "-o", "a_2.tif", "--overwrite"
    )
    assert "never overwritten" in result.stderr


@pytest.mark.filterwarnings("ignore:.*photometric")
@given(st.lists(st.integers(1, 5), min_size=1, max_size=3), st.permutations("TZC"))
def test_axes_name_an_array_however_tifffile_has_stored_it(shape, letters):
    stack, axes = random_stack(shape), "".join(letters[: len(shape)])
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := Path(folder, "a.tif"), stack)
        pages = list(segtool.read(path, axes=axes + "YX"))
    assert len(pages) == np.prod(shape)
    for page in pages:
        index = tuple((page.plane or {}).get(axis, 1) - 1 for axis in axes)
        assert np.array_equal(page.pixels, stack[index])


def test_axes_correct_a_file_or_say_why_they_cannot(here):
    tifffile.imwrite("a.tif", random_stack((5, 2)), imagej=True, metadata={"axes": "TCYX"})
    assert list(segtool.read("a.tif", axes="ZCYX"))[-1].plane == {"Z": 5, "C": 2}
    assert "stored as 5×2×9×13" in run("otsu", "a.tif", "--axes", "ZYX").stderr


@pytest.mark.parametrize("flags", [["--3d"], ["--project", "max"]])
def test_unnamed_axes_are_not_joined(here, flags):
    tifffile.imwrite("a.tif", random_stack((2, 5)))
    result = run("otsu", "a.tif", *flags)
    assert result.exit_code == 1 and "--axes" in result.stderr


@pytest.mark.parametrize("how", ["max", "mean", "sum"])
def test_a_projection_equals_numpys(here, how):
    stack = random_stack((2, 30, 2)) * np.uint16(16)
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    wanted = getattr(np, how)(stack, 1)
    assert np.array_equal(pixels_of("a.tif", project=how).reshape(wanted.shape), wanted)
    result = segtool.segment(stack, "otsu", axes="TZCYX", project=how)
    assert np.array_equal(result.mask, segtool.segment(wanted, "otsu", axes="TCYX").mask)


def test_a_stack_gets_one_warning_for_its_empty_planes(here):
    stack = np.array([PAGE * 0, PAGE * 0, PAGE, PAGE * 0])
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    assert run("otsu", "a.tif").stderr.count("a.tif, pages 1-2, 4: ") == 1
    (warning,) = (each for page in report("segmented/a.json")["pages"] for each in page["warnings"])
    assert warning["pages"] == [1, 2, 4]
