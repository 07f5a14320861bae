"""Flags, a TOML file, a report and Python are four ways to say the same thing."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import segtool
from segtool.methods import METHODS
from segtool.settings.configure import options_of
from tests.helpers import PAGE, ROOT, pixels_of, report, run, save, tree

STACK = np.array([PAGE, PAGE[::-1], np.roll(PAGE, 3, 1)])
# Values for the options whose declarations do not say which are sensible.
EXAMPLES = {
    "channel": ["luma", "red", 1], "pixel_size": ["0.65um", "1x2x3nm"], "scale": [1, 2, 1.5],
    "level": [0], "max_size": [500, 5000], "axes": ["ZYX"],
}  # fmt: skip


def values_for(option):
    if option.name in EXAMPLES:
        return st.sampled_from(EXAMPLES[option.name])
    if option.choices or option.type is bool:
        return st.sampled_from(option.choices or (False, True))
    if option.type is float:
        low, high = (0.1, 0.9) if option.maximum is None else (option.minimum, option.maximum)
        return st.floats(low, high).map(lambda value: round(value, 2))
    low = int(option.minimum or 0)
    return st.integers(0, 9).map(lambda n: (low + 2 * n) | option.odd)


@st.composite
def methods_with_options(draw):
    method = METHODS[draw(st.sampled_from(["otsu", "sauvola", "otsu2d", "auto", "yen"]))]
    options = [
        each
        for each in options_of(method).values()
        if each.is_recorded and (each.name in EXAMPLES or each.type is not str or each.choices)
    ]
    chosen = draw(st.lists(st.sampled_from(options), max_size=5, unique_by=lambda each: each.name))
    return method.name, {option: draw(values_for(option)) for option in chosen}


def as_flags(options):
    for option, value in options.items():
        if option.type is not bool:
            yield f"{option.flag}={value}"
        elif value != option.default:
            yield option.flag if value else f"--no-{option.flag[2:]}"


@given(methods_with_options())
def test_all_four_ways_write_the_same_bytes(drawn):
    method, options = drawn
    named = {option.name: value for option, value in options.items()}
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        tifffile.imwrite("a.tif", STACK, imagej=True, metadata={"axes": "ZYX"})
        Path("a.toml").write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in named.items()))
        status = run(method, "a.tif", "-o", "flags", *as_flags(options)).exit_code
        assert run(method, "a.tif", "-o", "toml", "--config", "a.toml").exit_code == status
        if status == 2:  # the options contradict each other
            with pytest.raises(ValueError):
                segtool.run("a.tif", "python", method, **named)
            return
        (done,) = segtool.run("a.tif", "python", method, **named)
        assert run(method, "a.tif", "-o", "again", "--config", "flags/a.json").exit_code == status
        assert tree("flags") == tree("toml") == tree("python") == tree("again")
        assert done.report == report("flags/a.json")
        if status == 0 and all(option.scope == "pixels" for option in options):
            masks = [pixels_of(f"flags/{page['output']}")[0] for page in done.report["pages"]]
            result = segtool.segment(STACK, method, **{"axes": "ZYX"} | named)
            expected = masks[0] if "project" in named else np.array(masks)  # which leaves no Z
            assert np.array_equal(result.mask, expected > 0)


def options_after(*words, toml="", encoding="utf-8"):
    Path("a.toml").write_text(toml, encoding)
    result = run("sauvola", save("a.png"), "--config", "a.toml", "--json", *words)
    return json.loads(result.stdout)["options"] if result.exit_code == 0 else result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_the_file(here, encoding):
    toml = "window = 15\nk = 0.3\ninvert = true\nfill-holes = true\nblank_check = false\n"
    found = options_after("--k=0.1", "--no-invert", "--blank-check", toml=toml, encoding=encoding)
    wanted = {"window": 15, "k": 0.1, "invert": False, "fill_holes": True, "blank_check": True}
    assert found.items() >= wanted.items()


def test_a_named_output_wins_over_the_format_in_the_file(here):
    assert options_after("-o", "m.pdf", toml='format = "tiff"')["format"] == "pdf"


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("windw = 15", ("'windw'", "Did you mean 'window'")),
        ("window = 14", ("--window must be",)),
        ('invert = "yes"', ("true or false",)),
        ("window 15", ("neither TOML nor a report", "line 1")),
        ("[sauvola]\nk = 0.3", ("[sauvola]",)),
        ('method = "otsu"', ("segtool otsu",)),
        ('{"k": 0.3}', ("no report",)),
        ("roi = 3", ("in quotes",)),
        *(
            (f"{key} = {value}", ("never chooses", key))
            for key, value in {
                "overwrite": "true", "output": '"x"', "inputs": '["x"]', "files_from": '"x"',
                "table": '"x.csv"', "summary": '"x.csv"', "config": '"a.toml"',
            }.items()
        ),
    ],
)  # fmt: skip
def test_a_bad_file_is_named_with_its_fault(here, toml, words):
    result = options_after(toml=toml)
    assert result.exit_code == 2 and all(word in result.stderr for word in ("a.toml", *words))
    assert not os.path.exists("segmented")


def test_paths_start_at_the_folder_of_the_file(here):
    save("settings/roi.png", np.tri(*PAGE.shape, dtype=bool))
    Path("settings/a.toml").write_text('roi = "roi.png"')
    run("otsu", save("a.png"), "--config", "settings/a.toml", "-o", "one")
    run("otsu", "a.png", "--roi", "settings/roi.png", "-o", "two")
    assert tree("one") == tree("two") and report("one/a.json")["options"]["roi"]
    assert "add --roi" in run("otsu", "a.png", "--config", "one/a.json").stderr


def test_the_report_that_gave_the_options_is_not_replaced(here):
    run("otsu", save("a.png"), "--invert")
    before = tree("segmented")
    result = run("otsu", "a.png", "--config", "segmented/a.json", "--overwrite")
    assert (result.exit_code, tree("segmented")) == (1, before)


@pytest.mark.parametrize("release", ["format_1", "release_0_2", "release_0_3"])
def test_a_report_of_any_release_repeats_its_run(here, release):
    shutil.copytree(ROOT / "tests" / release, here, dirs_exist_ok=True)
    old = report("out/in.json")
    words = old["method"], old["input"]["path"], "--config", "out/in.json", "-o", "new"
    assert run(*words).exit_code == 0
    assert report("new/in.json")["options"].items() >= old["options"].items()
    if old["method"] == "otsu":
        assert all(tree("new")[n] == data for n, data in tree("out").items() if n != "in.json")
