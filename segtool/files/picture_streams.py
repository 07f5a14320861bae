"""Cuts a stream of PNG or JPEG pictures apart, as pdftoppm, ffmpeg or cat writes it to a pipe."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from segtool.errors import SegtoolError
from segtool.files.readers.headers import FRAME_MARKERS, jpeg_segments

_START = re.compile(rb"\x89PNG\r\n\x1a\n|\xff\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]")
_MARKER = re.compile(rb"\xff[^\0\1\xd0-\xd8\xff]")
_PICTURE_COUNT = re.compile(
    rb"\xb0\x01\0\x04\0\0\0\x01\0\0\0(.)|\x01\xb0\x04\0\x01\0\0\0(.)", re.DOTALL
)


def pictures_in(data: bytes) -> Iterator[bytes]:
    """Yield each, without the previews and gain maps that a camera puts after its picture."""
    at, companions, area = 0, 0, 0
    while found := _START.search(data, at):
        is_next = not data[at : found.start()].strip(b"\0\r\n ")
        is_png = data[found.start()] == 0x89
        end = (_png_end if is_png else _jpeg_end)(data, found.start())
        picture = data[found.start() : end]
        own_area, own_companions = _png_facts(picture) if is_png else _jpeg_facts(picture)
        if companions and own_area <= area:
            companions -= 1
        elif is_next or 2 * own_area > area:
            area, companions = own_area, own_companions
            yield picture
        at = end if is_next or own_area else found.end()


def _png_end(data: bytes, start: int) -> int:
    at, kind = start + 8, b""
    while kind != b"IEND" and at < len(data):
        at, kind = at + 12 + int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8]
    return min(at, len(data))


def _jpeg_end(data: bytes, start: int) -> int:
    at = start + 2
    while marker := _MARKER.search(data, at):
        if marker[0] == b"\xff\xd9":
            return marker.end()
        at = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
    return len(data)


def _png_facts(picture: bytes) -> tuple[int, int]:
    return int.from_bytes(picture[16:20]) * int.from_bytes(picture[20:24]), 0


def _jpeg_facts(picture: bytes) -> tuple[int, int]:
    """Return its area, and how many more pictures belong to it by its MPF header."""
    area = companions = 0
    with suppress(SegtoolError, struct.error):
        for marker, body in jpeg_segments(io.BytesIO(picture)):
            if marker in FRAME_MARKERS:
                height, width = struct.unpack_from(">xHH", body)
                area = height * width
            elif body.startswith(b"MPF\0") and (count := _PICTURE_COUNT.search(body)):
                companions = max(ord(count[1] or count[2]) - 1, 0)
    return area, companions
