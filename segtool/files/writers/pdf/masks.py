"""PDF with Group 4 pages."""

from typing import BinaryIO

from segtool.files.writers.base import Contents, Mask, NotKept
from segtool.files.writers.pdf.images import EncodedImage, NewPage, encode_mask
from segtool.files.writers.pdf.stream import PdfStream, dictionary

_SMALLEST_SIDE = 3  # in a page's own units, for Acrobat
_LARGEST_SIDE = 14400  # likewise


class PdfToPdfWriter:
    """Keeps the text and the navigation of the PDF that the masks were made from."""

    def __init__(self, file: BinaryIO, contents: Contents) -> None:
        self._file, self._contents = file, contents
        self._pages: list[NewPage] = []
        self._hidden: list[NotKept] = []

    def add(self, mask: Mask) -> None:
        contents, index = self._contents, len(self._pages)
        source = contents.frames[index].pdf_page
        assert source
        is_copied = contents.scans_only and not source.is_scan
        matrix = None if is_copied else source.unchanged_image(mask.pixels)
        self._pages.append(NewPage(encode_mask(mask), is_copied, matrix))
        if not (contents.no_text or is_copied) and (count := source.hidden_words(mask.pixels)):
            message = (
                f"{count} of its words are covered or do not show in the mask, but can still be "
                "searched and copied; add --no-text to leave all text out"
            )
            self._hidden.append(NotKept(index, message, "hidden-text"))

    def close(self) -> list[NotKept]:
        from segtool.files.writers.pdf.rewriting import rewrite

        losses = rewrite(self._contents.source, self._pages, self._contents.no_text, self._file)
        if losses is not None:
            return losses + self._hidden
        pictures = PdfWriter(self._file)
        for page in self._pages:
            pictures.add_encoded(page.mask)
        message = (
            "the PDF is too damaged to keep its text, bookmarks, links or title, or to copy pages; "
            "repair it first, for example with qpdf"
        )
        return [NotKept(0, message), *pictures.close()]


def _layout(page: EncodedImage) -> tuple[float, float, float, bool]:
    """Return the width and height in the page's unit, that unit in points, and whether it grew."""
    wide, tall = 72 * page.width / page.dpi[0], 72 * page.height / page.dpi[1]
    unit = float(-(-max(wide, tall) // _LARGEST_SIDE))
    wide, tall = wide / unit, tall / unit
    if is_enlarged := min(wide, tall) < _SMALLEST_SIDE:
        growth = min(_SMALLEST_SIDE / min(wide, tall), _LARGEST_SIDE / max(wide, tall))
        wide, tall = (max(side * growth, _SMALLEST_SIDE) for side in (wide, tall))
    return wide, tall, unit, is_enlarged


class PdfWriter:
    """Writes each page as it comes, so that memory does not grow with their number."""

    def __init__(self, file: BinaryIO) -> None:
        self._pdf, self._version = PdfStream(file), ""
        self._losses: list[NotKept] = []

    def add(self, mask: Mask) -> None:
        self.add_encoded(encode_mask(mask))

    def add_encoded(self, page: EncodedImage) -> None:
        number, (wide, tall, unit, is_enlarged) = (
            self._pdf.reserve(2 + len(page.pieces)),
            _layout(page),
        )
        if is_enlarged:
            message = "the page is too small for PDF readers, so it was laid out larger"
            self._losses.append(NotKept(len(self._pdf.pages), message))
        shown = {name: number + 2 + k for k, name in enumerate(page.pieces)}
        user_unit = f"/UserUnit {unit:.0f} " if unit > 1 else ""
        self._version = " /Version /1.6" if user_unit else self._version
        self._pdf.put_page(number, f"{wide:.5f} {tall:.5f}", number + 1, shown, user_unit)
        self._put(number + 1, "", page.drawing(f"{wide:.5f} 0 0 {tall:.5f} 0 0").encode())
        for k, piece in enumerate(page.pieces.values()):
            self._put(number + 2 + k, piece.entries, piece.data)

    def close(self) -> list[NotKept]:
        self._pdf.close(self._version)
        return self._losses

    def _put(self, number: int, entries: str, stream: bytes | None = None) -> None:
        self._pdf.put(number, dictionary(entries, stream))
