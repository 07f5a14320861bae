"""Pipes, devices, slips and gates."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.helpers import PAGE, needs_scan, pixels_of, run, save

PAGES = [PAGE, PAGE[::-1].copy(), PAGE[:, ::-1].copy()]


def encoded(pixels, kind, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


@pytest.mark.parametrize("kinds", ["PNG PNG PNG", "JPEG JPEG JPEG", "JPEG PNG MPO"])
def test_every_picture_of_a_stream_is_a_page(here, kinds):
    preview = {"save_all": True, "append_images": [Image.fromarray(PAGE[::2, ::2])]}
    parts = [
        encoded(p, k, **(preview if k == "MPO" else {}))
        for p, k in zip(PAGES, kinds.split(), strict=True)
    ]
    assert run("bimodal", "-", "-o", "out.tif", stdin=b"".join(parts)).exit_code == 0
    run("bimodal", "-", "-o", "last.tif", stdin=parts[-1])
    assert len(pages := pixels_of("out.tif")) == 3 and np.array_equal(
        pages[2:], pixels_of("last.tif")
    )
    assert run("bimodal", "-", "-o", "cut.tif", stdin=b"".join(parts[:2])[:-300]).exit_code == 1


def test_devices_are_outputs(here):
    result = run("otsu", save("a.png"), save("b.png"), "-o", os.devnull, "--json")
    assert (result.exit_code, result.stdout.count('"ok"'), sorted(os.listdir())) == (
        0,
        2,
        ["a.png", "b.png"],
    )
    assert run("otsu", "a.png", "-o", "/dev/stdout").stdout_bytes.startswith(b"\x89PNG")


@needs_scan
def test_a_book_goes_to_standard_output(here):
    run("scan", save("a.png"), save("b.png", PAGES[1]), "-o", "book.pdf")
    assert run("scan", "a.png", "b.png", "-o", "-").stdout_bytes == Path("book.pdf").read_bytes()


def test_a_forgotten_o_is_suggested(here):
    message = run("bimodal", save("in.jpg"), "out.png").stderr
    assert "use -o out.png" in message and "permissions" not in message


def test_quiet_does_not_hide_a_replaced_output(here):
    run("otsu", save("a/p1.jpg"), "-q")
    assert "different input, a/p1.jpg" in run("otsu", save("b/p1.jpg", PAGES[1]), "-q").stderr


@pytest.mark.parametrize("command", ["otsu2d", "otsu2d-pso", "sauvola", "auto", "count"])
def test_short_help_fits_a_screen(command):
    short, long = (run(command, flag).stdout.splitlines() for flag in ("-h", "--help"))
    assert len(short) <= 24 < len(long) and any("--output" in line for line in short)


def test_each_gates_every_file(here):
    for number in range(20):
        save(f"truth/{number}.png", truth := np.eye(10) == 0)
        save(f"masks/{number}.png", truth | (number == 7))
    assert run("evaluate", "masks", "truth", "--max-error", 0.01).exit_code == 0
    result = run("evaluate", "masks", "truth", "--max-error", 0.01, "--each")
    assert (result.exit_code, result.stderr.count("error: 7")) == (1, 1)
