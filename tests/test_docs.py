"""The docs are current, their links lead somewhere, and their examples run."""

import re
import shutil
import sys

import pytest

from docs.generate import methods_page
from segtool.jobs import COMMANDS
from tests.helpers import ROOT, run, save, shell

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .*? -->\n)?```(sh|python)\n((?s:.*?))```")
EXAMPLES = [
    pytest.param(match[2], match[3], id=f"{page.name}-{number}")
    for page in PAGES
    for number, match in enumerate(BLOCK.finditer(page.read_text("utf-8")), 1)
    if not match[1] and page.name != "recipes.md"  # those have tests of their own
]


def test_the_methods_page_is_current():
    assert (ROOT / "docs" / "methods.md").read_text("utf-8") == methods_page(), "run `make docs`"


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_example(here, language, code):
    for program in ("jq", "tesseract"):
        if f"| {program} " in code and not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    if re.search(r"segtool[. ]scan", code) and "scan" not in COMMANDS:
        pytest.skip("this build has no scan")
    shutil.copytree(ROOT / "sample_images", "sample_images")
    if language == "python":
        shell(code, (sys.executable, "-c"))
    else:
        shell(code)


def test_the_equivalents_run(here):
    tables = (ROOT / "docs" / "equivalents.md").read_text("utf-8").partition("\n## ")[0]
    cells = re.findall(r"\| (`[^|]*`) \|$", tables, re.MULTILINE)
    commands = {command for cell in cells for command in re.findall("`(.*?)`", cell)}
    assert len(commands) > 25
    assert [c for c in commands if run(*c.split(), save("a.png")).exit_code] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
