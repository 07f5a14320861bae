"""Compares a PDF page with its mask: which words are hidden, and whether its image is unchanged."""

import ctypes
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as raw

from segtool.core.source import TextBoxes
from segtool.files.readers.pdf.resolution import (
    SCAN_COVERS,
    Box,
    has_annotations,
    leaves_a_mark,
    page_objects,
)

_MOST_COVERS = 5000  # a page with more filled shapes is a drawing, and its pixels decide
_RECTANGLE_SEGMENTS = 5
_OVERHANG = 1.0  # points by which an image may pass the edge of its page
_OPAQUE = 255
_FINE_GRID = 100_000  # pixels on a side


class _Word(NamedTuple):
    box: Box
    order: int  # in which it is painted


class _Covers(NamedTuple):
    """The opaque things on a page, other than scans."""

    boxes: np.ndarray
    orders: np.ndarray
    are_solid: np.ndarray  # they fill their boxes


def text_boxes(page: Any) -> TextBoxes:
    with closing(page.get_textpage()) as text:
        if not (text.count_chars() and text.get_text_range().strip()):
            return ()
        boxes = [text.get_rect(index) for index in range(text.count_rects())]
    places = (_on_device(page, (_FINE_GRID,) * 2, box) for box in boxes)
    return tuple(tuple(side / _FINE_GRID for side in each) for each in places) or ((0, 0, 1, 1),)


def count_hidden_words(page: Any, mask: np.ndarray, is_scan: bool) -> int:
    """Count the words that lie under a cover, or where the mask is of one color.

    OCR leaves stray words on the empty paper of a scan, and those are not counted.
    """
    with closing(page.get_textpage()) as text:
        if not text.count_chars():
            return 0
        orders, covers = _painting_order(page)
        words = list(_words(text, orders))
    paper, count = 2 * np.count_nonzero(mask) >= mask.size, 0
    for (left, bottom, right, top), order in words:
        x, y = (left + right) / 2, (bottom + top) / 2
        is_over = (covers.boxes[:, :2] < (x, y)).all(1) & (covers.boxes[:, 2:] > (x, y)).all(1)
        pixels = _pixels_in(page, mask, (left, bottom, right, top))
        if not pixels.size or (is_over & covers.are_solid & (covers.orders > order)).any():
            count += 1
        elif pixels.all() or not pixels.any():
            count += bool(not is_scan or is_over.any() or pixels.flat[0] != paper)
    return count


def _painting_order(page: Any) -> tuple[dict[int, int], _Covers]:
    """Return the place of each text object in the order of painting, and what may cover text."""
    orders, covers = {}, list[tuple[float, ...]]()
    largest = SCAN_COVERS * page.get_width() * page.get_height()
    for order, (item, outer) in enumerate(page_objects(page)):
        is_image = item.type == raw.FPDF_PAGEOBJ_IMAGE
        if item.type == raw.FPDF_PAGEOBJ_TEXT:
            # Invisible text stands for the scan, which lies under whatever is drawn on it.
            orders[_address(item.raw)] = order if leaves_a_mark(item) else -1
        elif len(covers) < _MOST_COVERS and (is_image or _is_filled(item)):
            left, bottom, right, top = box = outer.on_rect(*item.get_bounds())
            is_small = (right - left) * (top - bottom) < largest
            if is_image and not is_small:
                covers.clear()  # they lie under the scan
            elif not raw.FPDFPageObj_HasTransparency(item):
                is_box = _is_plain_image(item) if is_image else _is_rectangle(item)
                covers.append((*box, order, is_small and is_box and not _is_clipped(item)))
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation, rect = raw.FPDFPage_GetAnnot(page, index), raw.FS_RECTF()
        if raw.FPDFAnnot_GetSubtype(annotation) != raw.FPDF_ANNOT_LINK and raw.FPDFAnnot_GetRect(
            annotation, rect
        ):
            covers.append((rect.left, rect.bottom, rect.right, rect.top, 0, False))
        raw.FPDFPage_CloseAnnot(annotation)
    table = np.array(covers, float).reshape(-1, 6)
    return orders, _Covers(table[:, :4], table[:, 4], table[:, 5] > 0)


def _address(handle: Any) -> int:
    return ctypes.cast(handle, ctypes.c_void_p).value or 0


def _is_filled(item: Any) -> bool:
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    return bool(raw.FPDFPath_GetDrawMode(item, fill, stroke) and fill.value)


def _is_rectangle(item: Any) -> bool:
    return 4 <= raw.FPDFPath_CountSegments(item) <= _RECTANGLE_SEGMENTS


def _is_plain_image(item: Any) -> bool:
    """Return whether an image is no part of a bilevel scan, whose text may lie under it."""
    return bool(item.get_metadata().bits_per_pixel > 1)


def _is_clipped(item: Any) -> bool:
    return bool(raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(item)) > 0)


def _words(text: Any, orders: dict[int, int]) -> Iterator[_Word]:
    boxes, order = list[Box](), 0
    for index in range(text.count_chars() + 1):
        letter = chr(min(raw.FPDFText_GetUnicode(text, index), 0x10FFFF))
        if letter.isalnum():
            boxes.append(text.get_charbox(index))
            order = orders.get(_address(raw.FPDFText_GetTextObject(text, index)), -1)
            continue
        if len(boxes) > 1:  # the box of one letter, such as an l, may be all ink
            corners = np.array(boxes)
            (left, bottom), (right, top) = corners[:, :2].min(0), corners[:, 2:].max(0)
            yield _Word((left, bottom, right, top), order)
        boxes = []


def _on_device(page: Any, shape: tuple[int, ...], box: Box) -> tuple[int, int, int, int]:
    """Return the left, top, right and bottom of a box, in a picture of the page."""
    corners = []
    for x, y in (box[:2], box[2:]):
        column, row = ctypes.c_int(), ctypes.c_int()
        raw.FPDF_PageToDevice(page, 0, 0, shape[1], shape[0], 0, x, y, column, row)
        corners.append((max(row.value, -1), max(column.value, -1)))
    (top, bottom), (left, right) = (sorted(pair) for pair in zip(*corners, strict=True))
    return left, top, right, bottom


def _pixels_in(page: Any, mask: np.ndarray, box: Box) -> np.ndarray:
    left, top, right, bottom = _on_device(page, mask.shape, box)
    return mask[max(top, 0) : bottom + 1, max(left, 0) : right + 1]


def lone_bilevel_image(page: Any) -> tuple[float, ...] | None:
    """Return the matrix of a whole 1-bit image, if the page shows that and nothing else."""
    shown = ((item, outer) for item, outer in page_objects(page) if leaves_a_mark(item))
    item, outer = next(shown, (None, None))
    if item is None or item.type != raw.FPDF_PAGEOBJ_IMAGE or next(shown, None):
        return None
    color = [ctypes.c_uint(0) for _ in range(3)] + [ctypes.c_uint(_OPAQUE)]
    raw.FPDFPageObj_GetFillColor(item, *color)
    about, matrix = item.get_metadata(), item.get_matrix().multiply(outer)
    if about.bits_per_pixel != 1:
        return None
    is_stencil = about.colorspace == raw.FPDF_COLORSPACE_UNKNOWN
    is_plain = color[3].value == _OPAQUE and not (is_stencil and any(c.value for c in color[:3]))
    overhang = (np.array(matrix.on_rect(0, 0, 1, 1)) - page.get_bbox()) * (-1, -1, 1, 1)
    is_whole = overhang.max() < _OVERHANG and not _is_clipped(item)
    return tuple(matrix.get()) if is_plain and is_whole and not has_annotations(page) else None
