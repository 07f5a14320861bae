"""Finishes a PDF of `scan`: with the text and the navigation of its input, and as PDF/A."""

import io
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
import pikepdf

from segtool.errors import SegtoolError
from segtool.files.signatures import PDF_SIGNATURE
from segtool.files.writers.base import NotKept
from segtool.files.writers.pdf.rewriting import Rewriter, matrix_of_shown, numbers, rewritten

Matrices = Sequence[Sequence[np.ndarray | None]]  # for each page of the input, those made of it

_METADATA_DATE = re.compile(rb"<(\w+:MetadataDate)\b[^<]*</\1>")
_PLACES = {
    "/XYZ": (2, 3),
    "/FitH": (None, 2),
    "/FitBH": (None, 2),
}  # where x and y are in a destination


def with_text_of(
    source: BinaryIO, pictures: BinaryIO, matrices: Matrices, file: BinaryIO
) -> list[NotKept] | None:
    """Give the pages of `pictures` the text of `source`. Those without a matrix are copied.

    Return the warnings, or None with nothing written if `source` is too damaged.
    """
    pictures.seek(0)
    with pikepdf.open(pictures) as drawn:
        return rewritten(source, file, lambda old, new: _Transplanter(old, new, drawn, matrices))


class _Transplanter(Rewriter):
    def __init__(self, old: Any, new: Any, drawn: Any, matrices: Matrices) -> None:
        super().__init__(old, new, [each[0] is None for each in matrices], no_text=False)
        pages = iter(drawn.pages)
        self._drawn = [[next(pages) for _ in each] for each in matrices]
        self._matrices = [each[0] for each in matrices]
        self._moves: dict[Any, np.ndarray] = {}

    def run(self) -> list[NotKept]:
        warnings = super().run()
        if any(each[1:] for each in self._drawn):
            self._insert_further_pages()
        for item in list(self.target.objects):
            self._move_destinations(item)
        return warnings

    def draw_page(self, index: int, new: Any) -> None:
        (text, resources, _), drawn = self.text_of(index), self._drawn[index][0].obj
        width, height = map(float, list(drawn.MediaBox)[2:])
        a, b, c, d, e, f = matrix_of_shown(new)
        flip = np.array([[1, 0, 0], [0, -1, 1], [0, 0, 1]])
        from_page = flip @ np.linalg.inv(np.array([[a, c, e], [b, d, f], [0, 0, 1]]))
        move = np.diag([width, height, 1]) @ flip @ np.asarray(self._matrices[index]) @ from_page
        self._moves[new.objgen] = move
        for name in ("/CropBox", "/BleedBox", "/TrimBox", "/ArtBox", "/Rotate", "/UserUnit"):
            if name in new:
                del new[name]
        new.MediaBox = [0, 0, width, height]
        for link in new.get("/Annots", ()):
            if len(box := link.get("/Rect", ())) == 4:
                left, bottom, right, top = map(float, box)
                corners = _moved(move, [left, left, right, right], [bottom, top, bottom, top])
                link.Rect = [*corners.min(1).tolist(), *corners.max(1).tolist()]
            if "/QuadPoints" in link:
                del link["/QuadPoints"]
        content = drawn.Contents.read_bytes()
        for name, image in drawn.Resources.XObject.items():
            resources.XObject[name] = self.target.copy_foreign(image)
        placed = f"q {numbers(tuple(move[:2].T.ravel()))} cm\n".encode() + text + b"\nQ\n"
        new.Contents, new.Resources = (
            self.target.make_stream(placed * bool(text) + content),
            resources,
        )

    def _insert_further_pages(self) -> None:
        """A second sheet, or the other half of an open book, shares the label of the first."""
        root, kids, labels = self.target.Root, list[Any](), list[Any]()
        has_labels = "/PageLabels" in root
        for first, old, drawn in zip(self._new, self._source.pages, self._drawn, strict=True):
            label = pikepdf.Dictionary(P=old.label if has_labels else "")
            for page in (first, *(self.target.copy_foreign(each.obj) for each in drawn[1:])):
                labels += len(kids), label
                page.Parent = root.Pages
                kids.append(page)
        root.Pages.Kids, root.Pages.Count = kids, len(kids)
        if has_labels:
            root.PageLabels = pikepdf.Dictionary(Nums=labels)

    def _move_destinations(self, item: Any) -> None:
        """A bookmark points at a place on its page, which has moved with the text."""
        if not isinstance(item, pikepdf.Array | pikepdf.Dictionary):
            return
        parts = list(item) if isinstance(item, pikepdf.Array) else [v for _, v in item.items()]
        is_destination = isinstance(item, pikepdf.Array) and len(parts) > 1
        move = self._moves.get(getattr(parts[0], "objgen", None)) if is_destination else None
        if move is not None and isinstance(parts[1], pikepdf.Name):
            places = _PLACES.get(str(parts[1]), ())
            given = [parts[n] if n and n < len(parts) else None for n in places]
            if any(value is not None for value in given):
                moved = _moved(move, *([float(value or 0)] for value in given))
                for place, old, value in zip(places, given, moved[:, 0].tolist(), strict=True):
                    if old is not None:
                        item[place] = round(value, 2)
        for part in parts:
            if isinstance(part, pikepdf.Object) and not part.is_indirect:
                self._move_destinations(part)


def _moved(move: np.ndarray, x: list[float], y: list[float]) -> np.ndarray:
    points = move @ [x, y, np.ones(len(x))]
    return np.asarray(points[:2] / points[2]).round(3)


def as_pdfa(source: BinaryIO, file: BinaryIO) -> None:
    """Write PDF/A-2b, which pikepdf validates."""
    from pikepdf import pdfa

    source.seek(0)
    content = io.BytesIO()
    with pikepdf.open(source) as document:
        try:
            pdfa.prepare(document, "2b")
            # Without the time of writing, the same input gives the same bytes.
            metadata = document.Root.Metadata
            metadata.write(_METADATA_DATE.sub(b"", metadata.read_bytes()))
            pdfa.save(document, content, "2b", repair=False, deterministic_id=True)
        except pdfa.PdfaError as error:
            cause = " ".join(str(error).split())[:300]
            raise SegtoolError(
                f"the result is no valid PDF/A ({cause}); leave out --pdfa", "not-pdfa"
            ) from None
    data = content.getbuffer()
    data[10:14] = PDF_SIGNATURE
    file.write(data)
