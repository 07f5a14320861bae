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
_SCAN_COVERS = 0.25  # of the page, at the least; less is an illustration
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
) -> Dpi:
    """Choose the resolution for a page, and refuse images that are too large to decode.

    `unit` is the page's /UserUnit.
    """
    images: list[_Image] = []
    drawn: list[tuple[Box, int]] = []  # each with the number of images that lie under it
    for item, outer in _objects(page):
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            size = item.get_px_size()
            about = stored.get(size, Stored(size, True))
            reading.check_buffer(*about.finest)
            images += _placed(item, outer, about, 72 / unit, page.get_rotation() % 180 == 90)
        elif _leaves_a_mark(item):
            drawn.append((outer.on_rect(*item.get_bounds()), len(images)))
    if reading.dpi:
        return reading.dpi, reading.dpi

    # A scan may lie in strips or tiles, which share a resolution.
    areas: dict[tuple[int, ...], float] = defaultdict(float)
    for image in images:
        areas[_rounded(image.dpi)] += image.area
    least_area = _SCAN_COVERS * page.get_width() * page.get_height()
    scans = [image for image in images if areas[_rounded(image.dpi)] >= least_area]
    if not scans:
        return DRAWN_DPI, DRAWN_DPI
    finest = max(
        scans, key=lambda image: (_rounded(image.dpi)[0] * _rounded(image.dpi)[1], image.area)
    )
    needs = [
        min(*image.dpi, _FINEST_PATCH if image.is_one_bit else DRAWN_DPI)
        for image in images
        if math.prod(image.dpi) > 1.1 * math.prod(finest.dpi)
    ]
    if _has_annotations(page) or _any_shows(drawn, images):
        needs.append(DRAWN_DPI)
    least = max(needs, default=0)
    return finest.dpi if min(finest.dpi) > 0.99 * least else (max(least, min(finest.dpi)),) * 2


def _rounded(dpi: Dpi) -> tuple[int, ...]:
    return tuple(round(value) for value in dpi)


def _objects(page: Any) -> Iterator[tuple[Any, Any]]:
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


def _leaves_a_mark(item: Any) -> bool:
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


def _any_shows(drawn: list[tuple[Box, int]], images: list[_Image]) -> bool:
    """Return whether anything drawn is uncovered. Some OCR programs put text under the scan."""
    covers = {count: _cover(images[count:]) for count in {count for _, count in drawn}}
    return not all(
        (cover := covers[count])
        and min(box[0] - cover[0], box[1] - cover[1], cover[2] - box[2], cover[3] - box[3]) > -2
        for box, count in drawn
    )


def _cover(images: list[_Image]) -> Box | None:
    """Return the box that these images hide, if between them they fill one."""
    opaque = [image for image in images if image.is_opaque]
    if not opaque:
        return None
    lefts, bottoms, rights, tops = zip(*(image.box for image in opaque), strict=True)
    box = min(lefts), min(bottoms), max(rights), max(tops)
    is_full = sum(image.area for image in opaque) > 0.98 * (box[2] - box[0]) * (box[3] - box[1])
    return box if is_full else None


def _has_annotations(page: Any) -> bool:
    kinds = set()
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        kinds.add(raw.FPDFAnnot_GetSubtype(annotation))
        raw.FPDFPage_CloseAnnot(annotation)
    return bool(kinds - {raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP})
