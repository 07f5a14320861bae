"""PDF pages, rendered as a viewer shows them."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from segtool.core.source import TextBoxes
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions, corrupt, resolution
from segtool.files.readers.pdf import contents
from segtool.files.readers.pdf.resolution import page_resolution
from segtool.files.readers.pdf.structure import PageFacts, check_complete, page_facts

_PDFIUM = threading.RLock()  # it allows one call at a time, across all documents
_PAGES_PER_OPENING = 32  # at the least
_BYTES_PER_OPENING = 1 << 25
_INSET = 0.05  # pixels: PDFium rounds outward, and one pixel too many resamples the whole scan


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    check_complete(file)
    file.seek(0)
    with closing(_Document(file)) as document:
        reading.check_pages(document.pages)
        all_facts = page_facts(file, document.pages)
        yield [_frame(document, index, facts, reading) for index, facts in enumerate(all_facts)]


class _Document:
    """PDFium keeps every stream that it has read, so a long file is opened afresh now and then."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._open, self._loaded = file, _open(file), 0
        with _PDFIUM:
            self.pages = len(self._open)
        # Opening costs time for each page of the file, so small pages must not cause many.
        page_bytes = file.seek(0, 2) // max(self.pages, 1) + 1
        self._pages_per_opening = max(_PAGES_PER_OPENING, _BYTES_PER_OPENING // page_bytes)

    @contextmanager
    def page(self, index: int) -> Iterator[Any]:
        with _PDFIUM:
            self._loaded += 1
            if self._loaded % self._pages_per_opening == 0:
                self._open.close()
                self._open = _open(self._file)
            with closing(self._open[index]) as page:
                if not (page.get_width() > 0 and page.get_height() > 0):
                    page.set_cropbox(*page.get_mediabox())  # viewers ignore one that is outside
                if not (page.get_width() > 0 and page.get_height() > 0):
                    raise corrupt(f"page {index + 1} has no area")
                yield page

    def close(self) -> None:
        with _PDFIUM:
            self._open.close()


class _WithFields(pdfium.PdfDocument):
    def get_formtype(self) -> int:
        """Merging PDFs often drops the list of fields, and viewers show the fields all the same."""
        return int(pdfium_c.FORMTYPE_ACRO_FORM)


def _open(file: BinaryIO) -> Any:
    with _PDFIUM:
        try:
            document = _WithFields(file)
            document.init_forms()
            # Viewers tint the fields, but the tint is no part of the page.
            pdfium_c.FPDF_RemoveFormFieldHighlight(document.formenv)
            return document
        except pdfium.PdfiumError as error:
            if "password" not in str(error).lower():
                raise
    message = (
        "the PDF is password-protected; remove the password first, for example with qpdf --decrypt"
    )
    raise SegtoolError(message, "password-protected")


def _frame(document: _Document, index: int, facts: PageFacts, reading: ReadOptions) -> Frame:
    with document.page(index) as page:
        dpi, is_scan = page_resolution(page, facts.unit, facts.images, reading)
        width, height = (
            max(1, round(points * facts.unit * dots / 72))
            for points, dots in zip(page.get_size(), dpi, strict=True)
        )
    render = partial(_render, document, index, width, height, reading)
    about = _Page(document, index, (height, width), is_scan)
    return Frame(width, height, 8, render, resolution(*dpi), pdf_page=about)


@dataclass
class _Page:
    """A `PdfPage` that PDFium answers for."""

    document: _Document
    index: int
    shape: tuple[int, int]
    is_scan: bool

    def text_boxes(self) -> TextBoxes:
        with self.document.page(self.index) as page:
            return contents.text_boxes(page)

    def hidden_words(self, mask: np.ndarray) -> int:
        with self.document.page(self.index) as page:
            return contents.count_hidden_words(page, mask, self.is_scan)

    def unchanged_image(self, mask: np.ndarray) -> tuple[float, ...] | None:
        if not self.is_scan or mask.shape != self.shape:
            return None
        with self.document.page(self.index) as page:
            matrix = contents.lone_bilevel_image(page)
        if matrix is None:
            return None
        pixels = _render(self.document, self.index, *self.shape[::-1], ReadOptions())
        # An image that does not fill its page exactly is rendered with gray edges.
        is_changed = (mask & (pixels < 64)) | (~mask & (pixels > 191))
        return matrix if not is_changed.any() and pixels.min() in (0, 255) else None


def _render(
    document: _Document, index: int, width: int, height: int, reading: ReadOptions
) -> np.ndarray:
    with (
        document.page(index) as page,
        closing(
            pdfium.PdfBitmap.new_native(width, height, pdfium_c.FPDFBitmap_BGR, rev_byteorder=True)
        ) as bitmap,
    ):
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
        flags = pdfium_c.FPDF_ANNOT | pdfium_c.FPDF_REVERSE_BYTE_ORDER
        across, down = (
            (width - 2 * _INSET) / page.get_width(),
            (height - 2 * _INSET) / page.get_height(),
        )
        place, clip = (
            pdfium_c.FS_MATRIX(across, 0, 0, down, _INSET, _INSET),
            pdfium_c.FS_RECTF(0, 0, width, height),
        )
        pdfium_c.FPDF_RenderPageBitmapWithMatrix(bitmap, page, place, clip, flags)
        pdfium_c.FPDF_FFLDraw(page.formenv, bitmap, page, 0, 0, width, height, 0, flags)
        samples = bitmap.to_numpy()  # its buffer is Python's, and outlives the bitmap
    return reading.gray(samples)
