"""The steps of `scan` for one page, in their order."""

from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from segtool.core.source import Dpi, Page, Plane, TextBoxes
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.result import Rasters, ScannedPage, ScanResult
from segtool.jobs.scanning.steps.blank import blankness
from segtool.jobs.scanning.steps.coding import Coded, code_page, roughly_coded
from segtool.jobs.scanning.steps.images import as_pillow, eight_bit
from segtool.jobs.scanning.steps.straightening import Leaf, Straightened, straighten
from segtool.jobs.scanning.steps.text import text_of
from segtool.kernels.color import to_gray
from segtool.methods.diagnostics import Diagnostics
from segtool.pipeline.result import Result

_USUAL_SIDE = 11  # inches: the longer side of a page whose size is unknown
_SCREEN_DPI = 72, 96  # what cameras and screenshots record, whatever they show
_LARGEST_SIDE = 200  # inches, in a PDF
_PREVIEW = 700  # pixels on a side
_GAP = 8  # pixels between the pictures of a preview


class _Made(NamedTuple):
    scanned: ScannedPage
    coded: Coded
    dpi: Dpi
    details: dict[str, Any]


def scan_page(page: Page, plane: Plane, boxes: TextBoxes, config: ScanConfig) -> Result:
    diagnostics, original = Diagnostics(warnings=plane.warnings), eight_bit(page)
    leaves = _leaves(original, plane.is_scan, bool(boxes), config, diagnostics)
    kept = [leaf for leaf in leaves if "blank" not in leaf.details] or leaves[:1]
    made = [_make(leaf, original, page, plane, boxes, config, diagnostics) for leaf in kept]
    details = dict(made[0].details)
    if leaves[1:]:
        details["parts"] = [leaf.details for leaf in leaves]
    return ScanResult(
        ~made[0].coded.ink, None, details, diagnostics.warnings, polarity="dark",
        plane=page.plane, dtype=page.pixels.dtype.name, dpi=made[0].dpi,
        scanned=[each.scanned for each in made],
        preview=_side_by_side(original, [each.coded.drawn for each in made]),
    )  # fmt: skip


def _leaves(
    image: np.ndarray, is_scan: bool, has_text: bool, config: ScanConfig, diagnostics: Diagnostics
) -> list[Leaf]:
    whole = Straightened(image, np.eye(3))
    if config.drop_blank and (is_scan or not has_text) and (kind := blankness(image)):
        return [Leaf(whole, {"blank": kind})]
    if not is_scan:
        return [Leaf(whole, {})]
    leaves = list(straighten(image, config, has_text, diagnostics))
    for leaf in leaves if config.drop_blank else ():
        if leaf.details.keys() & {"sheet", "gutter", "borders"} and (
            kind := blankness(leaf.page.image)
        ):
            leaf.details["blank"] = kind
    return leaves


def _make(
    leaf: Leaf, original: np.ndarray, page: Page, plane: Plane, boxes: TextBoxes,
    config: ScanConfig,    diagnostics: Diagnostics,
) -> _Made:  # fmt: skip
    (flat, details), text = leaf, b""
    dpi = _resolution(page, flat, details.get("turned", 0), config)
    height, width = flat.image.shape[:2]
    matrix = np.diag([1 / width, 1 / height, 1]) @ np.linalg.inv(flat.matrix)
    matrix = matrix @ np.diag([*original.shape[1::-1], 1])
    if not plane.is_scan:
        coded = Coded(Rasters(), original, to_gray(original) < 128, 0)
    elif "blank" in details:
        coded = roughly_coded(flat.image)
    else:
        is_bilevel = original.shape[2] == 1 and not ((original + np.uint8(1)) > 1).any()
        coded = code_page(flat.image, is_bilevel, config, diagnostics)
        details["legibility"] = round(coded.legibility, 3)
        if config.ocr and coded.ink.any():
            text = text_of(flat.image, coded, boxes, matrix, config.ocr)
    details["coded"] = coded.rasters.kind
    details["text"] = "ocr" if text else "kept" if boxes else None
    size = 72 * width / dpi[0], 72 * height / dpi[1]
    return _Made(ScannedPage(size, matrix, coded.rasters, text), coded, dpi, details)


def _resolution(page: Page, flat: Straightened, turned: int, config: ScanConfig) -> Dpi:
    longest, dpi = max(flat.image.shape), page.dpi
    is_nominal = dpi and dpi[0] in _SCREEN_DPI and longest > 1.6 * _USUAL_SIDE * dpi[0]
    if not dpi or (is_nominal and not config.image_dpi) or longest > _LARGEST_SIDE * min(dpi):
        return (round(max(longest / _USUAL_SIDE, _SCREEN_DPI[0]), 3),) * 2
    return (dpi[1], dpi[0]) if turned % 180 else dpi


def _side_by_side(before: np.ndarray, after: list[np.ndarray]) -> np.ndarray:
    pictures = [as_pillow(each) for each in (before, *after)]
    for picture in pictures:
        picture.thumbnail((_PREVIEW, _PREVIEW), Image.Resampling.BILINEAR, reducing_gap=1)
    starts = np.cumsum([0, *(each.width + _GAP for each in pictures)]).tolist()
    canvas = Image.new("RGB", (starts.pop() - _GAP, max(each.height for each in pictures)), "gray")
    for picture, start in zip(pictures, starts, strict=True):
        canvas.paste(picture, (start, 0))
    return np.asarray(canvas)
