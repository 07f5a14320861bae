"""`--resume`, after changes, kills and upgrades."""

import os
import shutil
from pathlib import Path

import pytest

from tests.helpers import (
    PAGE,
    ROOT,
    many_files,
    needs_scan,
    report,
    run,
    save,
    save_pages,
    spawn,
    tree,
    wait_for,
)


def test_resume_redoes_just_what_changed(here):
    many_files("in", 5)
    run("otsu", "in")
    save("in/0/0.png", ~PAGE), os.remove("segmented/1/1.png")
    Path("segmented/2/2.json").write_bytes(tree("segmented")["2/2.json"][:150])
    assert "3 files done, 2 already done" in run("otsu", "in", "--resume").stderr
    assert "5 files done" in run("otsu", "in", "--resume", "--invert").stderr


def test_a_report_of_format_1_resumes(here):
    """The files in tests/format_1 are as release 0.1.0 wrote them, and must never be rewritten."""
    shutil.copytree(ROOT / "tests" / "format_1", here, dirs_exist_ok=True)
    assert "1 already done" in run("otsu", "in.pgm", "-o", "out", "--resume").stderr
    assert run("sauvola", "in.pgm", "-o", "out").exit_code == 0


def test_resume_after_kills_equals_an_unbroken_run(here):
    many_files("in", 200)
    save_pages("in/0/0-long.tif", [PAGE] * 150)
    run("sauvola", "in", "-o", "whole")
    for pattern, count in ((".segtool-*", 20), ("*.json", 60), ("*.json", 130)):
        process = spawn("sauvola", "in", "-o", "out", "--resume")
        wait_for("out", pattern, count, process)
        process.kill(), process.communicate()
        for path in Path("out").rglob("*.json"):
            assert all((path.parent / page["output"]).exists() for page in report(path)["pages"])
    assert run("sauvola", "in", "-o", "out", "--resume").exit_code == 0
    assert tree("out") == tree("whole")


def test_resume_checks_the_very_file_that_it_would_write(here):
    run("otsu", save("a.png"), "-o", "p.tif")
    assert "1 file done" in run("otsu", "a.png", "-o", "p.tiff", "--resume").stderr
    assert Path("p.tiff").read_bytes() == Path("p.tif").read_bytes()


@pytest.mark.parametrize("length", [0, 100])
def test_a_mask_that_a_power_cut_left_short_is_made_again(here, length):
    run("otsu", save("a.png"))
    whole = tree("segmented")
    os.truncate("segmented/a.png", length)
    assert (run("otsu", "a.png", "--resume").exit_code, tree("segmented")) == (0, whole)


def test_a_batch_of_release_0_2_resumes_and_names_its_other_weights(here):
    """Release 0.2 wrote the files in tests/release_0_2. They must never be rewritten."""
    shutil.copytree(ROOT / "tests" / "release_0_2", here, dirs_exist_ok=True)
    before, words = tree("out"), ("auto", "in.pgm", "-o", "out", "--measure")
    message = run(*words, "--resume").stderr
    assert "1 already done" in message and "run again without --resume" in message
    assert tree("out") == before and run("review", "out").exit_code == 0
    assert run(*words).exit_code == 0 and len(report("out/in.json")["weights"]) == 64
    assert "other built-in weights" not in run(*words, "--resume").stderr


def test_a_batch_of_release_0_3_resumes_with_its_tables(here):
    """Release 0.3 wrote the files in tests/release_0_3. They must never be rewritten."""
    shutil.copytree(ROOT / "tests" / "release_0_3", here, dirs_exist_ok=True)
    before, words = tree("."), "otsu in.tif -o out --objects bright --channel 2 --3d --whole-stack"
    tables = "--table", "all.csv", "--summary", "summary.csv"
    result = run(*words.split(), "--labels", "--format", "imagej", *tables, "--resume")
    assert (result.exit_code, "1 already done" in result.stderr, tree(".")) == (0, True, before)


@pytest.mark.parametrize(
    "words",
    ["count in.png -o out", pytest.param("scan in.png -o book.pdf --pdfa", marks=needs_scan)],
)
def test_the_jobs_of_release_0_5_resume(here, words):
    """Release 0.5 wrote the files in tests/release_0_5. They must never be rewritten."""
    shutil.copytree(
        ROOT / "tests" / "release_0_5", here, dirs_exist_ok=True, copy_function=shutil.copy
    )
    for path in Path().rglob("*"):
        os.utime(path, (1e9, 1e9))
    result = run(*words.split(), "--resume")
    assert (result.exit_code, "1 already done" in result.stderr) == (0, True)
    assert run(*words.split()).exit_code == 0


@pytest.mark.parametrize(
    "words",
    [
        "count in.tif -o out --method otsu --objects bright --grow 2 --spots 1 --outlines geojson",
        pytest.param("scan in.tif -o book.pdf", marks=needs_scan),
    ],
)
def test_the_jobs_of_release_0_4_resume(here, words):
    """Release 0.4 wrote the files in tests/release_0_4. They must never be rewritten."""
    shutil.copytree(ROOT / "tests" / "release_0_4", here, dirs_exist_ok=True)
    before, result = tree("."), run(*words.split(), "--resume")
    assert (result.exit_code, "1 already done" in result.stderr) == (0, True)
    # The pages for checking are made anew by each run.
    assert {name for name, data in tree(".").items() if data != before.get(name)} <= {
        "out/index.html",
        "book.pages/index.html",
        "book.pages/.book",  # the record of its inputs is new
    }
    assert run(*words.split()).exit_code == 0
