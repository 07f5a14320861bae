"""Runs that follow edits, other runs, and inputs that come and go."""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pikepdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import needs_scan, run, save
from tests.jobs.counting.scenes import NUMBERS, noisy, rows_of

COUNT = "count", "--method", "otsu", "--objects", "bright"


def add(path, objects=4):
    return save(path, noisy(30 + 150 * ((NUMBERS > 0) & (objects >= NUMBERS))[:120], objects))


def drop_last_row(path, ending=b"\r\n"):
    rows = Path(path).read_bytes().rstrip().split(b"\r\n")
    Path(path).write_bytes(b"\r\n".join(rows[: max(len(rows) - 1, 2)]) + ending)


def annotate(path):
    with open(path, "ab") as file:
        file.write(b"% a note\n")


def pages(path):
    with pikepdf.open(path) as document:
        return len(document.pages)


def test_a_table_with_no_last_line_break_is_an_edit(here):
    run(*COUNT, add("a.png"))
    drop_last_row("counted/a.objects.csv", b"")
    assert run(*COUNT, "a.png").exit_code == 1
    for _ in range(2):
        assert "a.png: 3 objects" in run(*COUNT, "a.png", "--resume").stderr.replace(
            "already done, ", ""
        )
        assert rows_of("counted/images.csv")[0]["count"] == "3"


def test_a_walk_passes_over_our_outputs_unless_there_is_nothing_else(here):
    add("a.png"), run(*COUNT, ".")
    save("counted/a.labels.tif", NUMBERS.astype(np.uint8))  # as an editor saves it
    assert "passed over 2 files that segtool wrote" in run(*COUNT, ".", "-o", "second").stderr
    assert len(rows_of("second/objects.csv")) == 4
    run("otsu", "a.png", "-o", "masks")
    assert "4 objects" in run(*COUNT, "masks", "-o", "third").stderr


def test_an_edit_whose_name_has_changed_gets_a_warning(here):
    add("in/a.png"), run(*COUNT, "in")
    drop_last_row("counted/a.objects.csv"), add("in/a.tif")
    assert "a.objects.csv has been edited, but" in run(*COUNT, "in", "--resume", "-q").stderr


def test_tables_follow_a_renamed_folder_and_dropped_options(here):
    add("in/a.png"), run(*COUNT, "in", "--spots", 1)
    os.rename("in", "plate")
    result = run(*COUNT, "plate", "--spots", 1, "--resume", "--strict")
    assert (result.exit_code, "1 already done" in result.stderr) == (0, True)
    assert {row["file"] for row in rows_of("counted/objects.csv")} == {"plate/a.png"}
    run(*COUNT, "plate", "--resume")
    assert not Path("counted/spots.csv").exists()


@needs_scan
@pytest.mark.parametrize("tidied", [None, "book.pages", "jan"])
def test_a_book_of_other_pages_is_not_replaced(here, tidied):
    add("jan/p1.png", 2), add("feb/p1.png", 3), run("scan", "jan", "-o", "book.pdf")
    january = Path("book.pdf").read_bytes()
    shutil.rmtree(tidied) if tidied else None
    for _ in range(2):
        result = run("scan", "feb", "-o", "book.pdf")
        assert (result.exit_code, "--overwrite" in result.stderr) == (1, True)
    assert Path("book.pdf").read_bytes() == january
    for flags in (["--overwrite"], []):
        assert run("scan", "feb", "-o", "book.pdf", *flags).exit_code == 0


@needs_scan
def test_an_earlier_book_is_no_page_of_the_next(here):
    add(os.fsdecode(b"caf\xe9.png")), add("b.png", 2)
    for name in ("book.pdf", "book2.pdf"):
        assert (run("scan", ".", "-o", name).exit_code, pages(name)) == (0, 2)


@needs_scan
def test_an_edited_book_that_lacks_a_page_fails_every_resume(here):
    add("in/a.png"), run("scan", "in", "-o", "book.pdf"), annotate("book.pdf"), add("in/b.png", 2)
    assert [run("scan", "in", "-o", "book.pdf", "--resume").exit_code for _ in range(2)] == [1, 1]
    os.rename("book.pdf", "mine.pdf")
    assert (run("scan", "in", "-o", "book.pdf", "--resume").exit_code, pages("book.pdf")) == (0, 2)


@needs_scan
def test_pdfa_is_known_as_ours_without_extended_attributes(here, monkeypatch):
    monkeypatch.delattr(os, "setxattr", raising=False)
    assert [run("scan", add("a.png"), "-o", "b.pdf", "--pdfa").exit_code for _ in range(2)] == [
        0,
        0,
    ]
    annotate("b.pdf")
    assert run("scan", "a.png", "-o", "b.pdf", "--pdfa").exit_code == 1


JOBS = {  # the words, the output that is edited and how, and the output of the whole batch
    "masks": (
        ("otsu", "--measure", "--table", "OUT/all.csv", "-o", "OUT"),
        "OUT/{}.objects.csv",
        drop_last_row,
        "all.csv",
    ),
    "count": ((*COUNT, "-o", "OUT"), "OUT/{}.objects.csv", drop_last_row, "images.csv"),
    "scan": (
        ("scan", "--no-straighten", "-o", "OUT/b.pdf"),
        "OUT/b.pages/{}.pdf",
        annotate,
        "b.pdf",
    ),
}
STEPS = st.tuples(st.sampled_from(["run", "resume", "edit", "add", "remove"]), st.integers(1, 3))


@pytest.mark.parametrize("job", ["masks", "count", pytest.param("scan", marks=needs_scan)])
@settings(max_examples=12)
@given(st.lists(STEPS, min_size=3, max_size=8))
def test_no_edit_is_lost_and_the_end_equals_a_fresh_run(job, steps):
    words, pattern, edit, whole = JOBS[job]

    def run_into(folder, *flags):
        return run(*(word.replace("OUT", folder) for word in words), "in", *flags).exit_code

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        add("in/0.png", 8), add("in/1.png", 5), run_into("out")
        edits = {}
        for step, number in steps:
            output = Path(pattern.format(number).replace("OUT", "out"))
            if step in ("run", "resume"):
                run_into("out", *["--resume"] * (step == "resume"))
            elif step == "edit" and output.exists():
                edit(output)
                edits[number] = output.read_bytes()
            elif step == "add":
                add(f"in/{number}.png", 4 + number)
            elif step == "remove":
                Path(f"in/{number}.png").unlink(missing_ok=True)
        assert run_into("out", "--resume") == run_into("fresh") == 0
        for number, content in edits.items():
            assert Path(pattern.format(number).replace("OUT", "out")).read_bytes() == content
            Path(pattern.format(number).replace("OUT", "fresh")).write_bytes(content)
        assert run_into("fresh", "--resume") == 0
        assert Path("out", whole).read_bytes() == Path("fresh", whole).read_bytes()
