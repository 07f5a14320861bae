"""The command line: help, options, reports and exit statuses."""

import csv
import hashlib
import json
import os
import pty
import subprocess
import sys

import jsonschema
import numpy as np
import pytest

import segtool
from segtool.cli.root import cli
from segtool.methods import METHODS
from tests.helpers import (
    PAGE,
    load_mask,
    many_files,
    report,
    run,
    save,
    save_pages,
    segment,
    spawn,
    tree,
)

SCHEMA = json.loads(run("schema").stdout)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_has_help_and_gives_the_apis_mask_and_a_valid_report(here, method):
    options = {"threshold": 150} if method == "fixed" else {}
    assert all(option.flag in run(method, "--help").stdout for option in METHODS[method].options)
    result = run(method, save("a.png"), "--json", *(["--threshold", 150] if options else []))
    assert (result.exit_code, json.loads(result.stdout)) == (0, report("segmented/a.json"))
    jsonschema.validate(json.loads(result.stdout), SCHEMA)
    assert (load_mask("segmented/a.png") == segment(PAGE, method, **options).mask).all()


def test_the_report(here):
    result = run(
        "otsu2d",
        save("in/a/b.png", dpi=(300, 300)).parent.parent,
        "-o",
        "out",
        "--neighborhood",
        "mean",
        "--invert",
    )
    written, expected = (
        report("out/a/b.json"),
        segtool.segment(PAGE, "otsu2d", neighborhood="mean", invert=True),
    )
    assert written["input"] == {
        "path": "in/a/b.png",
        "sha256": hashlib.sha256(tree("in")["a/b.png"]).hexdigest(),
    }
    assert (
        written["options"].items()
        >= {"neighborhood": "mean", "search": "fast", "invert": True, "channel": "luma"}.items()
    )
    assert written["pages"] == [
        {
            "page": 1,
            "output": "b.png",
            "width": 131,
            "height": 90,
            "dtype": "uint8",
            "dpi": [300, 300],
            "threshold": expected.threshold,
            "white_fraction": expected.mask.mean(),
            "details": expected.details,
            "warnings": [],
        }
    ]
    assert result.stdout == ""
    assert f"threshold gray {expected.threshold['gray']}" in result.stderr


def test_the_bytes_do_not_depend_on_jobs_and_times_are_opt_in(here):
    many_files("in", 9)
    first, second = (
        run("otsu2d-pso", "in", "-o", f"out{jobs}", "-j", jobs, "--json") for jobs in (1, 4)
    )
    assert (first.stdout, tree("out1")) == (second.stdout, tree("out4"))
    assert "timings" in run("otsu", "in", "--json", "--timings").stdout


def test_a_bad_file_gets_one_line_and_a_report_and_the_rest_goes_on(here):
    save("in/good.dat", format="PNG")
    (here / "in/bad.PNG").write_text("not a picture")
    (here / "in/notes.txt").write_text("passed over")
    save("in/.hidden/a.png")
    os.mkfifo("in/pipe.png")
    result = run("otsu", "in", "gone.png", "-o", "in/out")
    assert result.exit_code == 1
    assert sorted(tree("in/out")) == ["bad.json", "gone.json", "good.json", "good.png"]
    bad, gone, summary = result.stderr.splitlines()
    assert (
        "in/bad.PNG" in bad
        and "gone.png" in gone
        and "1 file done, 2 failed, 2 passed over" in summary
    )
    jsonschema.validate(report("in/out/bad.json"), SCHEMA)
    assert "1 file done" in run("otsu", "in", "-o", "in/out").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("otsu", "no input"),
        ("a.png", "The method comes first"),
        ("otsu missing.png", "no such file"),
        ("otsu empty", "no images"),
        ("sauvloa a.png", "Did you mean 'sauvola'"),
        ("otsu a.png --k 1", "No such option"),
        ("sauvola a.png --window 4", "odd"),
        ("fixed a.png", "--threshold"),
        ("otsu a.png b.png -o m.png", "folder"),
        ("otsu a.png -o m.jpg", ".png"),
        ("otsu a.png -o m.png --format pdf", "contradicts"),
        ("otsu a.png -o - --json", "--json"),
        ("otsu a.png --shard 0/2", "I/N"),
        ("otsu a.png --roi missing.png", "--roi"),
        ("otsu a.png --channel 0", "from 1"),
        ("otsu --files-from missing.txt", "missing.txt"),
        ("otsu a.png --summary a.png", ".csv"),
        ("otsu a.png --dpi nan", "--dpi"),
    ],
)
def test_wrong_usage(here, words, message):
    save("a.png"), save("b.png"), os.mkdir("empty")
    result = run(*words.split())
    assert (result.exit_code, sorted(os.listdir())) == (2, ["a.png", "b.png", "empty"])
    assert message in result.stderr


def test_strict_quiet_verbose_and_dry_run(here):
    save("in/flat.png", PAGE * 0), save("in/page.png")
    assert (
        run("otsu", "in", "--dry-run").stdout
        == "in/flat.png -> segmented/flat.png\nin/page.png -> segmented/page.png\n"
    )
    assert not os.path.exists("segmented")
    assert (run("otsu", "in", "-q").output, run("otsu", "in").exit_code) == ("", 0)
    assert "in/page.png: otsu, threshold" in run("otsu", "in", "-v").stderr
    assert [run("otsu", "in", "--strict", *more).exit_code for more in ([], ["--resume"])] == [1, 1]


def test_roi_and_channel(here):
    region = np.indices(PAGE.shape)[1] < 60
    run(
        "otsu",
        save("a.png", np.dstack([~PAGE, PAGE, ~PAGE])),
        "--roi",
        save("roi.png", region),
        "--channel",
        "green",
    )
    assert (load_mask("segmented/a.png") == segtool.segment(PAGE, "otsu", roi=region).mask).all()
    assert (
        "roi-mismatch" in run("otsu", save("b.png", PAGE[:9]), "--roi", "roi.png", "--json").stdout
    )


def test_the_summary_has_a_row_for_each_page_and_names_stay_text(here):
    save_pages("=1+1.tif", [PAGE, PAGE])
    (here / "@bad.png").touch()
    for _ in range(2):  # the second run replaces its own table
        assert run("otsu", "=1+1.tif", "@bad.png", "--summary", "table.csv").exit_code == 1
    with open("table.csv", newline="") as file:
        rows = [
            (row["input"], row["page"], row["output"], row["error"][:5])
            for row in csv.DictReader(file)
        ]
    assert rows == [
        ("'=1+1.tif", "1", "'=1+1-0001.png", ""),
        ("'=1+1.tif", "2", "'=1+1-0002.png", ""),
        ("'@bad.png", "", "", "'@bad"),
    ]


@pytest.mark.parametrize(
    "encode",
    [
        lambda names: "\n".join(names).encode(),
        lambda names: "\0".join([*names, ""]).encode(),
        lambda names: "\r\n".join(["", *names, ""]).encode("utf-8-sig"),
        lambda names: "\r\n".join(f'"{name}" ' for name in names).encode("utf-16"),
        lambda names: "\r\n".join(names).replace("/", "\\").encode("utf-16-le"),
    ],
)
def test_file_lists(here, encode):
    names = [str(save(name)) for name in ("in/a b.png", "in/页 [1].png")]
    assert run("otsu", "--files-from", "-", stdin=encode(names)).exit_code == 0
    assert sorted(tree("segmented")) == ["a b.json", "a b.png", "页 [1].json", "页 [1].png"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp850"])
def test_a_list_in_a_windows_code_page(here, encoding):
    assert (
        run("otsu", "--files-from", "-", stdin=str(save("é.png")).encode(encoding)).exit_code == 0
    )


def test_a_name_that_is_not_utf8(here):
    name = os.fsdecode(b"caf\xe9\x1b\n.png")
    save(f"in/{name}")
    result = run("otsu", "in", "--summary", "table.csv")
    assert (result.exit_code, report(f"segmented/{name[:-3]}json")["pages"][0]["output"]) == (
        0,
        name,
    )
    assert "caf\\xe9\\x1b\\x0a.png" in result.stderr
    assert "already done" in run("otsu", "in", "--resume").stderr


def test_methods_version_and_completion():
    listed = json.loads(run("methods", "--json").stdout)
    assert [entry["name"] for entry in listed] == list(METHODS)
    assert all({"name", "family", "summary", "options"} <= set(entry) for entry in listed)
    assert run("--version").stdout == f"segtool {segtool.__version__}\n"
    completion = spawn(
        env={"_SEGTOOL_COMPLETE": "bash_complete", "COMP_WORDS": "segtool sauv", "COMP_CWORD": "1"}
    )
    assert completion.communicate()[0] == b"plain,sauvola\n"


@pytest.mark.parametrize(
    "words", ["--help", "methods", "methods --json", "auto --help", "compare --help", "schema"]
)
def test_help_imports_nothing_heavy(words):
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "segtool", *words.split()],
        capture_output=True,
        check=True,
    )
    loaded = {line.split()[-1] for line in imports.stderr.decode().splitlines()}
    assert not loaded & {"numpy", "numba", "PIL", "imageio", "tifffile", "imagecodecs", "tqdm"}


def test_a_terminal_gets_a_bar_and_word_of_compiling(here):
    many_files("in", 3)
    screen, terminal = pty.openpty()
    assert (
        spawn(
            "otsu", "in", env={"NUMBA_CACHE_DIR": "cold", "TQDM_NCOLS": "80"}, stderr=terminal
        ).wait()
        == 0
    )
    shown = os.read(screen, 1 << 16)
    assert shown.count(b"Compiling") == 1
    assert b"3 files done" in shown


def test_a_log_that_is_no_terminal_hears_of_compiling_too(here):
    log = spawn("otsu", save("a.png"), env={"NUMBA_CACHE_DIR": "cold"}).communicate()[1]
    assert log.count(b"Compiling") == 1
    assert (
        b"Compiling" not in spawn("otsu", "a.png", env={"NUMBA_CACHE_DIR": "cold"}).communicate()[1]
    )


def test_the_closing_line_names_a_few_files_that_were_passed_over(here):
    save("in/a.png")
    for name in "bcde":
        (here / f"in/{name}.txt").write_text("notes")
    assert (
        "4 passed over (not images: in/b.txt, in/c.txt, in/d.txt, ...)" in run("otsu", "in").stderr
    )


@pytest.mark.parametrize("command", ["", *cli.list_commands(None)])
def test_each_help_ends_with_an_example(command):
    last = run(*command.split(), "--help").stdout.splitlines()[-1]
    assert last.split()[0] == "segtool" and command in last
