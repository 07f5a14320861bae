"""`segtool.run`."""

import os
from pathlib import Path

import pytest

import segtool
from segtool.errors import SegtoolError
from tests.helpers import PAGE, many_files, run, save, tree


def test_a_batch_with_its_tables_equals_the_commands(here):
    many_files("in", 4), Path("in/bad.png").touch()
    run("otsu", "in", "-o", "a", "--table", "a/all.csv", "--summary", "a/pages.csv")
    results = list(
        segtool.run([Path("in")], Path("b"), "otsu", table="b/all.csv", summary="b/pages.csv")
    )
    assert [done.report["status"] for done in results] == ["error"] + 4 * ["ok"]
    assert tree("a") == tree("b")
    again = segtool.run("in", "b", "otsu", measure=True, resume=True)
    assert [done.skipped for done in again] == [False] + 4 * [True]


def test_bad_options_raise_before_the_first_result(here):
    with pytest.raises(ValueError, match="Did you mean 'resume'"):
        segtool.run(save("a.png"), "out", "otsu", resum=True)
    with pytest.raises(ValueError, match="no such file"):
        segtool.run("b.png", "out")


def test_strict_and_dry_run(here):
    (listed,) = segtool.run(save("a.png", PAGE * 0), "out", dry_run=True)
    assert listed.report["output"] == "out/a.png" and not os.path.exists("out")
    with pytest.raises(SegtoolError, match=r"a\.png has warnings"):
        list(segtool.run("a.png", "out", strict=True))
