"""Walks a GIF to its trailer, ahead of Pillow.

Pillow takes a file cut between two frames for a shorter animation, and grows its canvas to hold
any frame, however large.
"""

import struct
from typing import BinaryIO

from segtool.files.frame import ReadOptions, truncated

_FRAME = b","
_EXTENSION = b"!"
_TRAILER = b";"


def check_gif(file: BinaryIO, reading: ReadOptions) -> None:
    def take(count: int) -> bytes:
        if len(data := file.read(count)) < count:
            raise truncated()
        return data

    def skip_colors(flags: int) -> None:
        take(3 << (flags & 7) + 1 if flags & 0x80 else 0)

    file.seek(0)
    width, height, flags = struct.unpack("<6xHHB2x", take(13))
    reading.check_size(width or 1, height or 1)
    skip_colors(flags)
    count = 0
    while (kind := take(1)) != _TRAILER:
        if kind == _FRAME:
            left, top, across, down, flags = struct.unpack("<HHHHB", take(9))
            width, height, count = max(width, left + across), max(height, top + down), count + 1
            reading.check_size(width, height)
            reading.check_pages(count)
            skip_colors(flags)
        if kind in (_FRAME, _EXTENSION):
            take(1)
            while length := take(1)[0]:
                take(length)
