import json
import re
from pathlib import Path

from tests.browser import seen_in_a_browser
from tests.helpers import needs, run, save
from tests.jobs.counting.scenes import NUCLEI, X, noisy

HOSTILE = "<img src=x onerror=document.body.remove()> #%20?&.png"
POINTING = """<script>
const view = document.querySelector(".view"), picture = view.querySelector("img");
picture.loading = "eager";
picture.onload = async () => {
  const box = view.getBoundingClientRect(), tips = [];
  for (const [x, y] of [[90, 150], [60, 60]]) {
    const scale = box.width / 240;
    const place = { clientX: box.left + scale * x, clientY: box.top + scale * y };
    view.dispatchEvent(new MouseEvent("mousemove", place));
    await new Promise((done) => setTimeout(done, 500));
    tips.push(byId("row").hidden ? null : byId("row").textContent);
  }
  const texts = (query) => [...document.querySelectorAll(query)].map((each) => each.textContent);
  const bars = texts("#histograms title").map((text) => parseInt(text.split(": ")[1]));
  const rows = texts("#counts tr").length;
  document.title = JSON.stringify({ tips, order: texts("h3"), bars: sum(bars), rows });
};
</script>"""


@needs("chromium")
def test_pointing_shows_the_row_and_the_doubtful_come_first(here):
    for name in ("a.png", "b.png"):
        save(Path("in", name), noisy(30 + 150 * NUCLEI))
    save(Path("in", "x" + HOSTILE), noisy(30 + 150 * (NUCLEI & (X < 120))))
    Path("in/z.png").write_text("")
    run("count", "in", "-o", "out", "--method", "otsu", "--objects", "bright")
    seen = seen_in_a_browser("out/index.html", POINTING)
    assert seen["order"] == ["in/z.png", "in/x" + HOSTILE, "in/a.png", "in/b.png"]
    assert f"object: 6\narea: {NUCLEI.sum() // 16}\n" in seen["tips"][0] and seen["tips"][1] is None
    assert (seen["bars"], seen["rows"]) == (40, 5)


@needs("chromium")
def test_a_thousand_images_load_a_few_at_a_time(here):
    run("count", save("a.png", noisy(30 + 150 * NUCLEI)), "-o", ".", "--method", "otsu")
    head, entry, tail = re.split(r'(?m)^(\{"name".*),\n', Path("index.html").read_text())
    entries = (json.loads(entry) | {"name": str(n), "count": n, "summary": {}} for n in range(1000))
    Path("index.html").write_text(head + ",".join(map(json.dumps, entries)) + tail)
    script = """<script>
    const shown = () => document.querySelectorAll("figure").length, first = shown();
    document.querySelectorAll("#counts a")[500].click();
    document.title = JSON.stringify([first, shown(), byId("totals").textContent]);
    </script>"""
    assert seen_in_a_browser("index.html", script) == [60, 61, "499,500 objects in 1,000 images"]
    assert Path("index.html").stat().st_size < 300_000
