import json
import os
import re
import shutil
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

import segtool
from benchmarks.scanning import correlations, rendered, right_words
from segtool.errors import SegtoolError
from tests.browser import seen_in_a_browser
from tests.files.test_pdf import WORDS, pdf
from tests.helpers import as_bytes, needs, report, run, save, save_pages, shell, tree
from tests.jobs.scanning.pages import (
    PROSE,
    grainy,
    in_color,
    open_book,
    show_through,
    two_sheets,
    typed,
    with_picture,
)


def details(path, page=0):
    return report(path)["pages"][page]["details"]


def widths(path):
    with pikepdf.open(path, attempt_recovery=False) as document:
        assert not document.get_warnings()
        return [round(page.MediaBox[2]) for page in document.pages]


@pytest.fixture
def pages(here):
    for number in (10, 2, 1):
        save(f"pages/p{number}.png", typed(PROSE, shape=(300, 640 + number)), dpi=(72, 72))


def test_inputs_are_joined_in_natural_order(pages):
    assert run("scan", *sorted(Path("pages").iterdir()), "-o", "book.pdf").exit_code == 0
    assert widths("book.pdf") == [641, 642, 650]
    jsonschema.validate(report("book.pages/p2.json"), json.loads(run("schema").stdout))
    Path("list.txt").write_text("pages/p10.png\npages/p1.png\n")
    run("scan", "--files-from", "list.txt", "-o", "listed.pdf")
    assert widths("listed.pdf") == [650, 641]
    run("scan", "pages", "-o", "each")
    assert widths("each/p2.pdf") == [642]


def test_python_and_any_jobs_give_the_same_bytes(pages):
    save_pages("pages/p5.tif", [with_picture(), in_color(np.rot90(typed()))])
    run("scan", "pages", "-o", "a/book.pdf", "-j", 1, "--pdfa")
    assert len(segtool.scan("pages", "b/book.pdf", jobs=4, pdfa=True)) == 4
    assert tree("a") == tree("b")


def test_a_book_among_its_inputs_can_be_made_again(pages):
    for _ in range(2):
        assert run("scan", "pages", "-o", "pages/book.pdf").exit_code == 0
    assert len(widths("pages/book.pdf")) == 3


def test_an_unreadable_page_fails_the_book_and_a_resume_does_only_that(pages):
    Path("pages/p3.png").write_bytes(b"")
    result = run("scan", "pages", "-o", "book.pdf")
    assert (result.exit_code, "it would lack pages/p3.png" in result.stderr) == (1, True)
    assert not Path("book.pdf").exists()
    with pytest.raises(SegtoolError, match=r"p3\.png: the file is empty"):
        segtool.scan("pages", "book.pdf", resume=True)
    save("pages/p3.png", typed(), dpi=(72, 72))
    assert (
        "1 file done, 3 already done" in run("scan", "pages", "-o", "book.pdf", "--resume").stderr
    )
    assert widths("book.pdf") == [641, 642, 640, 650]


def test_an_edited_book_is_not_replaced(pages):
    run("scan", "pages", "-o", "book.pdf")
    with open("book.pdf", "ab") as file:
        file.write(b"% a note\n")
    assert "counts as edited" in run("scan", "pages", "-o", "book.pdf").stderr


def test_plain_text_gets_the_mask_alone(here):
    run("scan", save("a.png", grainy(as_bytes(in_color(typed()) * (1, 0.96, 0.85)))), "-o", ".")
    assert details("a.json")["coded"] == "mask"
    assert b"JBIG2Decode" in Path("a.pdf").read_bytes() and b"DCT" not in Path("a.pdf").read_bytes()
    assert np.corrcoef(rendered("a.pdf", width=640)[..., 0].ravel(), typed().ravel())[0, 1] > 0.9


def test_a_picture_survives(here):
    run("scan", save("a.png", page := with_picture()), "-o", ".")
    tone, detail, color = correlations(
        page[290:490, 100:500], rendered("a.pdf", width=640)[290:490, 100:500]
    )
    assert (tone > 0.95, detail > 0.87, color > 0.87) == (True, True, True)
    assert "[not-kept]" in run("scan", "a.png", "-o", "never", "--color", "never").stderr
    assert b"DCT" not in Path("never/a.pdf").read_bytes()


@pytest.mark.parametrize("kind", ["red word", "highlighter", "pencil", "tint"])
def test_one_odd_mark_keeps_its_color(here, kind):
    page, place = in_color(typed(PROSE)).astype(float), np.s_[78:104, 50:160]
    if kind == "red word":
        page[(*place, 0)] = 240
    elif kind == "highlighter":
        page[(*place, 2)] *= 0.5
    else:
        place = np.s_[400:403, 100:200] if kind == "pencil" else np.s_[400:440, 100:300]
        page[place] = 175 if kind == "pencil" else 215
    run("scan", save("a.png", grainy(page)), "-o", ".")
    shown = rendered("a.pdf", width=640)[place].mean((0, 1))
    assert shown == pytest.approx(page[place].mean((0, 1)), abs=15)


def test_blank_pages_are_dropped_and_listed(here):
    faint, numbered = grainy(240 - 0.12 * (240 - typed())), grainy(typed(["7"]))
    save_pages("a.tif", [typed(), grainy(typed([])), show_through(), faint, numbered])
    for output, path in (("book.pdf", "book.pdf"), ("each", "each/a.pdf")):
        result = run("scan", "a.tif", "-o", output, "--drop-blank")
        assert "left out as blank: a.tif, pages 2-3\n" in result.stderr
        assert len(widths(path)) == 3
    run("scan", "a.tif", "-o", "all.pdf")
    assert len(widths("all.pdf")) == 5
    save("empty.png", typed([]))
    assert "all pages are blank" in run("scan", "empty.png", "-o", "e.pdf", "--drop-blank").stderr


def word_box(path, word):
    """The box of a word in the text layer, as slices of the page at 72 dpi."""
    page = pypdfium2.PdfDocument(path)[0]
    text = page.get_textpage()
    start, count = text.search(word).get_next()
    boxes = np.array([text.get_charbox(n, loose=True) for n in range(start, start + count)])
    (left, bottom), (right, top) = boxes[:, :2].min(0), boxes[:, 2:].max(0)
    return left, page.get_height() - top, right, page.get_height() - bottom


@needs("tesseract")
@needs("pdftotext")
def test_the_text_layer_lies_on_its_words(here):
    page = np.rot90(typed(PROSE))
    save("in/a.png", page, dpi=(72, 72))
    save("in/b.png", with_picture())
    assert run("scan", "in", "-o", "book.pdf", "--ocr", "eng", "--pdfa").exit_code == 0
    assert right_words(shell("pdftotext book.pdf -"), " ".join(PROSE * 2)) >= 144
    left, top, right, bottom = word_box("book.pdf", "When")
    assert (left, right) == pytest.approx((50, 102), abs=4) and top < 62 < bottom < 80
    with pikepdf.open("book.pdf") as document:
        status = document.open_metadata().pdfa_status
    assert (status, Path("book.pdf").read_bytes().count(b"/FontFile2")) in (("2B", 0), ("2B", 1))


def test_a_missing_language_or_program_stops_before_any_work(pages, monkeypatch):
    assert "install" in run("scan", "pages", "--ocr", "eng+klingon").stderr
    monkeypatch.setenv("PATH", "")
    result = run("scan", "pages", "--ocr", "eng")
    assert (result.exit_code, "apt install tesseract-ocr" in result.stderr) == (2, True)
    assert not Path("scanned").exists()


def with_bookmark(document, page):
    document.Root.Dests = {"/start": [page, pikepdf.Name.XYZ, 0, 180, None]}
    with document.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Start", pikepdf.Name("/start")))


def test_a_pdf_keeps_its_bookmarks_and_its_text_follows_the_page(here):
    # The scan lies on its side, and so does the word that is hidden at its start.
    hidden = "q 0 1 -1 0 280 0 cm BT 3 Tr /F 6 Tf 14 260 Td (When) Tj ET Q"
    sideways = np.rot90(typed(shape=(996, 640)))
    Path(pdf(f"q 280 0 0 180 0 0 cm /I Do Q {hidden}", sideways, with_bookmark)).rename("1.pdf")
    Path(pdf(WORDS, edit=with_bookmark)).rename("2.pdf")
    assert run("scan", "1.pdf", "2.pdf", "-o", "book.pdf").exit_code == 0
    assert widths("book.pdf") == [180, 280]
    assert word_box("book.pdf", "When")[::3] == pytest.approx((14, 21), abs=1.5)
    assert (details("book.pages/1.json")["text"], details("book.pages/2.json")["coded"]) == (
        "kept",
        "copied",
    )
    assert np.array_equal(rendered("book.pdf", 1), rendered("2.pdf"))
    marks = pypdfium2.PdfDocument("book.pdf").get_toc()
    assert [(m.get_title(), m.get_dest().get_index()) for m in marks] == [
        ("Start", 0),
        ("Start", 1),
    ]


@pytest.mark.parametrize(
    "image",
    [np.zeros((1, 1), np.uint8), np.zeros((300, 2), np.uint8), np.eye(70, dtype=np.uint16) * 4095,
     np.full((90, 90), np.nan, np.float32),
     np.random.default_rng(0).integers(0, 255, (80, 90, 4), np.uint8)],
)  # fmt: skip
@pytest.mark.parametrize("flags", [("--color", "always"), ("--drop-blank",)])
def test_odd_images_give_a_page(here, image, flags):
    assert run("scan", save("a.tif", image), "-o", "out", *flags).exit_code == 0
    assert len(widths("out/a.pdf")) == 1


def test_no_straighten(here):
    run("scan", save("a.png", np.rot90(typed()), dpi=(72, 72)), "-o", ".", "--no-straighten")
    assert widths("a.pdf") == [520]


@needs("chromium")
def test_the_page_shows_the_doubtful_first(pages):
    name = "pages/z <b> #1.png"
    save(name, np.asarray(Image.fromarray(typed()).rotate(180)))
    run("scan", "pages", "-o", "book.pdf")
    script = """<script>
    const figure = document.querySelector("figure"), picture = figure.querySelector("img");
    picture.loading = "eager";
    picture.onload = () => (document.title = JSON.stringify(figure.textContent));
    </script>"""
    assert re.match(f"{name}turned by 180°", seen_in_a_browser("book.pages/index.html", script))


def with_labels(document, page):
    with_bookmark(document, page)
    document.Root.PageLabels = {"/Nums": [0, {"/S": pikepdf.Name.r, "/St": 4}]}


@pytest.mark.parametrize("output", ["book.pdf", "each"])
def test_sheets_and_halves_are_pages_and_blank_ones_are_listed(here, output):
    pages = [two_sheets(), in_color(typed([])), in_color(open_book(0, right=[])), with_picture()]
    save_pages("a.tif", pages)
    for flags in ((), ("--resume",)):
        result = run("scan", "a.tif", "-o", output, "--split-pages", "--drop-blank", *flags)
        assert "blank: a.tif, page 2\nleft out as blank: a.tif, page 3, part 2" in result.stderr
        assert len(widths("each/a.pdf" if output == "each" else output)) == 4


def test_the_pages_of_a_pdf_are_split_and_keep_their_bookmarks_and_labels(here):
    path = pdf("q 280 0 0 180 0 0 cm /I Do Q", open_book(), with_labels)
    assert run("scan", path, "-o", "book.pdf", "--split-pages").exit_code == 0
    assert widths("book.pdf") == pytest.approx([140, 140], abs=4)
    document = pypdfium2.PdfDocument("book.pdf")
    assert [document.get_page_label(n) for n in range(2)] == ["iv", "iv"]
    assert [mark.get_dest().get_index() for mark in document.get_toc()] == [0]


def test_a_wrong_turn_is_refused(pages):
    assert "0, 90, 180 or 270" in run("scan", "pages", "--rotate", 45).stderr


@needs("tesseract")
@needs("pdftotext")
def test_a_page_with_only_a_stamp_of_text_is_read_and_only_once(here):
    stamp = "BT /F 7 Tf 200 8 Td (Received) Tj ET"
    path = pdf(f"q 280 0 0 180 0 0 cm /I Do Q {stamp}", typed(PROSE, shape=(411, 640)))
    for source, output in ((path, "once.pdf"), ("once.pdf", "twice.pdf")):
        run("scan", source, "-o", output, "--ocr", "eng")
        text = shell(f"pdftotext -raw {output} -")
        assert right_words(text, " ".join(PROSE)) >= 70
        assert (text.count("Received"), text.count("lighthouse")) == (1, 1)


@needs("tesseract")
def test_a_long_receipt_is_read(here):
    page = np.full((15_200, 400), 240, np.uint8)
    page[-120:] = typed(["Total amount"], 13, (120, 400))
    assert run("scan", save("a.png", page), "-o", ".", "--ocr", "eng").exit_code == 0
    assert "Total" in pypdfium2.PdfDocument("a.pdf")[0].get_textpage().get_text_range()


@needs("pdftotext")
@pytest.mark.parametrize("program", ["tesseract", os.environ.get("NEWER_TESSERACT", "")])
def test_words_stay_apart_with_any_tesseract(here, monkeypatch, program):
    if not (found := shutil.which(program)):
        pytest.skip("needs Tesseract, and the path of 5.4 or later in NEWER_TESSERACT")
    monkeypatch.setenv("PATH", str(Path(found).parent), prepend=os.pathsep)
    shell(f"{sys.executable} -m segtool scan {save('a.png', typed(PROSE))} -o . --ocr eng")
    assert PROSE[0] in shell("pdftotext a.pdf -")
    assert word_box("a.pdf", "When")[2] == pytest.approx(102, abs=4)
