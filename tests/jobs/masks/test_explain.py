"""`--explain`."""

import sys

import numpy as np
import pytest
from PIL import Image

from segtool.core.source import Page
from segtool.pipeline.page import process_page
from segtool.settings.configure import configure
from tests.helpers import PAGE, run, save, save_pages, tree


@pytest.mark.parametrize(
    ("method", "title"),
    [
        ("otsu", "gray"),
        ("otsu2d", "joint histogram"),
        ("otsu2d-line", "joint histogram"),
        ("otsu3d", "projection"),
        ("sauvola", "gray"),
        ("water-flow", "background"),
        ("document", "background"),
        ("blobs", "background"),
    ],
)
def test_explain_draws_the_steps_and_changes_nothing(here, method, title):
    result = process_page(Page(PAGE), configure(method, {"explain": True}))
    assert title in [exhibit[1] for exhibit in result.debug_plots]
    run(method, save("a.png"), "-o", "plain"), run(method, "a.png", "-o", "out", "--explain")
    assert tree("out").items() > tree("plain").items()
    assert np.asarray(Image.open("out/a.explain.png")).std() > 20


def test_explain_numbers_pages_and_is_resumed(here):
    run("otsu", save_pages("a.tif", [PAGE, PAGE * 0]), "--format", "pdf")
    run("otsu", "a.tif", "--format", "pdf", "--resume", "--explain")
    assert sorted(tree("segmented")) == [
        "a-0001.explain.png",
        "a-0002.explain.png",
        "a.json",
        "a.pdf",
    ]


def test_explain_without_matplotlib(here, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = run("otsu", save("a.png"), "--explain")
    assert (result.exit_code, "segtool[plot]" in result.stderr) == (2, True)
