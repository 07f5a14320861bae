"""The outputs of `scan` for one file: its PDF, and a picture of each page before and after."""

import shutil
import tempfile
from typing import BinaryIO

import numpy as np

from segtool.errors import SegtoolError
from segtool.files.writers.base import NotKept
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.result import ScanResult
from segtool.pipeline.result import Result
from segtool.sinks.base import Context, FileSink, Names

PREVIEW_ENDING = ".preview.jpg"
_QUALITY = 70
_IN_MEMORY = 1 << 22  # bytes


def scratch_file(folder: str | None) -> BinaryIO:
    return tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # type: ignore[return-value]


class ScanSink(FileSink):
    """The part of a book keeps its blank pages and is no PDF/A, since the book sees to both."""

    def __init__(self, context: Context) -> None:
        from segtool.jobs.scanning.pdf.layered import LayeredPdfWriter

        super().__init__(context)
        self._draft = scratch_file(context.destination.scratch)
        self._writer = LayeredPdfWriter(self._draft)
        self._matrices: list[list[np.ndarray | None]] = []  # for each page of the input
        self._blank: list[int] = []

    @staticmethod
    def endings(config: ScanConfig, names: Names) -> list[str]:
        return [".pdf"]

    def add(self, result: Result) -> None:
        assert isinstance(result, ScanResult)
        if "blank" in result.details:
            self._blank.append(sum(map(len, self._matrices)))
        for page in result.scanned:
            self._writer.add(page)
        self._matrices.append(
            [page.matrix if any(page.rasters) else None for page in result.scanned]
        )

    def close(self) -> list[NotKept]:
        from segtool.jobs.scanning.pdf.finishing import as_pdfa
        from segtool.jobs.scanning.pdf.joining import PdfJoiner

        config, destination = self._context.config, self._context.destination
        self._writer.close()
        losses = self._keep_text() if self._context.frames[0].pdf_page else []
        if len(self._blank) == len(self._matrices) and not config.book:
            losses.append(
                NotKept(
                    0, "all its pages are blank, and a PDF needs one, so they were kept", "blank"
                )
            )
        elif self._blank and not config.book:
            with self._next_draft() as earlier:
                joiner = PdfJoiner(self._draft)
                joiner.add(earlier, set(self._blank))
                joiner.close()
        with self._draft as draft:
            file = destination.open(".pdf")
            draft.seek(0)
            (as_pdfa if config.pdfa and not config.book else shutil.copyfileobj)(draft, file)
        destination.finish(file)
        return losses

    def _next_draft(self) -> BinaryIO:
        """Start a new draft, and return the last."""
        earlier, self._draft = self._draft, scratch_file(self._context.destination.scratch)
        earlier.seek(0)
        return earlier

    def _keep_text(self) -> list[NotKept]:
        from segtool.jobs.scanning.pdf.finishing import with_text_of

        with self._next_draft() as pictures:
            losses = with_text_of(self._context.input, pictures, self._matrices, self._draft)
        if losses is None:
            raise SegtoolError(
                "the PDF is too damaged to keep its text and bookmarks; repair it first, for "
                "example with qpdf",
                "corrupt",
            )
        return losses


class PreviewSink(FileSink):
    @staticmethod
    def endings(config: ScanConfig, names: Names) -> list[str]:
        return [number + PREVIEW_ENDING for number in names.page_numbers]

    def add(self, result: Result) -> None:
        from segtool.files.writers.jpeg import encode_jpeg

        assert isinstance(result, ScanResult)
        self._write(self._endings[result.index], encode_jpeg(result.preview, _QUALITY))
