"""PDF pages, rendered at the resolution of the scan that they hold."""

import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from segtool.errors import SegtoolError
from segtool.files.frame import Frame, Reading, resolution, truncated

_PDFIUM = threading.RLock()  # it allows one call at a time, across all documents
_PAGES_PER_OPENING = 32
_DEFAULT_DPI = 300  # for a page that is not a scan
_INSET = 0.05  # pixels: PDFium rounds outward, and one pixel too many resamples the whole scan
_SCAN_COVERS = 0.25  # of the page, at the least; a smaller image is an illustration


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    # PDFium would mend a cut file, and show blank pages for what is missing.
    file.seek(max(0, file.seek(0, 2) - 4096))
    _, end_mark, after = file.read().rpartition(b"%%EOF")
    if not end_mark or b" obj" in after:
        raise truncated()
    file.seek(0)
    with closing(_Document(file)) as document:
        reading.check_pages(document.pages)
        yield [_frame(document, index, reading) for index in range(document.pages)]


class _Document:
    """PDFium keeps every stream that it has read, so a long file is opened afresh now and then."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._open, self._loaded = file, _open(file), 0
        with _PDFIUM:
            self.pages = len(self._open)

    @contextmanager
    def page(self, index: int) -> Iterator[Any]:
        with _PDFIUM:
            self._loaded += 1
            if self._loaded % _PAGES_PER_OPENING == 0:
                self._open.close()
                self._open = _open(self._file)
            with closing(self._open[index]) as page:
                yield page

    def close(self) -> None:
        with _PDFIUM:
            self._open.close()


def _open(file: BinaryIO) -> Any:
    with _PDFIUM:
        try:
            return pdfium.PdfDocument(file)
        except pdfium.PdfiumError as error:
            if "password" not in str(error).lower():
                raise
    message = (
        "the PDF is password-protected; remove the password first, for example with qpdf --decrypt"
    )
    raise SegtoolError(message, "password-protected")


def _frame(document: _Document, index: int, reading: Reading) -> Frame:
    with document.page(index) as page:
        across, down = (reading.dpi,) * 2 if reading.dpi else _scan_resolution(page)
        points = page.get_size()
    width, height = max(1, round(points[0] * across / 72)), max(1, round(points[1] * down / 72))
    return Frame(
        width,
        height,
        8,
        partial(_render, document, index, width, height, reading),
        resolution(across, down),
    )


def _scan_resolution(page: Any) -> tuple[float, float]:
    """The finest resolution among the images that cover much of the page."""
    found = []
    for image in page.get_objects([pdfium_c.FPDF_PAGEOBJ_IMAGE]):
        matrix, form = image.get_matrix(), image.container
        while form is not None:
            matrix, form = matrix.multiply(form.get_matrix()), form.container
        wide, tall = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
        if wide * tall >= _SCAN_COVERS * page.get_width() * page.get_height():
            columns, rows = image.get_px_size()
            across, down = 72 * columns / wide, 72 * rows / tall
            is_turned = (abs(matrix.b) > abs(matrix.a)) != (page.get_rotation() % 180 == 90)
            found.append((down, across) if is_turned else (across, down))
    return max(found, key=math.prod, default=(_DEFAULT_DPI, _DEFAULT_DPI))


def _render(
    document: _Document, index: int, width: int, height: int, reading: Reading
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
        samples = bitmap.to_numpy()  # its buffer is Python's, and outlives the bitmap
    return reading.gray(samples)
