"""PBM, PGM, PPM and PAM, in the file's own values: Pillow rescales them. A file may hold many."""

import re
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from segtool.files.frame import Frame, ReadOptions, corrupt, truncated, unsupported

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"\s*P([14])%s%s\s|\s*P([2356])%s%s%s\s" % ((_NUMBER,) * 5))
_PAM_HEADER = re.compile(rb"\s*P7\s(.*?)ENDHDR[ \r]*\n", re.DOTALL)
_LONGEST_HEADER = 1 << 14


class _Raster(NamedTuple):
    kind: int  # the digit after the P
    width: int
    height: int
    samples: int
    white: int
    start: int

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(">u2" if self.white > 255 else "u1")

    @property
    def size(self) -> int:
        row = (
            -(-self.width // 8)
            if self.kind == 4
            else self.width * self.samples * self.dtype.itemsize
        )
        return row * self.height


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    found: list[Frame] = []
    at, end = 0, file.seek(0, 2)
    while raster := _header(file, at):
        reading.check_size(raster.width, raster.height)
        reading.check_pages(len(found) + 1)
        found.append(
            Frame(
                raster.width,
                raster.height,
                6 * raster.samples,
                partial(_decode, file, raster, reading),
            )
        )
        at = raster.start + raster.size if raster.kind > 3 else end
        if at > end:
            raise truncated()
    yield found


def _header(file: BinaryIO, at: int) -> _Raster | None:
    file.seek(at)
    head = file.read(_LONGEST_HEADER)
    if match := _HEADER.match(head):
        kind, width, height, white = (*(int(group) for group in match.groups() if group), 1)[:4]
        raster = _Raster(kind, width, height, 3 if kind in (3, 6) else 1, white, at + match.end())
    elif match := _PAM_HEADER.match(head):
        fields = dict(re.findall(rb"^[ \t]*(\w+)[ \t]+(\d+)", match[1], re.MULTILINE))
        width, height, samples, white = (
            int(fields[key]) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        )
        raster = _Raster(7, width, height, samples, white, at + match.end())
    elif re.match(rb"\s*P([1-7]|\Z)", head):
        raise truncated()
    else:
        return None
    if not (0 < raster.white < 65536 and 0 < raster.samples < 5):
        raise corrupt("its header is not valid")
    return raster


def _decode(file: BinaryIO, raster: _Raster, reading: ReadOptions) -> np.ndarray:
    file.seek(raster.start)
    shape = raster.height, raster.width, raster.samples
    if raster.kind == 4:
        packed = np.frombuffer(file.read(raster.size), np.uint8).reshape(raster.height, -1)
        values = np.unpackbits(packed, axis=1, count=raster.width)
    elif raster.kind > 4:
        values = np.frombuffer(file.read(raster.size), raster.dtype)
    else:
        text = re.sub(rb"#[^\r\n]*", b"", file.read())
        if note := re.search(rb"[^\d\s]", text):  # anything may follow the last value
            if _HEADER.match(text, note.start()):
                raise unsupported("a second image in a plain-text file", "split it with pamsplit")
            text = text[: note.start()]
        if raster.kind == 1:
            values = np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
        else:
            values = np.fromstring(text, np.int32, sep=" ")
        if values.size < np.prod(shape):
            raise truncated()
        if values.size > np.prod(shape):
            raise corrupt("it holds more values than its header says")
    values = values.reshape(shape).astype(raster.dtype.newbyteorder("="))
    return reading.gray(values == 0 if raster.kind in (1, 4) else values, raster.white)
