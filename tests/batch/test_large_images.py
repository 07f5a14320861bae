"""Files that are processed in tiles: their outputs, their limits, and what ends them early."""

import json
import os
import pty
import subprocess
import termios
import tracemalloc
import weakref
import zipfile
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile

from benchmarks import pictures
from segtool.batch.resources import Resources
from segtool.files.frame import ReadOptions
from segtool.files.reader import open_frames
from segtool.files.signatures import looks_untouched
from segtool.files.writers import png
from segtool.jobs.masks.job import MASKS
from segtool.pipeline import planes, tiling
from segtool.pipeline.spool import Spool
from segtool.pipeline.tiles import objects
from segtool.settings.configure import configure
from tests.files.test_boxes import damaged
from tests.helpers import (
    COMMAND,
    needs_imagej,
    pixels_of,
    report,
    run,
    run_with_imagej,
    save,
    spawn,
    tree,
    wait_for,
)

IMAGE = np.tile(pictures.touching_nuclei()[0], (2, 2))[:577, :701]
COUNT = "count in.tif --method otsu --grow 3 --spots 1 --positive area>300 --keep area>150"


def slide(path="in.tif", pixels=IMAGE):
    tifffile.imwrite(path, pixels, tile=(128, 128), compression="zlib")
    return path


def huge(path, side):
    """A slide of one tile that is repeated, and two smaller levels."""
    tile = imagecodecs.deflate_encode(np.pad(IMAGE[:64, :64], (0, 960)))
    with tifffile.TiffWriter(path) as tiff:
        for n, kind in ((side, 0), (side // 4, 1), (side // 16, 1)):
            tiles = (tile for _ in range((-(-n // 1024)) ** 2))
            layout = {"tile": (1024, 1024), "compression": "zlib", "metadata": None}
            tiff.write(tiles, shape=(n, n), dtype=np.uint8, subfiletype=kind, **layout)
    return path


@pytest.fixture
def is_large(monkeypatch):
    """Call it, and every image is large, and stays on disk."""

    def shrink_limits():
        for name, value in {
            "LARGE": 1,
            "LARGE_WITH_LABELS": 1,
            "_TILE": 300,
            "_TILE_WITH_LABELS": 150,
        }.items():
            monkeypatch.setattr(tiling, name, value)
        monkeypatch.setattr(planes, "KEPT_WHOLE", 0)

    return shrink_limits


def without_reports(folder):
    return {name: data for name, data in tree(folder).items() if not name.endswith("in.json")}


@pytest.mark.parametrize(
    "words", ["sauvola in.tif --split --measure --labels", f"{COUNT} --outlines geojson"]
)
def test_a_small_image_gives_the_same_bytes_in_tiles(here, words):
    slide()
    for folder, flags in (("whole", ()), ("tiled", ("--tile-size", 100))):
        assert run(*words.split(), "-o", folder, *flags).exit_code == 0
    assert without_reports("tiled") == without_reports("whole")
    assert report("tiled/in.json")["pages"] == report("whole/in.json")["pages"]


@pytest.mark.parametrize("format", ["png", "pbm", "tiff", "ome-tiff"])
def test_a_large_image_is_tiled_unasked_and_streamed_to_its_files(here, is_large, format):
    words = "otsu2d", slide(), "--format", format, "--image-dpi", 300, "--labels", "--measure"
    run(*words, "-o", "whole"), is_large()
    assert (
        run(*words, "-o", "tiled").exit_code == run(*words, "-o", "alone", "-j", 1).exit_code == 0
    )
    assert tree("alone") == tree("tiled")
    assert report("tiled/in.json")["pages"] == report("whole/in.json")["pages"]
    for name in without_reports("whole"):
        assert looks_untouched(f"tiled/{name}")
        read = Path.read_bytes if name.endswith(".csv") else pixels_of
        np.testing.assert_array_equal(read(Path("tiled", name)), read(Path("whole", name)))
    labels = tifffile.TiffFile("tiled/in.labels.tif")
    assert labels.pages[0].is_tiled == (not labels.is_imagej) == (format == "ome-tiff")
    assert "1 already done" in run(*words, "-o", "tiled", "--resume").stderr


def test_a_very_long_png_has_several_chunks(here, is_large, monkeypatch):
    monkeypatch.setattr(png, "_LONGEST_CHUNK", 100)
    noise = np.random.default_rng(0).integers(0, 256, (900, 900), np.uint8)
    is_large(), run("fixed", slide(pixels=noise), "--threshold", 99)
    assert Path("segmented/in.png").read_bytes().count(b"IDAT") > 2
    np.testing.assert_array_equal(imagecodecs.imread("segmented/in.png") > 0, noise > 99)


@pytest.mark.parametrize("outlines", ["geojson", "imagej"])
@pytest.mark.parametrize("all_are_huge", [False, True])
def test_count_gives_the_same_tables_and_outlines(
    here, is_large, monkeypatch, outlines, all_are_huge
):
    slide(pixels=IMAGE[:200, :330] if all_are_huge else IMAGE)
    words = *COUNT.split(), "--outlines", outlines
    run(*words, "-o", "whole"), is_large()
    if all_are_huge:
        monkeypatch.setattr(objects, "REACH", 10)
        monkeypatch.setattr(objects, "LARGEST_WINDOW", 10)
    assert run(*words, "-o", "tiled").exit_code == 0
    whole, tiled = tree("whole"), tree("tiled")
    assert tiled.keys() == whole.keys()
    for name in whole:
        if name.endswith(".tif"):
            np.testing.assert_array_equal(pixels_of(tiled[name]), pixels_of(whole[name]))
        elif name.endswith(".zip"):
            ours, expected = (zipfile.ZipFile(f"{each}/{name}") for each in ("tiled", "whole"))
            assert {n: ours.read(n) for n in ours.namelist()} == {
                n: expected.read(n) for n in expected.namelist()
            }
        elif name.endswith(".js") and not all_are_huge:
            ours, expected = (
                json.loads(each[name].splitlines()[2][:-1]) for each in (tiled, whole)
            )
            assert (
                sorted(ours.pop("outlines")) == sorted(expected.pop("outlines"))
                and ours == expected
            )
        elif name.endswith(".geojson") or (name.endswith(".csv") and not all_are_huge):
            assert tiled[name] == whole[name], name
    assert (
        np.abs(pixels_of(tiled["in.overlay.jpg"]) / 1 - pixels_of(whole["in.overlay.jpg"])).mean()
        < 1
    )


def test_a_format_without_boxes_and_a_stream_are_tiled_too(here, is_large):
    expected = pixels_of(run("otsu", save("a.png", IMAGE), "-o", "-").stdout_bytes)
    is_large()
    found = run("otsu", "-", "-o", "-", stdin=Path("a.png").read_bytes()).stdout_bytes
    np.testing.assert_array_equal(pixels_of(found), expected)


def test_memory_does_not_grow_with_the_image(here):
    run("otsu", slide(), "--tile-size", 100)
    peaks = []
    for side in (10_000, 20_000):
        tracemalloc.start()
        assert (
            run("otsu", huge(f"{side}.tif", side), "--format", "ome-tiff", "-j", 1).exit_code == 0
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 60e6


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("water-flow", "water-flow"),
        ("otsu --flatten closing", "--flatten"),
        ("otsu --scale 2", "--scale"),
        ("otsu --format pdf", "--format pdf"),
        ("count --roi dish", "--roi dish"),
        ("count --grow c1", "--grow along a channel"),
    ],
)
def test_what_needs_the_whole_plane_refuses_a_huge_one_at_once(here, words, name):
    command, *flags = words.split()
    result, done = run(command, huge("a.tif", 40_000), "-o", "out", *flags), report("out/a.json")
    assert (result.exit_code, done["error"]["code"], done["input"]["sha256"]) == (
        1,
        "too-large",
        None,
    )
    assert f"{name} cannot work in tiles" in result.stderr and "--level 1" in result.stderr


def test_the_way_out_works(here):
    assert run("water-flow", huge("a.tif", 40_000), "--level", 2).exit_code == 0


def test_a_limit_that_is_given_holds_for_tiles_too(here):
    result = run("otsu", huge("a.tif", 40_000), "--max-pixels", 10**9)
    assert (result.exit_code, report("segmented/a.json")["error"]["code"]) == (1, "too-large")


def test_a_small_image_is_read_whole_if_it_must_be(here):
    result = run("water-flow", slide(), "--tile-size", 64)
    assert result.exit_code == 0 and "cannot work in tiles, so it was read whole" in result.stderr


def test_a_damaged_tile_fails_its_file_and_no_other(here, is_large):
    Path("bad.tif").write_bytes(damaged(Path(slide()).read_bytes(), 8))
    is_large()
    result = run("count", "bad.tif", "in.tif", "--method", "otsu")
    assert result.exit_code == 1 and "bad.tif: in the tile at x=256, y=128" in result.stderr
    assert [name for name in tree("counted") if "bad" in name] == ["bad.json"]
    assert report("counted/in.json")["status"] == "ok"


def test_a_kill_leaves_nothing_under_a_final_name(here):
    words = "otsu", huge("a.tif", 20_000), "--format", "ome-tiff", "-o", "out"
    process = spawn(*words)
    wait_for("out", ".*", 1, process)
    while not any(path.stat().st_size > 10_000 for path in Path("out").iterdir()):
        assert process.poll() is None
    process.kill(), process.communicate()
    assert all(name.startswith(".") for name in os.listdir("out"))
    assert run(*words, "--resume").exit_code == 0
    assert sorted(os.listdir("out")) == ["a.json", "a.ome.tif"]


def test_a_terminal_shows_the_tiles_of_one_image(here):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run([*COMMAND, "otsu", slide(), "--tile-size", "100"], stderr=theirs, check=True)
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    assert "in.tif: surveying" in shown and "0/48" in shown


@pytest.mark.parametrize("format", ["png", "ome-tiff"])
def test_review_shows_a_slide_that_is_over_the_limit_of_a_whole_page(here, format):
    run("otsu", huge("a.tif", 33_000), "--format", format, "--tile-size", 4096)
    document = json.loads(Path("segmented/a.json").read_text())
    box = {"left": 30_000, "top": 20, "width": 50, "height": 40}
    document["pages"][0]["warnings"] = [{"code": "left-out", "message": "", "boxes": [box]}]
    Path("segmented/a.json").write_text(json.dumps(document, indent=2))
    assert run("review", "segmented").exit_code == 0
    page = Path("review.html").read_text()
    assert page.count("data:image/png") == 4 and "limit" not in page.partition("<script")[0]


def test_little_memory_limits_the_threads_of_one_image(here):
    config = configure("otsu", {"measure": True})
    with open(huge("a.tif", 20_000), "rb") as file, open_frames(file, ReadOptions()) as frames:
        threads = [Resources(64, n << 30).threads_for(frames, MASKS, config) for n in (1, 4, 64)]
    assert 1 < threads[0] < threads[1] < threads[2] == 64


def test_a_long_stack_keeps_few_files_open(here, is_large, monkeypatch):
    stack = np.array([np.roll(IMAGE[:200, :200], n, 1) for n in range(30)])
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    words, alive, start = ("otsu", "in.tif", "--labels"), weakref.WeakSet(), Spool.__init__
    run(*words, "-o", "whole"), is_large()
    counts = []

    def counted(self, folder):
        start(self, folder), alive.add(self), counts.append(len(alive))

    monkeypatch.setattr(Spool, "__init__", counted)
    assert run(*words, "-o", "tiled").exit_code == 0 and max(counts) < 10
    np.testing.assert_array_equal(*(pixels_of(f"{n}/in.labels.tif") for n in ("tiled", "whole")))


@needs_imagej
def test_imagej_opens_the_labels_of_a_large_image(here, is_large):
    is_large(), run("otsu", slide(), "--labels", "--objects", "bright")
    code = "System.out.println(IJ.openImage(args[0]).getStatistics().mean);"
    (mean,) = run_with_imagej(code, "segmented/in.labels.tif")
    assert float(mean) == pytest.approx(pixels_of("segmented/in.labels.tif").mean())


@pytest.mark.parametrize(
    "layout", [{}, {"tile": (16, 16)}, {"rowsperstrip": 8, "compression": "zlib"}]
)
def test_a_header_that_only_claims_a_huge_page_is_refused(here, layout):
    tifffile.imwrite("a.tif", IMAGE[:32, :32], metadata=None, **layout)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[name].overwrite(100_000, dtype="I")
    assert run("otsu", "a.tif").exit_code == 1
    assert report("segmented/a.json")["error"]["code"] == "too-large"
