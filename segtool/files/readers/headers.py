"""The size that a coded image claims, read before a decoder allocates it.

A TIFF tile or a DICOM frame holds such an image, and may claim far more than its container does.
"""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from segtool.files.frame import corrupt, truncated

Size = tuple[int, int, int]  # width, height and samples
FRAME_MARKERS = (set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}) | {0xF7}  # the last is JPEG-LS
_SEGMENT = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_START_OF_SCAN = 0xDA
_BLOCK = 1 << 12
_JXL_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


def claimed_sizes(file: BinaryIO, start: int = 0) -> list[Size]:
    """Return the sizes in the header of the image at `start`, if its format has a header."""
    file.seek(start)
    head = file.read(32).ljust(32, b"\0")
    if head.startswith(b"\xff\xd8"):
        frames = (body for marker, body in jpeg_segments(file, start) if marker in FRAME_MARKERS)
        return [(w, h, n) for h, w, n in (struct.unpack_from(">xHHB", body) for body in frames)]
    if head.startswith(b"\x89PNG"):
        width, height = struct.unpack_from(">II", head, 16)
        return [(width, height, 4)]
    if head.startswith(b"RIFF"):
        return [(*_webp_size(head), 4)]
    if head.startswith((b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  ")):
        right, bottom, left, top, samples = struct.unpack(
            ">8xIIII16xH", codestream(file, start, (b"jp2c",), 42)
        )
        return [(right - left, bottom - top, samples)]
    if head.startswith((b"\xff\x0a", b"\0\0\0\x0cJXL ")):
        return [(*_jxl_size(codestream(file, start, (b"jxlc", b"jxlp"), 16)), 4)]
    return []


def jpeg_segments(file: BinaryIO, start: int = 0) -> Iterator[tuple[int, bytes]]:
    """Yield the marker and body of each segment before the first scan."""
    at = start + 2
    while len(block := (file.seek(at), file.read(_BLOCK))[1]) > 1:
        if not (found := _SEGMENT.search(block)):
            at += len(block) - 1
            continue
        if found[1][0] == _START_OF_SCAN:
            return
        file.seek(at + found.end())
        length = max(int.from_bytes(file.read(2)), 2) - 2
        if len(body := file.read(length)) < length:
            break
        at += found.end() + 2 + length
        yield found[1][0], body
    raise truncated()


def codestream(file: BinaryIO, at: int, kinds: tuple[bytes, ...], count: int) -> bytes:
    """Read the start of a JPEG 2000 or JPEG XL stream, which is bare or in a box of `kinds`."""
    file.seek(at)
    is_boxed = file.read(1) == b"\0"
    while is_boxed:
        file.seek(at)
        if len(box := file.read(16)) < 16:
            raise truncated()
        length, kind, long_length = struct.unpack(">I4sQ", box)
        if kind in kinds:
            at += (16 if length == 1 else 8) + 4 * (kind == b"jxlp")
            break
        if (length := long_length if length == 1 else length) < 8:
            raise corrupt("it has no image data")
        at += length
    file.seek(at)
    if len(head := file.read(count)) < min(count, 8):
        raise truncated()
    return head.ljust(count, b"\0")


def _webp_size(head: bytes) -> tuple[int, int]:
    if head[12:16] == b"VP8X":
        return 1 + int.from_bytes(head[24:27], "little"), 1 + int.from_bytes(head[27:30], "little")
    if head[12:16] == b"VP8L":
        bits = int.from_bytes(head[21:25], "little")
        return 1 + (bits & 0x3FFF), 1 + (bits >> 14 & 0x3FFF)
    width, height = struct.unpack_from("<HH", head, 26)
    return width & 0x3FFF, height & 0x3FFF


def _jxl_size(head: bytes) -> tuple[int, int]:
    bits = int.from_bytes(head[2:], "little")

    def take(count: int) -> int:
        nonlocal bits
        bits, value = divmod(bits, 1 << count)
        return value

    def side() -> int:
        return 8 * (take(5) + 1) if is_small else take((9, 13, 18, 30)[take(2)]) + 1

    is_small = take(1)
    height = side()
    if ratio := take(3):
        across, down = _JXL_RATIOS[ratio - 1]
        return height * across // down, height
    return side(), height
