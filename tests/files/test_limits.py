"""No file can make a decoder allocate more than the limit allows, or keep it busy for good."""

import io
import os
import struct
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from segtool.batch import file_run
from tests.files.test_pdf import FULL, pdf
from tests.files.test_reader import pillow, refusal, tiff
from tests.helpers import PAGE, ROOT, report, run, save, spawn

SMALL = PAGE[:16, :16].copy()


def with_tags(data, **values):
    for name, value in values.items():
        code = {"tile_width": 322, "tile_length": 323, "samples": 277}[name]
        at = data.index(struct.pack("<HHI", code, 3 if code == 277 else 4, 1)) + 8
        data = data[:at] + struct.pack("<I", value) + data[at + 4 :]
    return data


def inflated(data):
    """Its first JPEG claims 40,000 pixels each way."""
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", 40_000, 40_000) + data[at + 4 :]


J2K = imagecodecs.jpeg2k_encode(SMALL, codecformat="jp2")
SIZE = J2K.index(b"\xff\x4f\xff\x51") + 8
BOMBS = {
    "gif frame": pillow(SMALL, "GIF")[:-1]
    + b","
    + struct.pack("<4HB", 0, 0, 40_000, 40_000, 0)
    + b"\2\1\0\0;",
    "tiff tile": with_tags(
        tiff(SMALL, tile=(16, 16), compression="zlib"), tile_width=40_000, tile_length=40_000
    ),
    "tiff samples": with_tags(tiff(SMALL, compression="zlib"), samples=60_000),
    "jpeg in tiff": inflated(tiff(SMALL, compression="jpeg")),
    "jpeg": inflated(pillow(SMALL, "JPEG")),
    "jpeg 2000 stream": J2K[:SIZE] + struct.pack(">II", 40_000, 40_000) + J2K[SIZE + 8 :],
    "webp canvas": b"RIFF\x16\0\0\0WEBPVP8X\x0a\0\0\0\2\0\0\0" + (9999).to_bytes(3, "little") * 2,
}


@pytest.mark.parametrize("kind", BOMBS)
def test_every_size_is_checked_first(kind):
    assert refusal(BOMBS[kind], max_pixels=1000).code in ("too-large", "too-many-pages")


def test_an_image_inside_a_small_pdf_page(here):
    def edit(_document, page):
        page.Resources.XObject.I.Width = page.Resources.XObject.I.Height = 40_000

    assert refusal(pdf(FULL, edit=edit), max_pixels=1000, dpi=2).code == "too-large"


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "BMP", "WEBP", "TIFF", "PPM"])
def test_a_page_over_the_limit_is_not_read_whole(kind):
    class Counting(io.BytesIO):
        count = 0

        def read(self, size=-1):
            self.count += len(data := super().read(size))
            return data

    file = Counting(pillow(PAGE, kind) + bytes(1 << 20))
    assert (refusal(file, max_pixels=1000).code, file.count < 100_000) == ("too-large", True)


def test_nor_hashed_for_resume(here, monkeypatch):
    monkeypatch.setattr(file_run, "sha256_of", None)
    assert "--max-pixels" in run("otsu", save("a.png"), "--resume", "--max-pixels", 9).stderr


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs /dev/zero")
@pytest.mark.parametrize(
    "words",
    ["/dev/zero", "/dev/zero --resume", "-", "a.png --roi /dev/zero", "--files-from /dev/zero"],
)
def test_an_endless_input_ends(here, words):
    save("a.png")
    with open("/dev/zero", "rb") as zeros:
        process = spawn("otsu", *words.split(), stdin=zeros)
    try:
        assert b"error:" in process.communicate(timeout=60)[1]
    finally:
        process.kill()


def test_evaluate_and_the_region_take_the_limit_that_they_name(here):
    save("a.png"), save("large.png", np.tile(PAGE, (2, 2)))
    assert "raise --max-pixels" in run("evaluate", "a.png", "a.png", "--max-pixels", 99).stderr
    assert (
        "limit of 20000 pixels"
        in run("otsu", "a.png", "--roi", "large.png", "--max-pixels", 20_000).stderr
    )


def test_a_short_run_of_the_fuzzer():
    result = subprocess.run(
        [sys.executable, "-m", "tests.files.fuzz", "1500"], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr[-2000:]
    assert result.stdout.startswith("1500 files")


def test_a_library_that_cannot_be_loaded_is_not_blamed_on_the_file(here):
    Path("llvmlite.py").write_text("raise OSError('Could not load shared object file')")
    save("a.png", np.dstack([PAGE] * 3)), save("b.png")
    spawn("otsu", "a.png", "b.png", env={"PYTHONPATH": f"{here}{os.pathsep}{ROOT}"}).communicate()
    for name in "ab":
        error = report(f"segmented/{name}.json")["error"]
        assert (error["code"], "ulimit -v" in error["message"]) == ("system-error", True)
