"""Encodes masks as 1-bit PNG, PBM, Group 4 TIFF or PDF, one page at a time.

Each file carries the mark that `formats.written_by_segtool` looks for, and no date, so the same
mask always gives the same bytes.
"""

import struct
import zlib
from collections.abc import Callable, Iterable
from typing import BinaryIO

import numpy as np

from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.formats import SOFTWARE
from segtool.files.frame import Dpi

Pages = Iterable[tuple[np.ndarray, Dpi | None]]
_MARK = SOFTWARE.encode()
_PDF_DPI = 300  # a PDF page needs a size, even where the input gave none


def write_png(file: BinaryIO, pages: Pages) -> None:
    for mask, dpi in pages:
        file.write(encode_png(np.packbits(mask, axis=1), mask.shape[1], 1, 0, dpi))


def encode_rgb_png(pixels: np.ndarray) -> bytes:
    return encode_png(pixels.reshape(pixels.shape[0], -1), pixels.shape[1], 8, 2)


def encode_png(
    rows: np.ndarray, width: int, bits: int, color_type: int, dpi: Dpi | None = None
) -> bytes:
    """A PNG of `rows`, which are already packed into bytes."""
    from imagecodecs import deflate_encode

    unfiltered = np.zeros((rows.shape[0], rows.shape[1] + 1), np.uint8)
    unfiltered[:, 1:] = rows
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, rows.shape[0], bits, color_type, 0, 0, 0),
        b"tEXtSoftware\0" + _MARK,
    ]
    if dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(value / 0.0254) for value in dpi), 1))
    # The fastest level: a higher one would take longer than the thresholding.
    chunks += [b"IDAT" + deflate_encode(unfiltered, level=1), b"IEND"]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def write_pbm(file: BinaryIO, pages: Pages) -> None:
    for mask, _ in pages:
        file.write(b"P4\n# %s\n%d %d\n" % (_MARK, mask.shape[1], mask.shape[0]))
        file.write(np.packbits(~mask, axis=1).tobytes())


def write_tiff(file: BinaryIO, pages: Pages) -> None:
    """`file` must be able to seek: each page's directory is linked in after it is written."""
    file.write(b"II*\0\0\0\0\0" + _MARK + b"\0")
    link = 4
    for mask, dpi in pages:
        strip = fax.encode_group4(mask)
        if file.tell() + len(strip) > 2**32 - 1024:
            raise SegtoolError(
                "the masks need more than the 4 GB of a TIFF; use --format png", "too-large"
            )
        tags = fax.strip_tags(mask.shape[1], mask.shape[0], file.tell(), len(strip))
        tags[305] = fax.TEXT, len(_MARK) + 1, 8
        file.write(strip + bytes(len(strip) % 2))
        for code, value in zip((282, 283), dpi or (), strict=False):
            tags |= {code: (fax.RATIONAL, 1, file.tell()), 296: (fax.SHORT, 1, 2)}
            scale = 1 if value == round(value) or value > 1e6 else 1000
            file.write(struct.pack("<II", round(value * scale), scale))
        start = file.tell()
        file.seek(link)
        file.write(struct.pack("<I", start))
        file.seek(start)
        file.write(fax.directory(tags))
        link = file.tell() - 4


def write_pdf(file: BinaryIO, pages: Pages) -> None:
    offsets: dict[int, int] = {}

    def put(number: int, entries: str, stream: bytes | None = None) -> None:
        offsets[number] = file.tell()
        length = "" if stream is None else f" /Length {len(stream)}"
        body = b"" if stream is None else b"\nstream\n%s\nendstream" % stream
        file.write(f"{number} 0 obj\n<< {entries}{length} >>".encode() + body + b"\nendobj\n")

    file.write(b"%%PDF-1.4\n%%%s \xe2\xe3\xcf\xd3\n" % _MARK)
    catalog, tree, about = 1, 2, 3
    kids = []
    for mask, dpi in pages:
        page, (height, width) = 4 + len(offsets), mask.shape
        across, down = dpi or (_PDF_DPI, _PDF_DPI)
        wide, tall = f"{72 * width / across:.5f}", f"{72 * height / down:.5f}"
        put(
            page,
            f"/Type /Page /Parent {tree} 0 R /MediaBox [0 0 {wide} {tall}] /Contents "
            f"{page + 1} 0 R "
            f"/Resources << /XObject << /Mask {page + 2} 0 R >> >>",
        )
        put(page + 1, "", f"q {wide} 0 0 {tall} 0 0 cm /Mask Do Q".encode())
        put(
            page + 2,
            f"/Type /XObject /Subtype /Image /Width {width} /Height {height} /ColorSpace "
            "/DeviceGray "
            "/BitsPerComponent 1 /Filter /CCITTFaxDecode "
            f"/DecodeParms << /K -1 /Columns {width} /Rows {height} >>",
            fax.encode_group4(mask),
        )
        kids.append(f"{page} 0 R")
    put(catalog, f"/Type /Catalog /Pages {tree} 0 R")
    put(tree, f"/Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}]")
    put(about, f"/Producer ({SOFTWARE})")
    table, size = file.tell(), len(offsets) + 1
    rows = "".join(f"{offset:010} 00000 n \n" for _, offset in sorted(offsets.items()))
    trailer = (
        f"trailer\n<< /Size {size} /Root {catalog} 0 R /Info {about} 0 R "
        f">>\nstartxref\n{table}\n%%EOF\n"
    )
    file.write(f"xref\n0 {size}\n0000000000 65535 f \n{rows}{trailer}".encode())


WRITERS: dict[str, Callable[[BinaryIO, Pages], None]] = {
    "png": write_png, "tiff": write_tiff, "pbm": write_pbm, "pdf": write_pdf,
}  # fmt: skip
