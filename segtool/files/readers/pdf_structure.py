"""What PDFium does not tell of a PDF: whether it is whole, its pages' unit, its images' masks."""

import math
import re
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import pikepdf

from segtool.files.frame import truncated
from segtool.files.readers.pdf_resolution import Stored

_BLOCK = 1 << 16
_LANDMARK = re.compile(rb"(?<=\d)\sobj\b|endobj|trailer\s*<<|startxref|%%EOF")
_LENGTH = re.compile(rb"/Linearized\b[^>]*?/L\s+(\d+)")


class PageFacts(NamedTuple):
    unit: float
    images: dict[tuple[int, int], Stored]


def check_complete(file: BinaryIO) -> None:
    """Refuse a truncated file, which PDFium would repair and show with blank pages."""
    end = file.seek(0, 2)
    file.seek(0)
    if (length := _LENGTH.search(file.read(2048))) and int(length[1]) > end + 16:
        raise truncated()
    for start in range(end - _BLOCK, -_BLOCK, -_BLOCK):  # any padding may follow the end
        file.seek(max(start, 0))
        if marks := _LANDMARK.findall(file.read(_BLOCK + 16)):
            if b"obj" in marks[-1]:
                break
            return
    raise truncated()


def page_facts(file: BinaryIO, count: int) -> list[PageFacts]:
    """Return the facts of each page, or defaults for a file that only PDFium can open."""
    file.seek(0)
    with suppress(Exception), pikepdf.open(file) as document:
        if len(document.pages) == count:
            return [_facts(page.obj) for page in document.pages]
    return [PageFacts(1, {})] * count


def _facts(page: Any) -> PageFacts:
    facts = PageFacts(1, {})
    with suppress(Exception):
        unit = float(page.get("/UserUnit", 1))
        facts = facts._replace(unit=unit if math.isfinite(unit) and unit > 0 else 1)
        _add_images(page, facts.images, set())
    return facts


def _add_images(owner: Any, images: dict[tuple[int, int], Stored], seen: set[Any]) -> None:
    for _, item in owner.get("/Resources", {}).get("/XObject", {}).items():
        if not isinstance(item, pikepdf.Stream) or item.objgen in seen:
            continue
        seen.add(item.objgen)
        if item.get("/Subtype") == "/Form":
            _add_images(item, images, seen)
        elif item.get("/Subtype") == "/Image":
            masks = [item[key] for key in ("/Mask", "/SMask") if key in item]
            size, *others = (
                (int(each.Width), int(each.Height))
                for each in (item, *masks)
                if isinstance(each, pikepdf.Stream)
            )
            known = images.get(size, Stored(size, True))
            is_opaque = known.is_opaque and not masks and not item.get("/ImageMask", False)
            images[size] = Stored(max([known.finest, *others], key=math.prod), is_opaque)
