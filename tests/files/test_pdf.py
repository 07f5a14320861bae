"""PDF in and out: as a viewer shows it, and still searchable. Poppler is the second opinion."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pikepdf
import pypdfium2
import pytest
from pikepdf import Dictionary, Name
from PIL import Image
from scipy import ndimage

import segtool
from benchmarks import pictures
from tests.helpers import PAGE, SHARED, needs, needs_shared, pixels_of, report, run, save, tree

SCAN = pictures.stained_print()[0]
FULL = "q 280 0 0 180 0 0 cm /I Do Q "  # 144 dpi
WORDS = "BT /F 14 Tf 30 100 Td (harbor light) Tj 0 -40 Td (tide) Tj ET "
HIDDEN = WORDS.replace("BT", "BT 3 Tr")
FONTS = {"/F": {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica}}


def image(document, pixels, **more):
    space = Name.DeviceRGB if pixels.ndim == 3 else Name.DeviceGray
    return document.make_stream(
        pixels.tobytes(), Subtype=Name.Image, Width=pixels.shape[1], Height=len(pixels),
        BitsPerComponent=8, ColorSpace=space, **more,
    )  # fmt: skip


def form(document, content):
    return document.make_stream(
        content.encode(), Subtype=Name.Form, BBox=[0, 0, 280, 180], Resources={"/Font": FONTS}
    )


def pdf(content, pixels=SCAN, edit=None, **entries):
    document = pikepdf.new()
    page = document.add_blank_page(page_size=(280, 180)).obj
    page.Resources = {"/Font": FONTS, "/XObject": {"/I": image(document, pixels)}}
    page.Contents = document.make_stream(content.encode())
    for key, value in entries.items():
        page[f"/{key}"] = value
    if edit:
        edit(document, page)
    document.save("a.pdf", compress_streams=False)
    return "a.pdf"


def with_mask(document, page):
    bits = document.make_stream(
        np.packbits(SCAN > 130, 1).tobytes(),
        Subtype=Name.Image,
        Width=560,
        Height=360,
        ImageMask=True,
    )
    page.Resources.XObject.M = image(document, np.zeros((9, 14), np.uint8), Mask=bits)


def with_field(document, page):
    look = form(document, "BT /F 14 Tf 4 6 Td (1,480 due) Tj ET")
    look.BBox = [0, 0, 170, 22]
    field = Dictionary(
        Subtype=Name.Widget,
        FT=Name.Tx,
        T="due",
        V="1,480 due",
        F=4,
        Rect=[100, 20, 270, 42],
        AP={"/N": look},
    )
    page.Annots = [document.make_indirect(field)]
    document.Root.AcroForm = {"/Fields": page.Annots}


def poppler(path, shape, number=1):
    words = [
        "pdftoppm",
        "-gray",
        "-cropbox",
        "-f",
        number,
        "-l",
        number,
        "-scale-dimension-before-rotation",
    ]
    words = [*words[:-1], "-scale-to", max(shape), path]
    output = subprocess.run(list(map(str, words)), capture_output=True, check=True).stdout
    return np.asarray(Image.open(io.BytesIO(output)).resize(shape[::-1]))


def difference(one, other):
    """Renderers place and smooth edges in their own ways, so only what a blur leaves counts."""
    return np.abs(ndimage.gaussian_filter(one.astype(np.float32) - other, 4)).max()


def placed_words(path):
    """Each letter of the first page with its box, and Poppler's words too if it is installed."""
    with pypdfium2.PdfDocument(Path(path).read_bytes()) as document:
        text = document[0].get_textpage()
        found = [
            (a, np.round(text.get_charbox(n), 2).tolist())
            for n, a in enumerate(text.get_text_range())
        ]
    if shutil.which("pdftotext"):
        page = subprocess.run(["pdftotext", "-bbox", path, "-"], capture_output=True, check=True)
        found += re.findall(rb"<(?:word|page).*", page.stdout)
    return found


STRIPS = " ".join(f"q 280 0 0 18 0 {top} cm /I Do Q" for top in range(0, 180, 18))


@pytest.mark.parametrize(
    ("content", "options", "dpi"),
    [
        (FULL, {}, 144),
        (FULL + HIDDEN, {}, 144),
        (WORDS + FULL, {}, 144),
        ("1 g 0 0 280 180 re f " + FULL, {}, 144),
        (FULL + WORDS, {}, 300),
        (FULL + "20 20 m 200 90 l S", {}, 300),
        (FULL + WORDS, {"pixels": SCAN[:256, :2].copy()}, 300),
        (FULL, {"UserUnit": 2}, 72),
        (STRIPS, {"pixels": SCAN[:36]}, 144),
        (
            FULL + FULL.replace("/I", "/M"),
            {"pixels": SCAN[::4, ::4].copy(), "edit": with_mask},
            144,
        ),
        (FULL, {"edit": with_field}, 300),
        ("q 56 0 0 36 9 9 cm /I Do Q", {}, 300),
    ],
)
def test_the_resolution_is_the_scans_only_if_the_page_is_a_scan(here, content, options, dpi):
    (page,) = segtool.read(pdf(content, **options))
    inches = np.array([180, 280]) / 72 * options.get("UserUnit", 1)
    assert (page.dpi, page.pixels.shape) == ((dpi, dpi), tuple(np.rint(inches * dpi)))


@pytest.mark.filterwarnings("ignore:This document has 1 form widget")
@pytest.mark.parametrize("registered", [True, False])
def test_form_fields_show(here, registered):
    def edit(document, page):
        with_field(document, page)
        if not registered:
            del document.Root.AcroForm

    flat = pixels_of(pdf("BT /F 14 Tf 104 26 Td (1,480 due) Tj ET"))
    assert difference(pixels_of(pdf("", edit=edit))[0], flat[0]) < 15


def test_bytes_around_a_pdf(here):
    data = Path(pdf(FULL)).read_bytes()
    for odd in (b"Content-Type: application/pdf\r\n\r\n" + data, data + bytes(200_000), data[:-6]):
        assert (pixels_of(odd) == SCAN).all()


@needs("pdftoppm")
@needs_shared
def test_public_pdfs_match_poppler():
    for path in sorted([*SHARED.glob("formats/*/*.pdf"), *SHARED.glob("cases/files/*.pdf")]):
        page = next(segtool.read(path)).pixels
        assert difference(page, poppler(path, page.shape)) < 60, path


def with_extras(document, page):
    link = Dictionary(
        Subtype=Name.Link,
        Rect=[1, 2, 30, 40],
        Border=[0, 0, 0],
        A={"/S": Name.URI, "/URI": "urn:tide"},
    )
    page.Annots, document.docinfo["/Title"] = [link], "Harbor log"
    page.Resources.XObject.T = form(document, HIDDEN.replace("100", "150"))
    with document.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Monday", 0))


@pytest.mark.parametrize(
    "entries", [{}, *({"Rotate": turn, "CropBox": [10, 20, 250, 170]} for turn in (90, 180, -90))]
)
def test_a_searchable_scan_stays_searchable(here, entries):
    pdf(FULL + HIDDEN + "/T Do", np.dstack([SCAN, SCAN, SCAN // 2]), with_extras, **entries)
    assert run("otsu", "a.pdf", "-o", "m.pdf", "--strict").exit_code == 0
    assert placed_words("m.pdf") == placed_words("a.pdf") and len(placed_words("m.pdf")) > 30
    assert Path("m.pdf").stat().st_size < Path("a.pdf").stat().st_size / 10
    mask = segtool.segment(pixels_of("a.pdf")[0], "otsu").mask
    assert ((pixels_of("m.pdf")[0] > 127) == mask).all()
    if shutil.which("pdftoppm"):
        assert difference(poppler("m.pdf", mask.shape), 255 * mask) < 60
    with pikepdf.open("m.pdf") as document:
        kept = (
            document.docinfo.Title,
            document.Root.Outlines.First.Title,
            document.pages[0].Annots[0].A.URI,
        )
        assert not document.check_pdf_syntax()
        assert kept == ("Harbor log", "Monday", "urn:tide")
    before = tree(".")
    assert (run("otsu", "a.pdf", "-o", "m.pdf").exit_code, tree(".")) == (0, before)


@needs("pdftoppm")
@pytest.mark.parametrize(
    "content",
    [
        WORDS + FULL,
        "1 g " + WORDS,
        WORDS + "1 g 0 50 280 80 re f",
        "Q Q 2 0 0 2 0 0 cm q q " + HIDDEN,
    ],
)
def test_nothing_hidden_comes_to_show(here, content):
    run("fixed", pdf(content, np.full((360, 560), 255, np.uint8)), "--threshold", 99, "-o", "m.pdf")
    assert min(poppler("m.pdf", (360, 560)).min(), pixels_of("m.pdf").min()) > 250


def test_what_cannot_be_kept_gets_a_warning(here):
    run("otsu", pdf(FULL, edit=with_field), "-o", "m.pdf")
    (warning,) = report("m.json")["pages"][0]["warnings"]
    assert (warning["code"], "Widget" in warning["message"]) == ("not-kept", True)


@pytest.mark.parametrize("shape", [(40, 70_000), (70_000, 40), (2, 3), (1, 70_000)])
def test_pages_of_odd_sizes_open(here, shape):
    page = np.resize(PAGE, shape) // 128 * 255
    page[0, :2] = 0, 255
    assert run("otsu", save("a.png", page), "-o", "m.pdf").exit_code == 0
    with pikepdf.open("m.pdf") as document:
        assert all(3 <= side <= 14400 for side in list(document.pages[0].MediaBox)[2:])
    (back,) = pixels_of("m.pdf")
    assert back.shape == shape and ((back > 127) != (page > 0)).mean() < 0.001
