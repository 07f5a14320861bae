"""A PDF output holds what the manual lists, and warns of whatever else the input had."""

from pathlib import Path

import numpy as np
import pikepdf
import pypdfium2
import pytest
from pikepdf import Dictionary, Name

import segtool
from tests.files.test_pdf import FONTS, FULL, HIDDEN, SCAN, WORDS, form, image, pdf
from tests.helpers import PAGE, SHARED, needs_shared, pixels_of, report, run, save

SECRET = "BT /F 14 Tf 30 20 Td (SECRET word) Tj ET "
SCRIPT = Dictionary(S=Name.JavaScript, JS="SECRET")


def convert(path, *words):
    """Return the codes of the warnings about the file's content."""
    result = run("fixed", path, "--threshold", 140, "-o", "m.pdf", *words)
    assert result.exit_code == 0, result.stderr
    codes = {w["code"] for page in report("m.json")["pages"] for w in page["warnings"]}
    return codes - {"constant"}


def text_of(path):
    with pypdfium2.PdfDocument(Path(path).read_bytes()) as document:
        return " ".join(page.get_textpage().get_text_range() for page in document)


def everything_in(path):
    """Return all objects of a file as bytes, and the streams of its images."""
    with pikepdf.open(path) as document:
        streams = [each for each in document.objects if isinstance(each, pikepdf.Stream)]
        images = [s.read_raw_bytes() for s in streams if s.get("/Subtype") == "/Image"]
        depths = {s.get("/BitsPerComponent", 1) for s in streams if s.get("/Subtype") == "/Image"}
        data = [s.read_bytes() for s in streams if s.get("/Subtype") != "/Image" and "/Filter" in s]
    return b"".join(data) + Path(path).read_bytes(), images, depths


def hidden_layer(document, page):
    layer = document.make_indirect(Dictionary(Type=Name.OCG, Name="answers"))
    document.Root.OCProperties = {"/OCGs": [layer], "/D": {"/OFF": [layer]}}
    page.Resources.Properties = {"/L": layer}
    return layer


def note_on_hidden_layer(document, page):
    look = {"/N": form(document, SECRET)}
    page.Annots = [
        Dictionary(
            Subtype=Name.FreeText, Rect=[0, 0, 280, 180], AP=look, OC=hidden_layer(document, page)
        )
    ]


def tagged(document, page):
    note = document.make_indirect(
        Dictionary(Subtype=Name.Text, Contents="SECRET", Rect=[1, 1, 9, 9])
    )
    page.Annots = [note]
    document.Root.StructTreeRoot = {"/K": [{"/Obj": note}, {"/Stm": page.Resources.XObject.I}]}


def scripted_link(document, page):
    link = Dictionary(Subtype=Name.Link, Rect=[1, 1, 9, 9], Border=[0, 0, 0], P=page)
    link.A = Dictionary(S=Name.URI, URI="urn:tide", Next=SCRIPT)
    page.Annots = [link]


LEFT_OUT = {
    "script": lambda document, _: setattr(document.Root, "OpenAction", SCRIPT),
    "page script": lambda _, page: setattr(page, "AA", {"/O": SCRIPT}),
    "attachment": lambda document, _: document.attachments.__setitem__("a", b"SECRET"),
    "xmp": lambda document, _: setattr(
        document.Root, "Metadata", document.make_stream(b"<SECRET/>")
    ),
    "xfa": lambda d, _: setattr(
        d.Root, "AcroForm", {"/Fields": [], "/XFA": d.make_stream(b"SECRET")}
    ),
    "note": note_on_hidden_layer,
    "tags": tagged,
    "link": scripted_link,
}


@pytest.mark.parametrize("name", LEFT_OUT)
def test_what_is_left_out_is_gone_and_named(here, name):
    assert convert(pdf(FULL + WORDS, edit=LEFT_OUT[name])) == {"not-kept"}
    data, _, depths = everything_in("m.pdf")
    assert (b"SECRET" in data, depths, text_of("m.pdf").split()) == (
        False,
        {1},
        ["harbor", "light", "tide"],
    )


@pytest.mark.parametrize("content", [SECRET, FULL])
def test_content_on_a_hidden_layer_is_left_out_with_a_warning(here, content):
    assert "not-kept" in convert(pdf(f"{WORDS}/OC /L BDC {content} EMC", edit=hidden_layer))
    assert b"SECRET" not in everything_in("m.pdf")[0]


def test_fonts_bring_no_scan_and_may_come_from_a_graphics_state(here):
    def edit(document, page):
        page.Resources = document.make_indirect(page.Resources)
        page.Resources.ExtGState = {
            "/G": {"/Font": [document.make_indirect(Dictionary(FONTS["/F"])), 14]}
        }
        page.Resources.Font.T = Dictionary(
            Type=Name.Font, Subtype=Name.Type3, FontBBox=[0, 0, 9, 9], FirstChar=97, LastChar=97,
            FontMatrix=[0.1, 0, 0, 0.1, 0, 0], Widths=[10], Resources=page.Resources,
            Encoding={"/Differences": [97, Name.a]},
            CharProcs={"/a": document.make_stream(b"10 0 d0 9 0 0 9 0 0 cm /I Do")},
        )  # fmt: skip

    convert(pdf("/G gs BT 9 9 Td (tide) Tj /T 14 Tf (aa) Tj ET", edit=edit))
    assert everything_in("m.pdf")[2] == {1} and "tide" in text_of("m.pdf")


@pytest.mark.parametrize(
    ("content", "is_hidden"),
    [
        (SECRET + "0 g 25 15 70 20 re f", True),
        (SECRET + "1 g 25 15 70 20 re f 0 g BT /F 9 Tf 30 22 Td (gone) Tj ET", True),
        (FULL + "0 g 25 15 70 20 re f 3 Tr " + SECRET, True),
        (FULL + "3 Tr " + SECRET + "1 g 25 15 70 20 re f", True),
        (SECRET + "q 70 0 0 20 25 15 cm /I Do Q", True),
        ("1 g " + SECRET, True),
        ("1 0 0 1 400 0 cm " + SECRET, True),
        ("0 g 25 15 170 20 re f 1 g " + SECRET, False),
        ("1 g 0 0 280 180 re f " + FULL + "3 Tr " + SECRET, False),
        (SECRET + FULL, False),
        (SECRET, False),
    ],
)
def test_covered_text_gets_a_warning_and_no_text_removes_it(here, content, is_hidden):
    assert convert(pdf(content)) == ({"hidden-text"} if is_hidden else set())
    assert not convert("a.pdf", "--no-text")
    assert b"SECRET" not in everything_in("m.pdf")[0] and not text_of("m.pdf")


@pytest.mark.parametrize("entries", [{}, {"Rotate": 90}])
def test_an_unchanged_bilevel_image_keeps_its_stream(here, entries):
    def edit(document, page):
        bits = page.Resources.XObject.I = image(document, np.packbits(SCAN > 140, 1))
        bits.Width, bits.BitsPerComponent = SCAN.shape[1], 1

    path = pdf(FULL + HIDDEN, edit=edit, **entries)
    assert "PDF size 2" in run("auto", path, "-o", "m.pdf").stderr
    with pikepdf.open("m.pdf") as document:
        assert (
            document.pages[0].Resources.XObject.Mask.read_bytes()
            == np.packbits(SCAN > 140, 1).tobytes()
        )
    assert (pixels_of("m.pdf") == pixels_of(path)).all() and "harbor" in text_of("m.pdf")
    convert(path, "--invert")
    assert (pixels_of("m.pdf") == 255 - pixels_of(path)).all()


def test_scans_only_copies_other_pages_without_the_scan_that_they_share(here):
    def edit(document, page):
        page.Resources = document.make_indirect(page.Resources)
        page.Resources.XObject.T = form(document, "1 1 0 rg 9 9 50 50 re f")
        chart = document.add_blank_page(page_size=(280, 180)).obj
        chart.Resources, chart.Contents = (
            page.Resources,
            document.make_stream(f"{WORDS}/T Do".encode()),
        )

    assert not convert(pdf(FULL, edit=edit), "--scans-only")
    before, after = (list(segtool.read(name, channel="blue")) for name in ("a.pdf", "m.pdf"))
    assert (after[1].pixels == before[1].pixels).all() and set(np.unique(after[0])) == {0, 255}
    assert everything_in("m.pdf")[2] == {1}
    assert report("m.json")["pages"][1]["details"] == {"copied": True}
    assert run("otsu", "a.pdf", "--scans-only").exit_code == 2


@pytest.mark.parametrize("boxes", [{"MediaBox": [0, 0, 0, 0]}, {"CropBox": [400, 400, 500, 500]}])
def test_an_empty_box_is_shown_as_a_viewer_would(here, boxes):
    convert(pdf(FULL, **boxes))
    before, after = (pixels_of(name, dpi=72) < 140 for name in ("a.pdf", "m.pdf"))
    assert before.shape == after.shape and (before & after).sum() > 0.5 * before.sum() > 0


def test_image_dpi_sets_the_size_of_the_page(here):
    run("otsu", save("a.png", dpi=(72, 72)), "-o", "m.pdf", "--image-dpi", 144)
    with pikepdf.open("m.pdf") as document:
        assert list(document.pages[0].MediaBox)[2:] == [PAGE.shape[1] / 2, PAGE.shape[0] / 2]


@needs_shared
def test_the_hard_pdfs(here):
    for path in sorted(SHARED.glob("cases/files/pdf/*")):
        codes, (data, _, depths) = convert(path), everything_in("m.pdf")
        assert depths == {1} and b"JavaScript" not in data, path
        assert b"HIDDEN" not in data.replace(b"HIDDEN author", b"") or "hidden-text" in codes, path
    for name in ("jbig2", "cardinal", "ccitt"):
        run("auto", path := SHARED / f"formats/ocrmypdf/{name}.pdf", "-o", "m.pdf")
        assert set(everything_in("m.pdf")[1]) == set(everything_in(path)[1]), name
