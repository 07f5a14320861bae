"""`segtool review`."""

import base64
import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import segtool
from tests.helpers import PAGE, many_files, run, save, save_pages


def titles():
    return re.findall("<h2>(.*?)</h2>", Path("sheet.html").read_text())


@pytest.fixture
def batch(here):
    many_files("in", 12)
    save("in/0/odd.png", ~PAGE), save("in/1/blank.png", PAGE * 0), Path("in/2/bad.png").touch()
    run("otsu", "in", "-o", "out")


def test_failed_then_warned_then_unusual(batch):
    result = run("review", "out", "-o", "sheet.html", "--limit", 4)
    assert (result.exit_code, titles()[:3]) == (
        0,
        ["in/2/bad.png", "in/1/blank.png", "in/0/odd.png"],
    )
    assert "4 shown of 15 pages; 1 failed, 1 with warnings" in result.stderr
    page = Path("sheet.html").read_text()
    assert all(
        words in page for words in ("the file is empty", "[constant]", "unusual fraction of white")
    )
    assert (page.count('class="original"'), page.count('class="mask"')) == (3, 3)
    assert run("review", "out", "-o", "sheet.png").exit_code == 0


def test_from_another_folder_with_inputs_gone_and_reports_damaged(batch, monkeypatch):
    os.remove("in/0/odd.png"), os.truncate("out/0/0.json", 99), save("in/1/1.png", ~PAGE)
    monkeypatch.chdir("out/1")
    assert run("review", "..", "-o", "sheet.html").exit_code == 0
    page = Path("sheet.html").read_text()
    assert [
        page.count(words) for words in ("it is not there", "report is damaged", "has changed")
    ] == [1, 1, 1]


@pytest.mark.parametrize("kind", ["png", "tiff", "pdf", "imagej"])
def test_each_page_stands_beside_its_own_mask(here, kind):
    run("otsu", save_pages("a.tif", [PAGE, ~PAGE, PAGE[::-1]]), "--format", kind)
    run("review", "segmented", "-o", "sheet.html")
    found = re.findall(r'base64,(.*?)"', Path("sheet.html").read_text())
    images = [np.asarray(Image.open(io.BytesIO(base64.b64decode(data)))) for data in found]
    assert len(images) == 6
    for page, mask in zip(images[::2], images[1::2], strict=True):
        assert (segtool.segment(page, "otsu").mask == (mask > 0)).all()


def test_a_folder_without_reports(here):
    assert [run("review", path).exit_code for path in (".", "missing")] == [2, 2]
