"""Encodes masks, one page at a time.

Each file carries the signature that `files/signatures.py` looks for. It carries no date, so the
same mask always gives the same bytes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from segtool.lazy import np

if TYPE_CHECKING:
    from segtool.calibration import Calibration
    from segtool.files.frame import Dpi, PdfPage


class Mask(NamedTuple):
    pixels: np.ndarray  # a mask that is True where white, or unsigned labels
    dpi: Dpi | None
    plane: dict[str, int] | None
    calibration: Calibration | None
    scale: float


class NotKept(NamedTuple):
    """A writer's warning that its format could not hold something of a page."""

    page: int  # the index among the pages that the writer was given
    message: str
    code: str = "not-kept"


class Masks(NamedTuple):
    """What goes into one file. Each page is made as it is asked for."""

    pages: Iterable[Mask]
    planes: list[dict[str, int] | None]  # of the same pages, known ahead
    channel_names: list[str | None]  # of the same pages
    source: BinaryIO
    pdf_pages: Sequence[PdfPage] = ()  # if the source is a PDF
    no_text: bool = False
    scans_only: bool = False


class Format(NamedTuple):
    suffix: str
    writer: str  # its module in this folder, and its function
    holds_pages: bool
    meaning: str


FORMATS = {
    "png": Format(".png", "png.write_png", False, "1 bit"),
    "tiff": Format(".tif", "tiff.write_group4", True, "Group 4, for archives and OCR"),
    "pbm": Format(".pbm", "pbm.write_pbm", False, "1 bit"),
    "pdf": Format(".pdf", "pdf.write_pdf", True, "keeps searchable text"),
    "imagej": Format(".tif", "imagej.write_imagej", True, "an 8-bit stack"),
    "ome-tiff": Format(".ome.tif", "ome_tiff.write_ome", True, "an 8-bit stack"),
}
Writer = Callable[[BinaryIO, Masks], list[NotKept] | None]


def _writer(name: str) -> Writer:
    module, function = name.split(".")
    return lambda file, masks: getattr(import_module(f"{__name__}.{module}"), function)(file, masks)


WRITERS = {name: _writer(each.writer) for name, each in FORMATS.items()}
