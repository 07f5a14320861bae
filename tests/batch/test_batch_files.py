"""The tables of a batch keep their edits, and other runs' rows are never dropped in silence."""

import os
import re
from contextlib import suppress
from pathlib import Path

import pytest

import segtool
from segtool.errors import SegtoolError
from tests.batch.test_edits import replace
from tests.helpers import PAGE, run, save, tree

TABLE = Path("all.csv")


@pytest.fixture(params=[True, False], ids=["attributes", "no attributes"])
def batch(here, monkeypatch, request):
    if not request.param:
        monkeypatch.delattr(os, "setxattr", raising=False)
    save("in/a.png"), save("in/b.png", PAGE[::-1]), save("other/c.png")


def as_a_spreadsheet_saves(data):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", data.decode().replace(",", ";"))
    return text.replace("false", "FALSE").replace("true", "TRUE").encode("utf-8-sig")


@pytest.mark.parametrize("flag", ["--table", "--summary"])
@pytest.mark.parametrize(
    "edit",
    [
        lambda data: b"".join(data.splitlines(True)[:-1]),
        lambda data: b"".join(line for line in data.splitlines(True) if b"in/a.png" not in line),
        lambda data: data.replace(b",1,", b",7,", 1),
        as_a_spreadsheet_saves,
    ],
)
def test_an_edit_survives(batch, flag, edit):
    words = "otsu", "in", flag, TABLE
    run(*words)
    edited = replace(TABLE, edit(TABLE.read_bytes()))
    for more, status in (([], 1), (["--resume"], 0), (["--resume", "--invert"], 1)):
        result = run(*words, *more)
        assert (result.exit_code, TABLE.read_bytes()) == (status, edited)
        assert "edited" in result.stderr and "rename it" in result.stderr


def test_a_copy_is_replaced_when_the_batch_has_grown(batch):
    run("otsu", "in", "--table", TABLE)
    replace(TABLE, TABLE.read_bytes()), save("in/d.png")
    assert run("otsu", "in", "--table", TABLE, "--resume").exit_code == 0
    assert b"in/d.png" in TABLE.read_bytes()


def test_a_files_table_from_a_spreadsheet_reaches_the_batchs(batch):
    run("otsu", "in", "--table", TABLE)
    own, before = Path("segmented/a.objects.csv"), TABLE.read_bytes()
    edited = replace(own, as_a_spreadsheet_saves(own.read_bytes()))
    assert run("otsu", "in", "--table", TABLE, "--resume").exit_code == 0
    assert (own.read_bytes(), TABLE.read_bytes()) == (edited, before)


def test_of_two_runs_at_once_the_later_names_the_rows_of_the_other(batch):
    slow = segtool.run("in", "one", "otsu", table=TABLE)
    next(slow), run("otsu", "other", "-o", "two", "--table", TABLE)
    with pytest.raises(SegtoolError, match=r"rows of other/c\.png"):
        list(slow)
    assert b"other/c.png" in TABLE.read_bytes()


@pytest.mark.parametrize("flags", [[], ["-q"]])
def test_replacing_the_rows_of_other_inputs_is_told(batch, flags):
    run("otsu", "other", "--table", TABLE)
    assert "rows of other/c.png" in run("otsu", "in", "--table", TABLE, *flags).stderr


def test_a_table_that_was_renamed_is_kept_or_its_rows_are_named(batch):
    run("otsu", "other", "--table", TABLE), TABLE.rename("kept.csv")
    result = run("otsu", "in", "--table", "kept.csv")
    assert "rows of other/c.png" in result.stderr
    assert (b"other/c.png" in Path("kept.csv").read_bytes()) == (result.exit_code == 1)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("before", ["nothing", "an edit", "other settings"])
def test_resume_recovers_from_a_kill_at_each_rename(here, monkeypatch, before):
    honest = os.replace

    def attempt(folder, renames):
        words = (
            "otsu",
            "a.png",
            "-o",
            folder,
            "--labels",
            "--table",
            f"{folder}/all.csv",
            "--resume",
        )
        if before != "nothing":
            run(*words, *["--invert", "--min-size=30"] * (before == "other settings"))
        if before == "an edit":
            table = Path(folder, "a.objects.csv")
            replace(table, table.read_bytes().replace(b"\n1,1,", b"\n1,99,"))
            os.remove(f"{folder}/a.labels.tif")
        left = iter(range(renames))

        def rename(*paths):
            if next(left, None) is None:
                raise Killed
            honest(*paths)

        with monkeypatch.context() as patch, suppress(Killed):
            patch.setattr(os, "replace", rename)
            run(*words)
        assert run(*words).exit_code == 0
        return tree(folder)

    save("a.png")
    whole = attempt("whole", 20)
    assert (b"\n1,99," in whole["a.objects.csv"]) == (before == "an edit")
    for renames in range(7):
        assert attempt(str(renames), renames) == whole
