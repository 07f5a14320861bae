"""The resolution at which a PDF page is rendered: its scan's, if it really is a scan."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from segtool.files.frame import Dpi, ReadOptions

DRAWN_DPI = 300  # the least for text and paths, which have no resolution of their own
SCAN_COVERS = 0.25  # of the page, at the least; less is an illustration
_MARKED_SCAN_COVERS = 0.75  # beside visible text or paths, less is a figure
_FINEST_PATCH = 600  # dpi: a small 1-bit image may be a scan's text, or just a stamp
_DEEPEST = 15  # forms within forms
Box = tuple[float, float, float, float]  # left, bottom, right and top


class Stored(NamedTuple):
    """What PDFium does not tell of the images of one size."""

    finest: tuple[int, int]  # their own size, or their mask's
    is_opaque: bool


class _Image(NamedTuple):
    dpi: Dpi
    box: Box
    area: float
    is_opaque: bool
    is_one_bit: bool


def page_resolution(
    page: Any, unit: float, stored: dict[tuple[int, int], Stored], reading: ReadOptions
) -> tuple[Dpi, bool]:
    """Return a page's resolution and whether it is a scan. Refuse images that are too large.

    `unit` is the page's /UserUnit.
    """
    images: list[_Image] = []
    drawn: dict[int, Box] = {}  # around all marks that have this many images under them
    for item, outer in page_objects(page):
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            size = item.get_px_size()
            about = stored.get(size, Stored(size, True))
            reading.check_buffer(*about.finest)
            images += _placed(item, outer, about, 72 / unit, page.get_rotation() % 180 == 90)
        elif leaves_a_mark(item):
            box = outer.on_rect(*item.get_bounds())
            drawn[len(images)] = _union([box, drawn.get(len(images), box)])

    # A scan may lie in strips or tiles, which share a resolution.
    areas: dict[tuple[int, ...], float] = defaultdict(float)
    for image in images:
        areas[_rounded(image.dpi)] += image.area
    page_area = page.get_width() * page.get_height()
    scans = [image for image in images if areas[_rounded(image.dpi)] >= SCAN_COVERS * page_area]
    if not scans:
        return (reading.dpi or DRAWN_DPI,) * 2, False
    has_marks = _any_shows(drawn, images)
    is_scan = not has_marks or max(areas.values()) >= _MARKED_SCAN_COVERS * page_area
    if reading.dpi:
        return (reading.dpi, reading.dpi), is_scan
    finest = max(
        scans, key=lambda image: (_rounded(image.dpi)[0] * _rounded(image.dpi)[1], image.area)
    )
    needs = [
        min(*image.dpi, _FINEST_PATCH if image.is_one_bit else DRAWN_DPI)
        for image in images
        if math.prod(image.dpi) > 1.1 * math.prod(finest.dpi)
    ]
    if has_annotations(page) or has_marks:
        needs.append(DRAWN_DPI)
    least = max(needs, default=0)
    is_enough = min(finest.dpi) > 0.99 * least
    return finest.dpi if is_enough else (max(least, min(finest.dpi)),) * 2, is_scan


def _rounded(dpi: Dpi) -> tuple[int, ...]:
    return tuple(round(value) for value in dpi)


def page_objects(page: Any) -> Iterator[tuple[Any, Any]]:
    """Yield a page's objects in painting order, each with the matrix of the forms around it."""
    for item in page.get_objects(max_depth=_DEEPEST):
        if item.type != raw.FPDF_PAGEOBJ_FORM:
            outer, form = pdfium.PdfMatrix(), item.container
            while form is not None:
                outer, form = outer.multiply(form.get_matrix()), form.container
            yield item, outer


def _placed(
    item: Any, outer: Any, about: Stored, per_inch: float, page_is_rotated: bool
) -> list[_Image]:
    matrix = item.get_matrix().multiply(outer)
    wide, tall = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
    if not (1e-6 < wide < 1e9 and 1e-6 < tall < 1e9):
        return []
    across, down = per_inch * about.finest[0] / wide, per_inch * about.finest[1] / tall
    is_rotated = (abs(matrix.b) > abs(matrix.a)) != page_is_rotated
    is_one_bit = not about.is_opaque or bool(
        {"CCITTFaxDecode", "JBIG2Decode"} & set(item.get_filters())
    )
    dpi = (down, across) if is_rotated else (across, down)
    return [_Image(dpi, matrix.on_rect(0, 0, 1, 1), wide * tall, about.is_opaque, is_one_bit)]


def leaves_a_mark(item: Any) -> bool:
    """Return whether an object is visible. The text that OCR adds is not."""
    if item.type != raw.FPDF_PAGEOBJ_TEXT:
        return True
    mode, color = raw.FPDFTextObj_GetTextRenderMode(item), [ctypes.c_uint(255) for _ in range(4)]
    raw.FPDFPageObj_GetFillColor(item, *color)
    is_clear = mode == raw.FPDF_TEXTRENDERMODE_FILL and color[3].value == 0
    return not is_clear and mode not in (
        raw.FPDF_TEXTRENDERMODE_INVISIBLE,
        raw.FPDF_TEXTRENDERMODE_CLIP,
    )


def _any_shows(drawn: dict[int, Box], images: list[_Image]) -> bool:
    """Return whether anything drawn is uncovered. Some OCR programs put text under the scan."""
    return not all(
        (cover := _cover(images[count:]))
        and min(box[0] - cover[0], box[1] - cover[1], cover[2] - box[2], cover[3] - box[3]) > -2
        for count, box in drawn.items()
    )


def _union(boxes: list[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return min(lefts), min(bottoms), max(rights), max(tops)


def _cover(images: list[_Image]) -> Box | None:
    """Return the box that these images hide, if between them they fill one."""
    opaque = [image for image in images if image.is_opaque]
    if not opaque:
        return None
    box = _union([image.box for image in opaque])
    is_full = sum(image.area for image in opaque) > 0.98 * (box[2] - box[0]) * (box[3] - box[1])
    return box if is_full else None


def has_annotations(page: Any) -> bool:
    kinds = set()
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        kinds.add(raw.FPDFAnnot_GetSubtype(annotation))
        raw.FPDFPage_CloseAnnot(annotation)
    return bool(kinds - {raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP})
