"""PDF with Group 4 pages."""

from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from segtool.files import fax, formats
from segtool.files.frame import Dpi
from segtool.files.signatures import SIGNATURE, SOFTWARE
from segtool.files.writers import Mask, Masks, NotKept
from segtool.lazy import Deferred

_DPI = 300  # a page needs a size, even where the input gave none
# PDFium shows a larger image white
_WIDEST_IMAGE = 65535
_PIECE = 32768
_INSET = 0.1  # pixels: readers round a piece outward, and resample one that comes out too large
# in a page's own units, for Acrobat
_SMALLEST_SIDE = 3
_LARGEST_SIDE = 14400
_searchable = Deferred("segtool.files.writers.searchable_pdf")


class Piece(NamedTuple):
    left: int
    bottom: int
    width: int
    height: int
    data: bytes

    @property
    def entries(self) -> str:
        return (
            f"/Type /XObject /Subtype /Image /Width {self.width} /Height {self.height} "
            "/ColorSpace /DeviceGray /BitsPerComponent 1 /Filter /CCITTFaxDecode "
            f"/DecodeParms << /K -1 /Columns {self.width} /Rows {self.height} >>"
        )


class Coded(NamedTuple):
    """A mask as one image, or as several if it is very large."""

    width: int
    height: int
    pieces: dict[str, Piece]  # by their names among the page's resources
    dpi: Dpi

    def drawing(self, matrix: str) -> str:
        """Return the operators that draw it on the unit square of `matrix`."""
        if len(self.pieces) == 1:
            return f"q {matrix} cm /Mask Do Q"
        parts = " ".join(
            f"q {(p.width - 2 * _INSET) / self.width:.12f} 0 0 "
            f"{(p.height - 2 * _INSET) / self.height:.12f} {(p.left + _INSET) / self.width:.12f} "
            f"{(p.bottom + _INSET) / self.height:.12f} cm {name} Do Q"
            for name, p in self.pieces.items()
        )
        return f"q {matrix} cm {parts} Q"


def write_pdf(file: BinaryIO, masks: Masks) -> list[NotKept]:
    masks.source.seek(0)
    is_pdf = formats.format_of(masks.source.read(formats.HEAD_BYTES), named=True) == "PDF"
    pages: Iterable[Coded] = map(_coded, masks.pages)
    if not is_pdf:
        return _write_pictures(file, pages)
    pages = list(pages)
    warnings: list[NotKept] | None = _searchable.rewrite(masks.source, pages, file)
    if warnings is not None:
        return warnings
    message = (
        "the PDF is too damaged to keep its text, bookmarks, links or title; "
        "repair it first, for example with qpdf"
    )
    return [NotKept(0, message), *_write_pictures(file, pages)]


def _coded(mask: Mask) -> Coded:
    height, width = mask.pixels.shape
    down, across = (size if size <= _WIDEST_IMAGE else _PIECE for size in (height, width))
    pieces: dict[str, Piece] = {}
    for top in range(0, height, down):
        for left in range(0, width, across):
            part = mask.pixels[top : top + down, left : left + across]
            place = left, height - top - len(part), part.shape[1], len(part)
            pieces[f"/Mask{len(pieces) or ''}"] = Piece(*place, fax.encode_group4(part))
    return Coded(width, height, pieces, mask.dpi or (_DPI * mask.scale,) * 2)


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
