"""A mask as the Group 4 images of a PDF page."""

from typing import NamedTuple

from segtool.files import fax
from segtool.files.frame import Dpi
from segtool.files.writers.base import Mask

_DPI = 300  # a page needs a size, even where the input gave none
_WIDEST_IMAGE = 65535  # PDFium shows a larger image as white
_PIECE = 32768
_INSET = 0.1  # pixels: readers round a piece outward, and resample one that comes out too large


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


class EncodedImage(NamedTuple):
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


class NewPage(NamedTuple):
    mask: EncodedImage
    is_copied: bool  # the old page stays as it is
    image_matrix: tuple[float, ...] | None  # if the page's own image equals the mask


def encode_mask(mask: Mask) -> EncodedImage:
    height, width = mask.pixels.shape
    down, across = (size if size <= _WIDEST_IMAGE else _PIECE for size in (height, width))
    pieces: dict[str, Piece] = {}
    for top in range(0, height, down):
        for left in range(0, width, across):
            part = mask.pixels[top : top + down, left : left + across]
            place = left, height - top - len(part), part.shape[1], len(part)
            pieces[f"/Mask{len(pieces) or ''}"] = Piece(*place, fax.encode_group4(part))
    return EncodedImage(width, height, pieces, mask.dpi or (_DPI * mask.scale,) * 2)
