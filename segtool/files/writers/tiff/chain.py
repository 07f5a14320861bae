"""Group 4 TIFF, and the chain of directories that every TIFF of ours is made of."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.frame import Dpi
from segtool.files.signatures import SIGNATURE, SOFTWARE_TAG
from segtool.files.writers.base import Mask, NotKept, inverted
from segtool.pipeline.tiles.lazy_images import BAND, LazyImage

LARGEST = 2**32 - 4096  # bytes
NO_UNIT = 1
INCH = 2


class TiffChain:
    """`file` must be able to seek: each directory is linked in after it is written."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._link = file, 4
        file.write(b"II*\0\0\0\0\0" + SIGNATURE + b"\0")

    def put(self, data: bytes) -> int:
        """Append data to the file, and return its offset."""
        start = self._file.tell()
        if start + len(data) > LARGEST:
            raise SegtoolError(
                "the masks need more than the 4 GB of a TIFF; use --format png", "too-large"
            )
        self._file.write(data + bytes(len(data) % 2))
        return start

    def put_strips(self, strips: Iterable[bytes]) -> fax.Tags:
        """Append the one strip of a page, or one for each BAND of its rows. Return their tags."""
        starts, lengths = zip(*((self.put(data), len(data)) for data in strips), strict=True)
        if len(starts) == 1:
            return {273: (fax.LONG, 1, starts[0]), 279: (fax.LONG, 1, lengths[0])}
        return {278: (fax.LONG, 1, BAND)} | {
            code: (fax.LONG, len(values), self.put(struct.pack(f"<{len(values)}I", *values)))
            for code, values in ((273, starts), (279, lengths))
        }

    def resolution(self, dots: list[tuple[int, int]], unit: int) -> fax.Tags:
        """Return the tags of the dots in each `unit`, as fractions for x and y.

        TIFF 6.0 requires them of every page. With no `dots`, they say that the size is unknown.
        """
        if not dots:
            dots, unit = [(1, 1)] * 2, NO_UNIT
        starts = [self.put(struct.pack("<II", *fraction)) for fraction in dots]
        tags = {code: (fax.RATIONAL, 1, at) for code, at in zip((282, 283), starts, strict=False)}
        return tags | {296: (fax.SHORT, 1, unit)}

    def add_page(self, tags: fax.Tags) -> None:
        directory = fax.directory(tags | {305: SOFTWARE_TAG})
        start = self.put(directory)
        self._file.seek(self._link)
        self._file.write(struct.pack("<I", start))
        self._link = self._file.seek(start + len(directory)) - 4


def dpi_fractions(dpi: Dpi | None) -> list[tuple[int, int]]:
    scales = [(value, 1 if value == round(value) or value > 1e6 else 1000) for value in dpi or ()]
    return [(round(value * scale), scale) for value, scale in scales]


class Group4Writer:
    def __init__(self, file: BinaryIO) -> None:
        self._chain = TiffChain(file)

    def add(self, mask: Mask) -> None:
        chain, (height, width) = self._chain, mask.pixels.shape
        strips = (
            fax.encode_packed(inverted(rows, width), width)
            for rows in LazyImage.of(mask.pixels).packed_bands()
        )
        tags = fax.strip_tags(width, height, 0, 0) | chain.put_strips(strips)
        chain.add_page(tags | chain.resolution(dpi_fractions(mask.dpi), INCH))

    def close(self) -> list[NotKept]:
        return []
