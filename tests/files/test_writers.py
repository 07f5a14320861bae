"""Each format is read back by a program other than the one that wrote it."""

import io
import subprocess

import numpy as np
import pypdfium2
import pytest
import tifffile
from PIL import Image

import segtool
from tests.helpers import PAGE, load_mask, needs, report, run, save, save_pages

PAGES = [PAGE, PAGE[:50, :77].copy(), PAGE.T.copy()]
MASKS = [segtool.segment(page, "otsu").mask for page in PAGES]


@pytest.mark.parametrize("name", ["m.png", "m.pbm", "m.tif", "M.TIFF"])
def test_one_page(here, name):
    assert run("otsu", save("a.tif", dpi=(204, 98)), "-o", name).exit_code == 0
    assert (load_mask(name) == MASKS[0]).all()
    assert report(name[0] + ".json")["pages"][0]["output"] == name
    with Image.open(name) as image:
        assert name == "m.pbm" or image.info["dpi"] == pytest.approx((204, 98), abs=0.02)


def test_no_resolution_is_invented(here):
    run("otsu", save("a.png"), "-o", "m.tif")
    with tifffile.TiffFile("m.tif") as tiff:
        assert tiff.pages[0].tags["ResolutionUnit"].value == tifffile.RESUNIT.NONE


def test_pages_as_one_tiff(here):
    run("otsu", save_pages("a.tif", PAGES), "--format", "tiff")
    with tifffile.TiffFile("segmented/a.tif") as tiff:
        assert [(page.compression, page.photometric) for page in tiff.pages] == [(4, 0)] * 3
        assert all(
            ((page.asarray() == 0) == mask).all()
            for page, mask in zip(tiff.pages, MASKS, strict=True)
        )


def test_pages_as_one_pdf(here):
    run("otsu", save_pages("a.tif", PAGES), "--format", "pdf")
    for page, mask in zip(pypdfium2.PdfDocument("segmented/a.pdf"), MASKS, strict=True):
        assert ((next(page.get_objects()).get_bitmap().to_numpy() > 0) == mask).all()
    assert all(
        ((page.pixels > 0) == mask).all()
        for page, mask in zip(segtool.read("segmented/a.pdf"), MASKS, strict=True)
    )


@needs("qpdf")
def test_a_pdf_is_well_formed_and_of_the_scans_size(here):
    run("otsu", save("a.tif", dpi=(204, 98)), "-o", "m.pdf")
    assert subprocess.run(["qpdf", "--check", "m.pdf"], capture_output=True).returncode == 0
    assert pypdfium2.PdfDocument("m.pdf")[0].get_size() == pytest.approx(
        (131 / 204 * 72, 90 / 98 * 72)
    )


def test_pages_as_numbered_files(here):
    run("otsu", save_pages("a.tif", PAGES))
    names = [page["output"] for page in report("segmented/a.json")["pages"]]
    assert names == ["a-0001.png", "a-0002.png", "a-0003.png"]
    assert all(
        (load_mask(f"segmented/{name}") == mask).all()
        for name, mask in zip(names, MASKS, strict=True)
    )


def test_standard_input_and_output(here):
    result = run("otsu", "-", "-o", "-", stdin=save("a.png").read_bytes())
    assert (load_mask(io.BytesIO(result.stdout_bytes)) == MASKS[0]).all()
    assert [path.name for path in here.iterdir()] == ["a.png"]
    result = run("otsu", save_pages("b.tif", PAGES), "-o", "-")
    assert (result.exit_code, result.stdout_bytes) == (1, b"")
    assert "--format tiff" in result.stderr
    assert (
        len(
            tifffile.TiffFile(
                io.BytesIO(run("otsu", "b.tif", "-o", "-", "--format", "tiff").stdout_bytes)
            ).pages
        )
        == 3
    )


def test_a_one_pixel_page(here):
    for suffix in ("png", "tif", "pbm", "pdf"):
        run("otsu", save("a.png", np.uint8([[255]])), "-o", f"m.{suffix}")
        assert next(segtool.read(f"m.{suffix}")).pixels.tolist() == [[255]]
