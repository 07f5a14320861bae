"""PDF with Group 4 pages."""

from collections.abc import Iterable
from typing import BinaryIO

from segtool.files.signatures import SIGNATURE, SOFTWARE
from segtool.files.writers import Masks, NotKept
from segtool.files.writers.pdf_images import Coded, encode_mask
from segtool.lazy import Deferred

_SMALLEST_SIDE = 3  # in a page's own units, for Acrobat
_LARGEST_SIDE = 14400  # likewise
_searchable = Deferred("segtool.files.writers.searchable_pdf")


def write_pdf(file: BinaryIO, masks: Masks) -> list[NotKept]:
    if not masks.pdf_pages:
        return _write_pictures(file, map(encode_mask, masks.pages))
    pages, hidden = [], []
    for index, (mask, source) in enumerate(zip(masks.pages, masks.pdf_pages, strict=True)):
        is_copied = masks.scans_only and not source.is_scan
        matrix = None if is_copied else source.unchanged_image(mask.pixels)
        pages.append(_searchable.NewPage(encode_mask(mask), is_copied, matrix))
        if not (masks.no_text or is_copied) and (count := source.hidden_words(mask.pixels)):
            message = (
                f"{count} of its words are covered or do not show in the mask, but can still be "
                "searched and copied; add --no-text to leave all text out"
            )
            hidden.append(NotKept(index, message, "hidden-text"))
    warnings: list[NotKept] | None = _searchable.rewrite(masks.source, pages, masks.no_text, file)
    if warnings is not None:
        return warnings + hidden
    message = (
        "the PDF is too damaged to keep its text, bookmarks, links or title, or to copy pages; "
        "repair it first, for example with qpdf"
    )
    return [NotKept(0, message), *_write_pictures(file, (page.mask for page in pages))]


def _layout(page: Coded) -> tuple[float, float, float, bool]:
    """Return the width and height in the page's unit, that unit in points, and whether it grew."""
    wide, tall = 72 * page.width / page.dpi[0], 72 * page.height / page.dpi[1]
    unit = float(-(-max(wide, tall) // _LARGEST_SIDE))
    wide, tall = wide / unit, tall / unit
    if is_enlarged := min(wide, tall) < _SMALLEST_SIDE:
        growth = min(_SMALLEST_SIDE / min(wide, tall), _LARGEST_SIDE / max(wide, tall))
        wide, tall = (max(side * growth, _SMALLEST_SIDE) for side in (wide, tall))
    return wide, tall, unit, is_enlarged


def _write_pictures(file: BinaryIO, pages: Iterable[Coded]) -> list[NotKept]:
    offsets: dict[int, int] = {}

    def put(number: int, entries: str, stream: bytes | None = None) -> None:
        offsets[number] = file.tell()
        length = "" if stream is None else f" /Length {len(stream)}"
        body = b"" if stream is None else b"\nstream\n%s\nendstream" % stream
        file.write(f"{number} 0 obj\n<< {entries}{length} >>".encode() + body + b"\nendobj\n")

    file.write(b"%%PDF-1.4\n%%%s \xe2\xe3\xcf\xd3\n" % SIGNATURE)
    catalog, tree, about = 1, 2, 3
    kids, version, warnings = [], "", []
    for index, page in enumerate(pages):
        number, (wide, tall, unit, is_enlarged) = 4 + len(offsets), _layout(page)
        if is_enlarged:
            message = "the page is too small for PDF readers, so it was laid out larger"
            warnings.append(NotKept(index, message))
        names = " ".join(f"{name} {number + 2 + k} 0 R" for k, name in enumerate(page.pieces))
        user_unit = f"/UserUnit {unit:.0f} " if unit > 1 else ""
        version = " /Version /1.6" if user_unit else version
        put(
            number,
            f"/Type /Page /Parent {tree} 0 R /MediaBox [0 0 {wide:.5f} {tall:.5f}] {user_unit}"
            f"/Contents {number + 1} 0 R /Resources << /XObject << {names} >> >>",
        )
        put(number + 1, "", page.drawing(f"{wide:.5f} 0 0 {tall:.5f} 0 0").encode())
        for k, piece in enumerate(page.pieces.values()):
            put(number + 2 + k, piece.entries, piece.data)
        kids.append(f"{number} 0 R")
    put(catalog, f"/Type /Catalog /Pages {tree} 0 R{version}")
    put(tree, f"/Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}]")
    put(about, f"/Producer ({SOFTWARE})")
    table, size = file.tell(), len(offsets) + 1
    rows = "".join(f"{offset:010} 00000 n \n" for _, offset in sorted(offsets.items()))
    trailer = f"trailer\n<< /Size {size} /Root {catalog} 0 R /Info {about} 0 R >>\n"
    file.write(f"xref\n0 {size}\n0000000000 65535 f \n{rows}{trailer}".encode())
    file.write(f"startxref\n{table}\n%%EOF\n".encode())
    return warnings
