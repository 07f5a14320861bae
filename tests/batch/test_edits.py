"""An output that the user has edited is theirs, whether it grew or shrank."""

import os
import random
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from tests.helpers import PAGE, report, run, save, save_pages, tree

TABLE, MASK = Path("segmented/a.objects.csv"), Path("segmented/a.png")


def replace(path, data):
    """Save as most editors do, which loses the extended attributes."""
    os.remove(path)
    Path(path).write_bytes(data)
    return data


def retouch(path):
    """Paint most of a mask white, and keep its metadata."""
    with Image.open(path) as image:
        pixels, text = np.array(image), PngImagePlugin.PngInfo()
    text.add_text("Software", "segtool")
    pixels[5:] = True
    os.remove(path)
    return save(path, pixels, pnginfo=text).read_bytes()


@pytest.mark.parametrize("rows", [slice(0, 3), slice(0, None, 2)])
@pytest.mark.parametrize("ending", [b"", b",note"])
def test_a_table_that_lost_rows_is_kept(here, rows, ending):
    run("otsu", save("a.png"), "--measure")
    lines = TABLE.read_bytes().splitlines()[rows]
    edited = replace(TABLE, b"".join(line + ending + b"\r\n" for line in lines))
    statuses = [run("otsu", "a.png", "--measure", *more).exit_code for more in (["--resume"], [])]
    assert (statuses, TABLE.read_bytes()) == ([0, 1], edited)


def test_a_refusal_keeps_the_report_so_that_resume_still_works(here):
    run("otsu", save("a.png"))
    size = MASK.stat().st_size
    assert len(retouch(MASK)) < size
    before = tree("segmented")
    assert "was changed after segtool wrote it" in run("sauvola", "a.png").stderr
    assert "1 already done" in run("otsu", "a.png", "--resume").stderr
    assert tree("segmented") == before


def test_resume_after_another_failure_keeps_the_edit_and_mends_the_report(here):
    run("otsu", save("a.png"))
    retouch(MASK)
    before = tree("segmented")
    assert run("otsu", "a.png", "--max-pixels", 5).exit_code == 1
    assert report("segmented/a.json")["status"] == "error"
    result = run("otsu", "a.png", "--resume")
    assert (result.exit_code, tree("segmented")) == (0, before)
    assert "a.png has been edited, and was kept" in result.stderr


def test_resume_makes_a_missing_page_beside_an_edited_one(here):
    run("otsu", save_pages("a.tif", [PAGE, ~PAGE]))
    retouch("segmented/a-0001.png")
    before = tree("segmented")
    os.remove("segmented/a-0002.png")
    assert (run("otsu", "a.tif", "--resume").exit_code, tree("segmented")) == (0, before)


def test_a_run_without_a_table_remembers_its_digest(here):
    run("otsu", save("a.png"), "--measure"), run("otsu", "a.png"), run("li", "a.png")
    edited = replace(TABLE, TABLE.read_bytes().replace(b"\n1,1,", b"\n1,9,"))
    assert run("otsu", "a.png", "--measure").exit_code == 1
    assert TABLE.read_bytes() == edited


@pytest.mark.parametrize("kind", ["png", "tiff", "pbm", "pdf", "imagej"])
@pytest.mark.parametrize("resume", [[], ["--resume"]])
def test_only_a_true_prefix_is_made_again(here, kind, resume):
    words = "otsu", save("a.png"), "--format", kind, "--measure", *resume
    run(*words)
    whole = tree("segmented")
    for name in set(whole) - {"a.json"}:
        for length in (0, 3, 70, len(whole[name]) - 3):
            replace(f"segmented/{name}", whole[name][:length])
            assert (run(*words).exit_code, tree("segmented")) == (0, whole), (name, length)
        edited = replace(f"segmented/{name}", whole[name][:150] + b"an edit")
        run(*words)
        assert tree("segmented")[name] == edited
        replace(f"segmented/{name}", whole[name])


@pytest.mark.parametrize("seed", range(25))
def test_random_edits_survive_random_runs(here, seed):
    rng, edits = random.Random(seed), {}
    save_pages("a.tif", [PAGE, ~PAGE][: rng.randint(1, 2)])
    options = [
        ["--measure"], ["--labels"], ["--resume"], ["--resume"], ["--invert"], ["--channel", "4"],
        ["--format", rng.choice(("tiff", "pbm", "pdf"))],
    ]  # fmt: skip
    for _ in range(12):
        words = [word for option in options if rng.random() < 0.35 for word in option]
        status = run(rng.choice(("otsu", "otsu", "li")), "a.tif", *words).exit_code
        files = tree("segmented")
        assert files.items() >= edits.items(), words
        if status == 0:
            assert report("segmented/a.json")["status"] == "ok"
        if (names := sorted(set(files) - {"a.json"})) and rng.random() < 0.4:
            data = files[name := rng.choice(names)]
            start = rng.randrange(len(data) // 2, len(data))
            end = rng.choice((start, start + 1, rng.randint(start, len(data))))
            new = bytes([data[start] ^ 1]) * rng.choice((1, 1, 40))
            edits[name] = replace(f"segmented/{name}", data[:start] + new + data[end:])
