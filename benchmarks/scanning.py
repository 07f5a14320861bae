"""How well `scan` straightens and keeps real pages, judged from its PDF, and how fast it is."""

import argparse
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pypdfium2
from PIL import Image

import segtool
from benchmarks import ocr, peers
from benchmarks.tables import table
from benchmarks.timing import clock, race
from segtool.files import fax
from segtool.kernels.bands import thread_allowance
from segtool.kernels.jbig2 import encode_jbig2

Rng = np.random.Generator


def rendered(path: str | Path, index: int = 0, width: int | None = None) -> np.ndarray:
    """Return a page in RGB as PDFium draws it, by default at 200 dpi."""
    with pypdfium2.PdfDocument(path) as document:
        page = document[index]
        scale = width / page.get_width() if width else 200 / 72
        # Rounding up, as `page.render` does, would resample the page by a pixel.
        size = [round(side * scale) for side in page.get_size()]
        bitmap = pypdfium2.PdfBitmap.new_native(*size, pypdfium2.raw.FPDFBitmap_BGRx)
        bitmap.fill_rect((255,) * 4, 0, 0, *size)
        pypdfium2.raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, *size, 0, 0)
        return np.array(bitmap.to_pil().convert("RGB"))


def photographed(page: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Return an RGB page on a desk, in perspective and under uneven light, and its corners."""
    height, width = page.shape[:2]
    side, flat = int(1.45 * max(height, width)), np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    tilt = cv2.Rodrigues(rng.uniform(-1, 1, 3) * (0.4, 0.3, 0.15))[0]
    focal = side * 0.95
    space = np.column_stack([flat * (width / 2, height / 2), np.zeros(4)]) @ tilt.T + (0, 0, focal)
    corners = (focal * space[:, :2] / space[:, 2:] + side / 2).astype(np.float32)
    matrix = cv2.getPerspectiveTransform(((flat + 1) / 2 * (width, height)).astype("f4"), corners)
    grain = cv2.resize(rng.normal(1, 0.08, (side // 4, 12)), (side, side))[..., None]
    desk = (rng.uniform(60, 150) * np.array([1.2, 0.9, 0.6]) * grain).astype(np.uint8)
    cv2.warpPerspective(page, matrix, (side, side), desk, cv2.INTER_CUBIC, cv2.BORDER_TRANSPARENT)
    photo = desk * np.linspace(0.95, 0.65, side, dtype=np.float32)[:, None]
    return (photo + 2 * rng.standard_normal(photo.shape, np.float32)).clip(0, 255).astype(
        "u1"
    ), corners


def right_words(found: str, text: str) -> int:
    mine, wanted = (Counter(re.findall(r"\w+", each.upper())) for each in (found, text))
    return (mine & wanted).total()


def scanned(image: Image.Image, **options: object) -> dict:
    """Scan an image to out/page.pdf, and return the page's details."""
    image.save("page.tif", compression="raw")
    return segtool.scan("page.tif", "out", **options)[0].report["pages"][0]["details"]


def geometry(paths: list[Path]) -> Iterator[list[str]]:
    """A page's own skew is unknown, so the error is taken against the page as it came."""
    from benchmarks.sheets import decided

    def found(image: Image.Image) -> dict:
        return decided(np.asarray(image)[..., None], crop=False, deskew=True)[0][0]

    rng, kept, upright, level = np.random.default_rng(0), [], [], []
    for path in paths:
        page = Image.open(path).convert("L")
        turn, angle, own = 90 * int(rng.integers(1, 4)), rng.uniform(-9, 9), found(page)
        paper = int(np.median(page))
        moved = found(page.rotate(turn + angle, Image.Resampling.BILINEAR, True, fillcolor=paper))
        kept.append(not own["turned"])
        upright.append(moved["turned"] == turn)
        level += [abs(moved["deskewed"] - own["deskewed"] - angle) <= 0.25] * upright[-1]
    for name, passed in (
        ("stay upright", kept),
        ("come upright", upright),
        ("within 0.25°", level),
    ):
        yield [name, f"{sum(passed)} of {len(passed)}"]


def reading(pages: list[ocr.Transcribed]) -> Iterator[list[object]]:
    totals, rng = np.zeros(4, int), np.random.default_rng(1)
    for page in pages:
        image = Image.open(page.path).convert("RGB")
        segtool.scan(page.path, "text.pdf", ocr="eng", overwrite=True)
        layer = subprocess.run(["pdftotext", "-raw", "text.pdf", "-"], capture_output=True).stdout
        photo, corners = photographed(np.asarray(image), rng)
        scanned(Image.fromarray(photo))
        box = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], "f4") * image.size
        matrix = cv2.getPerspectiveTransform(corners, box.astype("f4"))
        known = cv2.warpPerspective(photo, matrix, image.size, flags=cv2.INTER_CUBIC)
        ours = rendered("out/page.pdf", width=image.width)
        texts = layer.decode(), *map(ocr.read_text, (page.path.read_bytes(), ours, known))
        totals += [right_words(text, page.text) for text in texts]
    yield ["Right words in the text layer", "Tesseract on the raw image", *totals[:2]]
    yield ["Right words from a photo", "Rectified by its known corners", *totals[2:]]


def correlations(original: np.ndarray, shown: np.ndarray) -> list[float]:
    """Return those of tone, of detail and of color, between two RGB images."""

    def parts(image: np.ndarray) -> list[np.ndarray]:
        luma, *chroma = cv2.split(cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb).astype(np.float32))
        fine, coarse = (cv2.GaussianBlur(luma, (0, 0), sigma) for sigma in (1, 4))
        return [luma, fine - coarse, np.array([each - each.mean() for each in chroma])]

    pairs = zip(parts(original), parts(shown), strict=True)
    return [np.corrcoef(a.ravel(), b.ravel())[0, 1] if a.std() > 1 else 1.0 for a, b in pairs]


def legibility(original: np.ndarray, shown: np.ndarray) -> float:
    """Return the 2nd percentile of the correlations of fine detail, in windows that have any."""

    def windows(image: np.ndarray) -> np.ndarray:
        gray = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32)
        detail = cv2.GaussianBlur(gray, (0, 0), 0.6) - cv2.GaussianBlur(gray, (0, 0), 2)
        return np.lib.stride_tricks.sliding_window_view(detail, (24, 24))[::24, ::24]

    a, b = windows(original), windows(cv2.resize(shown, original.shape[1::-1]))
    ab, aa, bb = (each.mean((2, 3)) for each in (a * b, a * a, b * b))
    kept = (ab / np.sqrt(aa * bb + 1e-9))[aa > 25]
    return float(np.percentile(kept, 2)) if kept.size else 1.0


def sizes(paths: list[Path]) -> Iterator[list[object]]:
    jpeg, coded = 0, np.zeros(2, int)
    segtool.scan(paths, "book.pdf")
    for image in (Image.open(path).convert("RGB") for path in paths):
        image.save(file := io.BytesIO(), "JPEG", quality=75)
        jpeg += file.tell()
        mask = segtool.segment(np.asarray(image), "document").mask
        coded += len(encode_jbig2(~mask)), len(fax.encode_group4(mask))
    yield ["Bytes of the book", "JPEG at quality 75", os.path.getsize("book.pdf"), jpeg]
    scores = []
    for image in (Image.open(path).convert("RGB") for path in paths):
        scanned(image, straighten=False)
        scores.append(legibility(np.asarray(image), rendered("out/page.pdf", width=image.width)))
    yield ["Legibility of its worst page", "", f"{min(scores):.2f}", ""]
    yield ["Bytes of its masks as JBIG2", "Group 4", *coded]


def fidelity(path: Path, box: list[str]) -> list[str]:
    image = Image.open(path).convert("RGB")
    scanned(image, straighten=False)
    shown = cv2.resize(rendered("out/page.pdf", width=image.width), image.size)
    left, top, right, bottom = (np.array(box, float) * (image.size * 2)).astype(int)
    part = np.s_[top:bottom, left:right]
    return [path.name, *(f"{r:.2f}" for r in correlations(np.asarray(image)[part], shown[part]))]


def speed(paths: list[Path]) -> Iterator[list[object]]:
    first, *rest = (Image.open(path).convert("RGB") for path in paths)
    first.save("in.pdf", save_all=True, append_images=rest, resolution=200, quality=90)
    ours = [
        sys.executable,
        "-m",
        "segtool",
        "scan",
        "in.pdf",
        "-o",
        "ours.pdf",
        "--ocr",
        "eng",
        "-q",
    ]
    theirs = [
        "ocrmypdf",
        "-q",
        "--rotate-pages",
        "--deskew",
        "--output-type=pdf",
        "in.pdf",
        "b.pdf",
    ]
    times = (f"{clock(partial(subprocess.run, each, check=True)):.1f}" for each in (ours, theirs))
    yield [f"Seconds for {len(paths)} pages with OCR", "OCRmyPDF", *times]


def own_speed(paths: list[Path]) -> Iterator[list[str]]:
    """Race on one thread and inside one process, so that starting up counts for neither side."""
    pages, gatos = [next(segtool.read(path)).pixels for path in paths], peers.doxa("gatos")
    with thread_allowance(lambda: 1):
        result = race(
            lambda: list(map(segtool.segment, pages)), lambda: list(map(gatos, pages)), 45
        )
    yield [f"`auto` on {len(pages)} pages", "Doxa Gatos", *result.cells(1.6)]
    result = race(
        lambda: segtool.scan(paths, "scans", jobs=1, overwrite=True),
        lambda: list(segtool.run(paths, "masks", jobs=1, overwrite=True)),
        80,
    )
    yield ["`scan` on their files", "`auto`", *result.cells(2.5)]


def memory() -> Iterator[list[object]]:
    from benchmarks import pictures
    from benchmarks.growth import command

    page, peaks = Image.fromarray(pictures.typeset((200, 300), 16)[0] < 0.5), []
    for count in (1000, 100):
        page.save(f"{count}.tif", save_all=True, append_images=[page] * (count - 1))
        peaks.append(command("scan", f"{count}.tif", "-o", f"{count}.pdf"))
    yield ["Peak memory for 1,000 small pages", "Itself on 100", *peaks]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--upright", nargs="*", default=[], type=Path, help="upright pages")
    parser.add_argument("--text", nargs="*", default=[], help="sets of pages with their text")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth of those")
    parser.add_argument("--book", nargs="*", default=[], type=Path, help="pages with pictures")
    parser.add_argument(
        "--picture", nargs=5, action="append", default=[], help="a page, and a box in fractions",
        metavar=("PAGE", "LEFT", "TOP", "RIGHT", "BOTTOM"),
    )  # fmt: skip
    parser.add_argument("--speed", nargs="*", default=[], type=Path, help="pages to time")
    parser.add_argument("--memory", action="store_true")
    given = parser.parse_args()
    upright, book, timed = (
        [p.absolute() for p in each] for each in (given.upright, given.book, given.speed)
    )
    sets = ocr.load_texts(map(os.path.abspath, given.text)).values()
    texts = [page for pages in sets for page in pages[:: given.every]]
    boxes = [(Path(path).absolute(), box) for path, *box in given.picture]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        table("Straightening", ("Pages", "Count"), geometry(upright) if upright else ())
        parts = [reading(texts)] * bool(texts) + [sizes(book)] * bool(book)
        parts += [speed(timed)] * bool(timed and shutil.which("ocrmypdf")) + [
            memory()
        ] * given.memory
        table("Beside peers", ("Measure", "Peer", "Ours", "Peer's"), (r for p in parts for r in p))
        header = "Work", "Peer", "Ours", "Peer's", "Ratio (quartiles)", "Goal"
        table("Speed", header, own_speed(timed) if timed else ())
        table("Correlations", ("Picture", "Tone", "Detail", "Color"), (fidelity(*b) for b in boxes))


if __name__ == "__main__":
    main()
