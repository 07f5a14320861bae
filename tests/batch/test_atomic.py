"""Nothing is lost: inputs, other people's files, edits, and failed writes."""

import errno
import hashlib
import json
import os
import random
import re
import resource
import stat
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.timing import tiled
from segtool.files.writers.png import PngWriter
from tests.helpers import PAGE, many_files, report, run, save, save_pages, spawn, tree


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_never_overwritten(here, link):
    before = save("in/a.png").read_bytes()
    if link:
        os.mkdir("out"), link(here / "in/a.png", "out/a.png")
    for output in ("out", "out/a.png") if link else ("in", "in/a.png", "./in/../in"):
        result = run("otsu", "in/a.png", "-o", output, "--overwrite")
        assert (result.exit_code, Path("in/a.png").read_bytes()) == (1, before)
        assert "never overwritten" in result.stderr


def test_nor_is_another_jobs_input_a_page_or_the_region(here):
    save_pages("x/a.tif", [PAGE, PAGE]), save("x/b.jpg"), save("out/a-0002.png"), save("out/b.png")
    before = tree("out")
    run("otsu", "x", "out/a-0002.png", "--roi", "out/b.png", "-o", "out", "--overwrite")
    assert tree("out").items() >= before.items()


@pytest.mark.parametrize("name", ["a.png", "a.json"])
def test_files_of_others_need_overwrite(here, name):
    theirs = save(f"out/{name}", format="PNG").read_bytes()
    assert "--overwrite" in run("otsu", save("a.png"), "-o", "out").stderr
    assert tree("out")[name] == theirs
    assert run("otsu", "a.png", "-o", "out", "--overwrite").exit_code == 0


@pytest.mark.parametrize("kind", ["png", "tiff", "pbm", "pdf"])
def test_our_own_files_are_replaced_with_normal_permissions(here, kind):
    assert [
        run(method, save("a.png"), "--format", kind).exit_code for method in ("otsu", "sauvola")
    ] == [0, 0]
    assert {path.stat().st_mode for path in Path("segmented").iterdir()} == {
        Path("a.png").stat().st_mode
    }


def test_a_write_that_really_fails_keeps_the_old_mask(here):
    save("in/large.png", tiled(PAGE, (2000, 2000))), save("in/small.png")
    run("niblack", "in", "--format", "pbm")
    before = tree("segmented")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))  # noqa: E731
    process = spawn("niblack", "in", "--format", "pbm", "--invert", "-q", preexec_fn=limit)
    (line,) = process.communicate()[1].decode().splitlines()
    after = tree("segmented")
    assert "cannot write" in line and "large.pbm" in line
    assert (process.returncode, list(after), after["large.pbm"]) == (
        1,
        list(before),
        before["large.pbm"],
    )
    assert after["small.pbm"] != before["small.pbm"]


def test_a_full_disk_stops_the_batch_with_one_message(here, monkeypatch):
    def fill_up(writer, mask):
        raise OSError(errno.ENOSPC, "No space left on device")

    many_files("in", 20)
    monkeypatch.setattr(PngWriter, "add", fill_up)
    result = run("otsu", "in", "-q")
    assert (result.exit_code, result.stderr.count("\n"), tree("segmented")) == (1, 1, {})
    assert "the disk is full" in result.stderr


def test_an_unwritable_folder_gives_one_message(here):
    many_files("in", 5)
    result = run("otsu", "in", "-o", "in/0/0.png/out")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)


@pytest.mark.parametrize(
    "words",
    [
        "otsu scans -o build/../scans --overwrite",
        "otsu scans/a.png -o build/../scans/a.png --overwrite",
        "compare a.png -m otsu -o new/../a.png --overwrite",
        "compare ./m.png a.png -m otsu -o m.png",
        "compare . -m otsu -o m.png",
        "compare a.png -m otsu --truth m.png -o new/../m.png",
        "review . -o m.png",
        "otsu --files-from list.csv --summary new/../list.csv --overwrite",
    ],
)
def test_no_spelling_reaches_an_input(here, words):
    (
        save("scans/a.png"),
        run("otsu", save("a.png"), "-o", "m.png"),
        Path("list.csv").write_text("a.png"),
    )
    before = tree(".")
    result = run(*words.split())
    assert (result.exit_code, "never overwritten" in result.stderr) == (1, True)
    assert tree(".").items() >= before.items()


def test_nor_does_a_folder_that_cannot_be_listed(here, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    before = save("drop/a.png").read_bytes(), save("drop/b.png").read_bytes()
    os.symlink("drop/b.png", "c.png"), save("b.jpg")
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse), patch.setattr(os, "listdir", refuse)
        result = run("otsu", "drop/a.png", "b.jpg", "c.png", "-o", "drop", "--overwrite")
    assert result.stderr.count("never overwritten") == 2
    assert (Path("drop/a.png").read_bytes(), Path("drop/b.png").read_bytes()) == before


def test_a_file_that_appears_during_the_run_is_safe_too(here, monkeypatch):
    honest = PngWriter.add

    def write(writer, mask):
        honest(writer, mask)
        Path("segmented/a.png").write_text("theirs")

    monkeypatch.setattr(PngWriter, "add", write)
    assert run("otsu", save("a.png")).exit_code == 1
    assert Path("segmented/a.png").read_text() == "theirs"


def add_tiff_page(path):
    tifffile.imwrite(path, PAGE, append="force")


def add_pdf_note(path):
    data = Path(path).read_bytes()
    start, size = int(data.split()[-2]), int(re.findall(rb"/Size (\d+)", data)[-1])
    note = b"%d 0 obj\n<< /Subtype /Text >>\nendobj\n" % size
    table = b"xref\n%d 1\n%010d 00000 n \n" % (size, len(data))
    trailer = b"trailer\n<< /Size %d /Root 1 0 R /Prev %d >>\n" % (size + 1, start)
    Path(path).write_bytes(
        data + note + table + trailer + b"startxref\n%d\n%%%%EOF\n" % len(data + note)
    )


def add_bytes(path):
    Path(path).write_bytes(Path(path).read_bytes() + b"P1 1 1 0")


@pytest.mark.parametrize("digests", ["recorded", "none, as in the first release", "no report"])
@pytest.mark.parametrize(
    ("name", "edit"),
    [("m.tif", add_tiff_page), ("m.pdf", add_pdf_note), ("m.png", add_bytes), ("m.pbm", add_bytes)],
)
def test_an_appended_edit_is_not_replaced(here, name, edit, digests):
    def run_again(*words):
        content = report("m.json")
        if digests != "recorded":
            content.pop("outputs", None)
            Path("m.json").write_text(json.dumps(content, indent=2))
        os.remove("m.json") if digests == "no report" else None
        return run("otsu", "a.png", "-o", name, *words)

    run("otsu", save("a.png"), "-o", name)
    (record,) = report("m.json")["outputs"]
    assert record == {
        "name": name,
        "sha256": hashlib.sha256(data := Path(name).read_bytes()).hexdigest(),
        "bytes": len(data),
    }
    assert run_again().exit_code == 0
    edit(name)
    edited = Path(name).read_bytes()
    for _ in range(2):  # the first failure's report must not forget the digest
        assert "was changed after segtool wrote it" in run_again().stderr
    assert Path(name).read_bytes() == edited
    assert (run_again("--overwrite").exit_code, Path(name).read_bytes()) == (0, data)


def test_one_changed_pixel_is_an_edit_and_resume_leaves_it(here):
    run("otsu", save("a.png"), "-o", "m.pbm")
    Path("m.pbm").write_bytes(edited := Path("m.pbm").read_bytes()[:-1] + b"\xa0")
    assert [
        run("otsu", "a.png", "-o", "m.pbm", *more).exit_code for more in (["--resume"], [], [])
    ] == [0, 1, 1]
    assert Path("m.pbm").read_bytes() == edited


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("error\r\n", "error,notes\r\n"),
        lambda text: text + "total,2\r\n",
        lambda text: text.replace(",ok,", ",checked,"),
        lambda text: text.replace(",,\r\n", ",,looks odd\r\n"),
    ],
)
def test_a_summary_that_is_no_longer_ours(here, edit):
    Path("bad.png").touch()
    words = "otsu", save("a.png"), "bad.png", "--summary", "s.csv"
    run(*words)
    for change, status in ((str, "1 file done"), (edit, "--overwrite")):
        text = change(Path("s.csv").read_bytes().decode())
        os.remove("s.csv"), Path("s.csv").write_bytes(text.encode())  # as an editor saves
        assert status in run(*words).stderr
        assert Path("s.csv").read_bytes().decode() == text


def test_replacing_another_inputs_mask_is_said(here):
    run("otsu", save("x/a.png"))
    assert "different input" not in run("otsu", "./x/../x/a.png").stderr
    assert "different input, ./x/../x/a.png" in run("otsu", save("y/a.png")).stderr


def test_durable_syncs_masks_before_the_report_vouches_for_them(here, monkeypatch):
    steps, replace = [], os.replace
    monkeypatch.setattr(
        os,
        "fsync",
        lambda fd: steps.append("folder" if stat.S_ISDIR(os.fstat(fd).st_mode) else "file"),
    )
    monkeypatch.setattr(os, "replace", lambda a, b: (steps.append(Path(b).suffix), replace(a, b)))
    run("otsu", save("a.png"))
    assert steps[-2:] == [".png", ".json"] and "file" not in steps
    steps.clear(), run("otsu", "a.png", "--durable")
    interim, final = [".json", "folder"], ["folder", ".json", "folder"]
    assert steps == ["file", "file", "file", *interim, ".png", *final]


def test_a_failure_of_the_system_is_not_blamed_on_the_output(here, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("segtool.pipeline.planes.process_page", fail)
    assert "output folder" not in run("otsu", save("a.png")).stderr
    assert report("segmented/a.json")["error"]["code"] == "system-error"


@pytest.mark.parametrize("seed", range(40))
def test_random_commands_on_random_trees_lose_nothing(here, seed):
    rng = random.Random(seed)
    folders, names = (
        [".", "in", "In", "in/sub", "out"],
        ["a.png", "A.png", "a.tif", "b.png", "a-0001.png", "a.pbm"],
    )
    run("otsu", save("in/b.png"), "-o", f"{rng.choice(folders)}/a.png", "--summary", "in/s.csv")
    ours = set(tree(".").values()) - {Path("in/b.png").read_bytes()}
    for number in range(12):
        path = Path(
            rng.choice(folders),
            rng.choice([*names, "a.json", "s.csv", "a.objects.csv", "s.html"]),
        )
        path.parent.mkdir(exist_ok=True, parents=True)
        if not os.path.lexists(path):
            if path.name not in names:
                path.write_text("in/b.png\n" + "\n" * number)
            elif rng.random() < 0.3:
                rng.choice((os.link, os.symlink))(here / "in/b.png", path)
            else:
                save_pages(
                    path, [np.roll(PAGE, number + 1)] * (1 + (path.suffix == ".tif"))
                ) if path.suffix != ".pbm" else save(path, 99 + number < PAGE)
    os.symlink(rng.choice(folders), "link")

    def spelled(path):
        return rng.choice(("{}", "./{}", "new{1}/../{0}", "in/../{}", f"{here}/{{}}")).format(
            path, rng.random()
        )

    for _ in range(6):
        before = tree(".")
        images = [name for name in before if Path(name).name in names]
        inputs = rng.sample(images, rng.randint(1, min(3, len(images))))
        place, command = (
            spelled(rng.choice([*folders, "link"])),
            rng.choice(("otsu", "otsu", "compare")),
        )
        words = [command, *map(spelled, inputs)]
        if command == "compare":
            words += ["-m", "otsu", "-o", f"{place}/{rng.choice(('a.png', 'b.png', 's.html'))}"]
        else:
            words += ["-o", place + rng.choice(("", "", "/a.png", "/a.tif"))]
            read = [rng.choice(images), rng.choice([n for n in before if n.endswith(".csv")])]
            extras = [["--roi", read[0]], ["--files-from", read[1]], ["--resume"], ["--measure"]]
            extras += [
                ["--summary", f"{spelled(rng.choice(folders))}/s.csv"],
                ["--format", rng.choice(("tiff", "pbm", "imagej"))],
            ]
            words += [word for extra in extras if rng.random() < 0.25 for word in extra]
        overwrite = rng.random() < 0.5
        run(*words, *["--overwrite"] * overwrite)
        after = tree(".")
        changed = {name for name in before if after.get(name) != before[name]}
        assert not changed & {
            *inputs,
            *(b for a, b in pairwise(words) if a in ("--roi", "--files-from")),
        }, words
        assert overwrite or all(before[name] in ours for name in changed), words
        ours |= {after[name] for name in after if after[name] != before.get(name)}
