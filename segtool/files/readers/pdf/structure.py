"""What PDFium does not tell of a PDF: whether it is whole, its pages' unit, its images' masks."""

import math
import re
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import pikepdf

from segtool.files.frame import truncated
from segtool.files.readers.pdf.resolution import Stored

_BLOCK = 1 << 16
_LANDMARK = re.compile(rb"(?<=\d)\sobj\b|endobj|trailer\s*<<|startxref|%%EOF")
_LENGTH = re.compile(rb"/Linearized\b[^>]*?/L\s+(\d+)")
Images = dict[tuple[int, int], Stored]  # by their size


class PageFacts(NamedTuple):
    unit: float
    images: Images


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
            known: dict[Any, Images] = {}
            return [_facts(page.obj, known) for page in document.pages]
    return [PageFacts(1, {})] * count


def _facts(page: Any, known: dict[Any, Images]) -> PageFacts:
    facts = PageFacts(1, {})
    with suppress(Exception):
        unit = float(page.get("/UserUnit", 1))
        facts = facts._replace(unit=unit if math.isfinite(unit) and unit > 0 else 1)
        facts = facts._replace(images=_images(page, known))
    return facts


def _images(owner: Any, known: dict[Any, Images]) -> Images:
    """Find the images of a page or form. `known` keeps those of resources that are shared."""
    resources = owner.get("/Resources")
    if resources is None or (objects := resources.get("/XObject")) is None:
        return {}
    key = next(each.objgen for each in (objects, resources, owner) if each.is_indirect)
    if key in known:
        return known[key]
    images = known[key] = {}
    for _, item in objects.items():
        if isinstance(item, pikepdf.Stream) and item.get("/Subtype") == "/Image":
            _add(images, *_stored(item))
        elif isinstance(item, pikepdf.Stream) and (inner := _images(item, known)) is not images:
            for size, stored in inner.items():
                _add(images, size, stored)
    return images


def _stored(image: Any) -> tuple[tuple[int, int], Stored]:
    masks = [image[key] for key in ("/Mask", "/SMask") if key in image]
    sizes = [
        (int(each.Width), int(each.Height))
        for each in (image, *masks)
        if isinstance(each, pikepdf.Stream)
    ]
    is_opaque = not masks and not image.get("/ImageMask", False)
    return sizes[0], Stored(max(sizes, key=math.prod), is_opaque)


def _add(images: Images, size: tuple[int, int], new: Stored) -> None:
    old = images.get(size, new)
    finest = max(old.finest, new.finest, key=math.prod)
    images[size] = Stored(finest, old.is_opaque and new.is_opaque)
