"""The pages of `scan`: a JBIG2 mask, alone or between JPEG layers, over invisible text."""

import io
import re
import zlib
from typing import BinaryIO

import pikepdf

from segtool.files.writers.pdf.stream import PdfStream, dictionary
from segtool.jobs.scanning.pdf.joining import ObjectCopier
from segtool.jobs.scanning.result import Raster, ScannedPage
from segtool.jobs.scanning.tesseract import fits_spaces_into_words

_SMALLEST_SIDE = 3  # points, for Acrobat
_INSET = 0.002  # points: PDFium rounds outward, and one pixel too many resamples the whole image
_WORD = re.compile(rb"([\d.]+)( Tz \[ <((?:[0-9A-F]{4})+)0020> \] TJ)")


class LayeredPdfWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._pdf = PdfStream(file)
        self._copier = ObjectCopier(self._pdf)

    def add(self, page: ScannedPage) -> None:
        width, height = (max(side, _SMALLEST_SIDE) for side in page.size)
        shown = {"/Text": self._text(page.text)} if page.text else {}
        mask, background, ink = page.rasters
        if background:
            shown["/Background"] = self._image(background)
        if mask and ink:
            stencil = self._image(mask, "/ImageMask true")
            shown["/Ink"] = self._image(ink, f"/Mask {stencil} 0 R")
        elif mask:
            shown["/Mask"] = self._image(mask, "/ColorSpace /DeviceGray")
        place = f"{width - 2 * _INSET:.4f} 0 0 {height - 2 * _INSET:.4f} {_INSET} {_INSET}"
        drawing = f"q {place} cm {' '.join(f'{n} Do' for n in shown)} Q"
        contents = self._put("", drawing.encode())
        self._pdf.put_page(self._pdf.reserve(), f"{width:.4f} {height:.4f}", contents, shown)

    def close(self) -> None:
        self._pdf.close()

    def _put(self, entries: str, stream: bytes | None = None) -> int:
        return self._pdf.put(self._pdf.reserve(), dictionary(entries, stream))

    def _image(self, image: Raster, more: str = "") -> int:
        space = "/DeviceRGB" if image.channels == 3 else "/DeviceGray"
        depth = "1" if image.coding == "JBIG2" else f"8 /ColorSpace {space}"
        if image.coding == "Flate":
            more = (
                f"/DecodeParms << /Predictor 2 /Colors {image.channels} /Columns {image.width} >>"
            )
        size = f"/Width {image.width} /Height {image.height}"
        coding = f"/BitsPerComponent {depth} /Filter /{image.coding}Decode"
        return self._put(f"/Type /XObject /Subtype /Image {size} {coding} {more}", image.data)

    def _text(self, pdf: bytes) -> int:
        """Turn the page of a PDF into a form that fills the unit square, as an image does."""
        with pikepdf.open(io.BytesIO(pdf)) as source:
            page, self._copier.numbers = source.pages[0].obj, {}
            width, height = map(float, list(page.MediaBox)[2:])
            entries = (
                f"/Type /XObject /Subtype /Form /BBox [0 0 {width} {height}] "
                f"/Matrix [{1 / width:.12f} 0 0 {1 / height:.12f} 0 0] "
                f"/Resources << /Font {self._copier.text(page.Resources.Font)} >> "
                "/Filter /FlateDecode"
            )
            content = page.Contents.read_bytes()
            if fits_spaces_into_words():
                content = _WORD.sub(_widened, content)
            return self._put(entries, zlib.compress(content))


def _widened(word: re.Match[bytes]) -> bytes:
    """Let a word fill its box alone, with the space after it outside."""
    letters = len(word[3]) // 4
    return b"%.3f%s" % (float(word[1]) * (letters + 1) / letters, word[2])
