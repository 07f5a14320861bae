"""Tells files that segtool wrote from other files, and from those that were edited since.

The signature counts only at the exact place where segtool puts it, because editors that keep
metadata move it. Editors that append leave it, so the rest of the file must have segtool's
structure too.
"""

import csv
import io
import json
import os
import re
import struct
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from typing import BinaryIO

from segtool.files.formats import read_head

SOFTWARE = "segtool"
SIGNATURE = SOFTWARE.encode()
PDF_SIGNATURE = bytes(
    letter | 0x80 for letter in SIGNATURE[:4]
)  # a PDF's second line must not be text
SOFTWARE_TAG = 2, len(SIGNATURE) + 1, 8  # a TIFF's: its type, its length, and where it is

REPORT_SCHEMA = os.path.join(os.path.dirname(__file__), "report.schema.json")
_NUMBER = r"(-?[\d.]+(e[-+]\d+)?|nan|-?inf)"
_WARNINGS = (
    "blank|constant|empty|faint|fallback|hidden-text|left-out|metadata|non-finite|not-kept|not-read|"
    "outlier|show-through|uncertain|unfamiliar|unimodal"
)
_SUMMARY_ROW = re.compile(
    rf"[^\0]+\0\d+\0ok\0[a-z\d-]+\0[^\0]+\0\d+\0\d+\0{_NUMBER}(\0{_NUMBER}?){{6}}"
    rf"\0(({_WARNINGS}) ?)*\0(\0\d+\0{_NUMBER})?"
    r"|[^\0]+\0\0error\0[a-z\d-]+\0{12}[^\0]+(\0\0)?"
)
_OBJECT = rf"\d+\0\d+(\0{_NUMBER}){{9}}\0(true|false)\0[^\0]*(\0({_NUMBER}|true|false)?)*"
_SPOT_ROW = re.compile(rf"\d+\0\d+\0\d+(\0{_NUMBER}){{2}}\0[^\0]*(\0{_NUMBER})+")
_OBJECT_ROW = re.compile(_OBJECT)
_BATCH_ROW = re.compile(rf"[^\0]+(\0\d*){{4}}\0{_OBJECT}")
# Those of the releases up to 0.5. Later ones are declared by their jobs.
_LAST_OBJECT_COLUMN = (
    r"unit|std_gray|centroid_z|sum_c\d+"
    r"|circularity_imagej|mean_dab|cytoplasm_mean_\w+|spots|positive"
)


def _is_intact_png(file: BinaryIO, size: int) -> bool:
    at, kinds = 8, b""
    while at < size and len(kinds) < 24:
        file.seek(at)
        length, kind = struct.unpack(">I4s", file.read(8))
        at, kinds = at + length + 12, kinds + kind
    return at == size and kinds.replace(b"pHYs", b"") == b"IHDRtEXtIDATIEND"


def _is_intact_pbm(file: BinaryIO, size: int) -> bool:
    width, height = map(int, [file.readline(64) for _ in range(3)][2].split())
    return size == file.tell() + -(-width // 8) * height


def _is_intact_tiff(file: BinaryIO, size: int) -> bool:
    """Check that each directory follows the last and is signed, and that nothing follows."""
    (at,), end, tags = struct.unpack("<4xI", file.read(8)), 0, {}
    while at > end - 1 and at:
        file.seek(at)
        (count,) = struct.unpack("<H", file.read(2))
        tags = {
            code: tuple(rest) for code, *rest in struct.iter_unpack("<HHII", file.read(12 * count))
        }
        (at,), end = struct.unpack("<I", file.read(4)), file.tell()
        if tags.get(305) != SOFTWARE_TAG:
            return False
    if (
        273 in tags and tags[273][2] >= end
    ):  # an ImageJ stack with one directory, ahead of its planes
        file.seek(tags[270][2])
        planes = int(re.findall(rb"images=(\d+)", file.read(tags[270][1]))[0])
        end = tags[273][2] + planes * tags[256][2] * tags[257][2]
    return not at and end == size


def _is_intact_big_tiff(file: BinaryIO, size: int) -> bool:
    (at,), end = struct.unpack("<8xQ", file.read(16)), 0
    while at >= end and at:
        file.seek(at)
        file.seek(at + 8 + 20 * struct.unpack("<Q", file.read(8))[0])
        (at,), end = struct.unpack("<Q", file.read(8)), file.tell()
    return not at and end == size


def _is_intact_pdf(file: BinaryIO, size: int) -> bool:
    """Check that the file has one trailer. An appended save adds one that points back."""
    file.seek(max(size - 512, 0))
    _, found, trailer = file.read().rpartition(b"\ntrailer")
    if not found and (end := re.search(rb"startxref\n(\d+)\n%%EOF\n\Z", trailer)):
        file.seek(int(end[1]))  # PDF/A has its trailer in a stream's dictionary
        entries = file.read(1024).partition(b"stream")[0]
        return b"/XRef" in entries and b"/Prev" not in entries
    return bool(
        found
        and b"/Prev" not in trailer
        and re.fullmatch(rb"[^%]*startxref\n\d+\n%%EOF\n", trailer)
        and b"obj" not in trailer
    )


def _is_intact_report(file: BinaryIO, size: int) -> bool:
    text = file.read()
    try:
        report = json.loads(text)
    except ValueError:
        return not text.rstrip().endswith(b"\n}") and b"\n}" not in text  # ours, cut short
    return set(report).union(*report["pages"]) <= _report_fields()


@cache
def _report_fields() -> set[str]:
    with open(REPORT_SCHEMA, "rb") as file:
        schema = json.load(file)
    return {*schema["properties"], *schema["$defs"]["page"]["properties"]}


def _ends_with(ending: bytes) -> Callable[[BinaryIO, int], bool]:
    def check(file: BinaryIO, size: int) -> bool:
        file.seek(size - len(ending))
        return file.read() == ending

    return check


@dataclass(frozen=True)
class _Table:
    row: re.Pattern[str]
    last_column: str

    def __call__(self, file: BinaryIO, size: int, declared: Collection[str] = ()) -> bool:
        rows = csv.reader(io.TextIOWrapper(file, "utf-8-sig", newline=""))
        known = len(header := next(rows))
        while header[known - 1] in declared and not re.fullmatch(
            self.last_column, header[known - 1]
        ):
            known -= 1
        return bool(re.fullmatch(self.last_column, header[known - 1])) and all(
            len(cells) == len(header) and self.row.fullmatch("\0".join(cells[:known]))
            for cells in rows
        )


# Releases know each other's files by these signatures, so they must not change.
_KINDS: list[tuple[bytes, Callable[[BinaryIO, int], bool]]] = [
    (rb"\x89PNG.{33}tEXtSoftware\0segtool", _is_intact_png),
    (rb"II\*\0.{4}segtool\0", _is_intact_tiff),
    (rb"II\+\0.{12}segtool\0", _is_intact_big_tiff),
    (rb"P4\n# segtool\n", _is_intact_pbm),
    (rb"%PDF-1\.4\n%segtool|%PDF-\d\.\d\n%" + PDF_SIGNATURE, _is_intact_pdf),
    (rb'\{\s*"format_version": \d+,\s*"tool": "segtool"', _is_intact_report),
    (rb'<!doctype html>\n<meta name="generator" content="segtool">', _ends_with(b"</script>\n")),
    (
        rb"(\xef\xbb\xbf)?input,page,status,method,output,width,height,white_fraction,threshold_gray,"
        rb"threshold_neighborhood,threshold_sum,threshold_projection,threshold_depth,"
        rb"threshold_flattened,warnings,error(,objects,area_fraction)?\r?\n",
        _Table(_SUMMARY_ROW, "error|area_fraction"),
    ),
    (rb"\xff\xd8.{18}\xff\xfe\0\x09segtool", _ends_with(b"\xff\xd9")),
    (rb"// segtool\nshowObjects", _ends_with(b"\n]);\n")),
    (rb'\{"type":"FeatureCollection","generator":"segtool"', _ends_with(b"\n]}\n")),
    (rb"page,object,spot,x,y,", _Table(_SPOT_ROW, "intensity|z")),
    (rb"file,series,T,Z,C,page,(count|region|object,spot),", _ends_with(b"\r\n")),
    (rb"page,object,area,centroid_x,", _Table(_OBJECT_ROW, _LAST_OBJECT_COLUMN)),
    (rb"file,series,T,Z,C[,\r]", _Table(_BATCH_ROW, f"C|{_LAST_OBJECT_COLUMN}")),
    # Any of those tables, as a spreadsheet saves it.
    (
        rb'(\xef\xbb\xbf)?(sep=.\s+)?"?'
        rb"(file\W+series\W+T\W|page\W+object\W+area|input\W+page\W+status)",
        lambda *_: False,
    ),
]


def _check_for(path: str) -> Callable[[BinaryIO, int], bool] | None:
    try:
        head = read_head(path)
    except OSError:
        return None
    return next((check for mark, check in _KINDS if re.match(mark, head, re.DOTALL)), None)


def has_signature(path: str) -> bool:
    return _check_for(path) is not None


def looks_untouched(path: str, columns: Collection[str] = ()) -> bool:
    """Return whether a file has segtool's signature and structure, for want of a digest.

    A table may end in these `columns`, which a job has declared.
    """
    if not (check := _check_for(path)):
        return False
    try:
        with open(path, "rb") as file:
            size = file.seek(0, 2)
            file.seek(0)
            return check(file, size, columns) if isinstance(check, _Table) else check(file, size)
    except (OSError, ValueError, LookupError, TypeError, OverflowError, struct.error, csv.Error):
        return False


def ends_properly(path: str) -> bool:
    """Return whether a file has the ending of its kind, which one that was cut short lacks.

    A table that ends after a whole row counts, since a user may have deleted the last rows.
    """
    with open(path, "rb") as file:
        file.seek(max(file.seek(0, 2) - 12, 0))
        tail = file.read()
    endings = (b"\n",) if path.endswith(".csv") else (b"IEND\xaeB`\x82", b"%%EOF\n", b"\xff\xd9")
    return tail.endswith(endings) or (looks_untouched(path) and not path.endswith(".csv"))
