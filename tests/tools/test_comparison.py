"""`segtool compare`."""

import base64
import html
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import segtool
from benchmarks import pictures
from segtool.sinks.panels import EXTRA, MISSED
from tests.browser import seen_in_a_browser
from tests.helpers import load_mask, needs, run, save

IMAGE, TRUTH = pictures.shadowed_page(shape=(200, 400))
HOSTILE = "<img src=x onerror=alert(1)> 'a'.png"
GESTURES = """<script>
const view = document.querySelector(".view"), box = view.getBoundingClientRect();
const shown = [...document.images].filter((i) => getComputedStyle(i).display != "none");
// Panels differ in width by a fraction of a pixel.
const places = () => shown.map(
  (i) => getComputedStyle(i).transform.replace(/(\\d\\d)\\.\\d+/g, "$1"));
const at = (share) => ({clientX: box.left + share * box.width,
  clientY: box.top + share * box.height});
const seen = {images: shown.length};
view.dispatchEvent(new WheelEvent("wheel", {deltaY: -300, ...at(0.5)}));
seen.zoomed = places();
view.dispatchEvent(new PointerEvent("pointerdown", at(0.5)));
view.dispatchEvent(new PointerEvent("pointermove", at(0.7)));
seen.panned = places();
view.dispatchEvent(new MouseEvent("dblclick"));
seen.reset = places();
seen.title = document.querySelector("h2").textContent;
document.title = JSON.stringify(seen);
</script>"""


def test_each_panels_command_makes_its_mask(here):
    assert (
        run(
            "compare", save(HOSTILE, IMAGE), "-m", "otsu,sauvola:k=0.3:invert,auto", "-o", "s.html"
        ).exit_code
        == 0
    )
    page = Path("s.html").read_text()
    assert "<img src=x" not in page and not re.search(r'(src|href)="(?!data:)', page)
    panels = re.findall(r'class="mask".*?base64,(.*?)".*?<code>(.*?)</code>', page)
    assert len(panels) == 3
    for png, command in panels:
        words = shlex.split(html.unescape(command))
        run(*words[1:])
        assert (load_mask(words[-1]) == load_mask(io.BytesIO(base64.b64decode(png)))).all()


def test_ranking_and_a_method_that_fails(here):
    save("in/a.png", IMAGE), save("truth/a_gt.png", TRUTH)
    run("compare", "in", "--truth", "truth", "-m", "fixed,otsu,auto")
    page = Path("sheet.html").read_text()
    assert re.findall("<h3>(.*?)</h3>", page) == ["original", "1. auto", "2. otsu", "fixed"]
    assert "--threshold is required" in page


def test_the_contact_sheet_shows_errors_in_color(here):
    run("compare", save("a.png", IMAGE), "--truth", save("t.png", TRUTH), "-o", "s.png")
    pixels = np.asarray(Image.open("s.png"))
    assert (pixels == EXTRA).all(axis=2).sum() > 5000
    assert (pixels == MISSED).all(axis=2).sum() > 300


def test_a_sheet_replaces_no_input_and_an_unreadable_one_fails_the_run(here):
    before = save("a.png").read_bytes()
    assert run("compare", "a.png", "-o", "a.png", "--overwrite").exit_code == 1
    assert Path("a.png").read_bytes() == before
    Path("bad.png").touch()
    assert run("compare", "a.png", "bad.png", "-m", "otsu").exit_code == 1
    assert "the file is empty" in Path("sheet.html").read_text()


@needs("chromium")
def test_zoom_and_pan_are_linked_in_a_browser(here):
    run("compare", save(HOSTILE, IMAGE), "-m", "otsu,sauvola")
    seen = seen_in_a_browser(Path("sheet.html"), GESTURES)
    assert (seen["images"], seen["title"]) == (3, HOSTILE)
    (zoomed,), (panned,), (reset,) = (set(seen[step]) for step in ("zoomed", "panned", "reset"))
    assert (
        zoomed.startswith("matrix(2.718") and panned.startswith("matrix(2.718") and zoomed != panned
    )
    assert reset == "matrix(1, 0, 0, 1, 0, 0)"


def test_channels_are_compared_beside_the_original_in_color(here):
    color = np.dstack([IMAGE, IMAGE[::-1], IMAGE // 2])
    assert (
        run("compare", save("a.png", color), "-m", "otsu", "--channels", "red,darkest").exit_code
        == 0
    )
    page = Path("sheet.html").read_text()
    original, *masks = (
        Image.open(io.BytesIO(base64.b64decode(data)))
        for data in re.findall(r'base64,(.*?)"', page)
    )
    assert (np.asarray(original) == color).all()
    for mask, channel in zip(masks, ("red", "darkest"), strict=True):
        assert (np.asarray(mask) == segtool.segment(color, "otsu", channel=channel).mask).all()
        assert f"--channel {channel}" in page


def test_a_contact_sheet_of_a_page_beyond_pillows_own_limit(here, monkeypatch):
    save("a.png", IMAGE)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10_000)
    assert run("compare", "a.png", "-m", "otsu,otsu:scale=2", "-o", "s.png").exit_code == 0


SWITCH = """<script>
addEventListener("load", async () => {
  const shown = () => [...document.querySelectorAll("canvas")].filter((c) => c.offsetWidth);
  const before = shown().length;
  outlines.click();
  await traceAll();
  const [canvas] = shown();
  const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const marked = data.filter((value, i) => i % 4 === 0 && value !== data[i + 2]).length;
  const right = canvas.getBoundingClientRect().right / innerWidth;
  outlines.click();
  document.title = JSON.stringify({ before, marked, right, after: shown().length });
});
</script>"""


@needs("chromium")
@pytest.mark.parametrize("words", ["compare a.png -m otsu", "review segmented"])
def test_outlines_have_a_switch_and_the_panels_fill_the_window(here, words):
    run("otsu", save("a.png", IMAGE), "--measure")
    run(*words.split(), "-o", "sheet.html")
    seen, mask = seen_in_a_browser(Path("sheet.html"), SWITCH), segtool.segment(IMAGE, "otsu").mask
    edges = np.diff(mask, axis=0, append=mask[-1:]) | np.diff(mask, axis=1, append=mask[:, -1:])
    assert (seen["before"], seen["marked"], seen["after"]) == (0, edges.sum(), 0)
    assert seen["right"] > 0.9


def test_a_contact_sheet_draws_outlines_and_review_shows_the_count(here):
    said = run("otsu", save("a.png", IMAGE), "--measure").stderr
    (count,) = set(re.findall(r"\d+ objects", said))
    run("review", "segmented"), run("review", "segmented", "--outlines", "-o", "s.png")
    assert count in Path("review.html").read_text()
    assert (np.asarray(Image.open("s.png")) == EXTRA).all(axis=2).sum() > 1000
