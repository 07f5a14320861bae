"""The steps of `scan` for one page, in their order."""

from dataclasses import replace

import numpy as np
from PIL import Image

from segtool.core.source import Dpi, Page, Plane
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.result import ScannedPage, ScanResult
from segtool.jobs.scanning.steps import layers
from segtool.jobs.scanning.steps.contents import blankness, needs_layers
from segtool.jobs.scanning.steps.images import as_pillow, eight_bit, from_pillow
from segtool.jobs.scanning.steps.orientation import letter_size
from segtool.jobs.scanning.steps.straightening import Straightened, straighten
from segtool.jobs.scanning.tesseract import read_text
from segtool.kernels.color import to_gray
from segtool.kernels.components import Components
from segtool.methods.diagnostics import Diagnostics
from segtool.pipeline.page import process_page
from segtool.pipeline.result import Result
from segtool.settings.configure import configure

_USUAL_SIDE = 11  # inches: the longer side of a page whose size is unknown
_SCREEN_DPI = 72, 96  # what cameras and screenshots record, whatever they show
_LARGEST_SIDE = 200  # inches, in a PDF
_SMALL_LETTER = 8  # pixels: smaller letters need a background at full size, or a finer mask
_OCR_LETTER = 20  # pixels, to which letters are enlarged for Tesseract
_LARGEST_OCR = 40e6  # pixels
_PREVIEW = 700  # pixels on a side
_LOSSES = ("left-out", "uncertain", "show-through")  # warnings of which layers leave nothing
_DOCUMENT = configure("document", {"objects": "dark"})


def scan_page(page: Page, plane: Plane, config: ScanConfig) -> Result:
    diagnostics = Diagnostics(warnings=plane.warnings)
    original, details = eight_bit(page), diagnostics.details
    if (
        config.drop_blank
        and not (plane.has_text and not plane.is_scan)
        and (kind := blankness(original))
    ):
        details["blank"] = kind
    flat = Straightened(original, np.eye(3))
    if plane.is_scan and config.straighten and "blank" not in details:
        # Text that a PDF has already can follow a rotation, but no perspective.
        flat = straighten(original, not plane.has_text, diagnostics)
    dpi = _resolution(page, flat, details.get("turned", 0), config)
    height, width = flat.image.shape[:2]
    matrix = np.diag([1 / width, 1 / height, 1]) @ np.linalg.inv(flat.matrix)
    size = 72 * width / dpi[0], 72 * height / dpi[1]
    scanned = ScannedPage(size, matrix @ np.diag([*original.shape[1::-1], 1]), original)
    if plane.is_scan:
        is_bilevel = original.shape[2] == 1 and not ((original + np.uint8(1)) > 1).any()
        ink = to_gray(flat.image) < 128 if is_bilevel else _ink(flat.image, diagnostics)
        letter = letter_size(Components(ink))
        scanned, shown = _with_images(
            scanned, flat.image, ink, letter, is_bilevel, diagnostics, config
        )
        if config.ocr and not plane.has_text and ink.any():
            scanned = scanned._replace(text=_text(flat.image, letter, config.ocr))
    else:
        shown, ink = original, to_gray(original) < 128
    details["coded"] = "layers" if scanned.background else "mask" if scanned.mask else "copied"
    details["text"] = "kept" if plane.has_text else "ocr" if scanned.text else None
    return ScanResult(
        ~ink, None, details, diagnostics.warnings, polarity="dark", plane=page.plane,
        dtype=page.pixels.dtype.name, dpi=dpi,
        scanned=scanned._replace(preview=_side_by_side(original, shown)),
    )  # fmt: skip


def _resolution(page: Page, flat: Straightened, turned: int, config: ScanConfig) -> Dpi:
    longest, dpi = max(flat.image.shape), page.dpi
    is_nominal = dpi and dpi[0] in _SCREEN_DPI and longest > 1.6 * _USUAL_SIDE * dpi[0]
    if not dpi or (is_nominal and not config.image_dpi) or longest > _LARGEST_SIDE * min(dpi):
        return (round(max(longest / _USUAL_SIDE, _SCREEN_DPI[0]), 3),) * 2
    return (dpi[1], dpi[0]) if turned % 180 else dpi


def _ink(image: np.ndarray, diagnostics: Diagnostics) -> np.ndarray:
    result = process_page(Page(to_gray(image)), _DOCUMENT)
    diagnostics.warnings += [each for each in result.warnings if each["code"] in _LOSSES]
    return result.foreground


def _with_images(
    scanned: ScannedPage,
    image: np.ndarray,
    ink: np.ndarray,
    letter: float,
    is_bilevel: bool,
    diagnostics: Diagnostics,
    config: ScanConfig,
) -> tuple[ScannedPage, np.ndarray]:
    """Return the page with its layers, and how it will look."""
    is_doubtful = any(each["code"] in _LOSSES for each in diagnostics.warnings)
    is_small = 0 < letter < _SMALL_LETTER
    is_rich = (
        not is_bilevel and config.color != "always" and (is_doubtful or needs_layers(image, ink))
    )
    for code in _LOSSES:
        diagnostics.retract(code)
    if config.color == "never" and is_rich:
        message = "it has pictures, color or pale marks, which black and white may lose"
        diagnostics.warn("not-kept", f"{message}; leave out --color never to keep them")
    if config.color == "never" or not (is_rich or config.color == "always"):
        if is_small and not is_bilevel and 4 * ink.size <= config.max_pixels:
            ink = process_page(Page(to_gray(image)), replace(_DOCUMENT, scale=2)).foreground
        return scanned._replace(mask=layers.bilevel(ink)), ~ink[..., None] * np.uint8(255)
    strokes = layers.strokes_of(ink)
    behind, colors = (
        layers.background(image, strokes, 1 if is_small else 2),
        layers.ink_colors(image, strokes),
    )
    scanned = scanned._replace(
        mask=layers.bilevel(strokes),
        background=layers.as_jpeg(behind, is_ink=False),
        ink=layers.as_jpeg(colors, is_ink=True),
    )
    size = _thumbnail(image).size
    mask = Image.fromarray(strokes).convert("L").resize(size, Image.Resampling.BOX)
    front, back = (
        as_pillow(each).resize(size, Image.Resampling.BILINEAR) for each in (colors, behind)
    )
    return scanned, from_pillow(Image.composite(front, back, mask))


def _text(image: np.ndarray, letter: float, languages: str) -> bytes:
    gray = Image.fromarray(to_gray(image))
    zoom = min(_OCR_LETTER / max(letter, 1), 3, (_LARGEST_OCR / gray.width / gray.height) ** 0.5)
    if zoom > 1.25:
        gray = gray.resize(
            (round(gray.width * zoom), round(gray.height * zoom)), Image.Resampling.BICUBIC
        )
    return read_text(b"P5 %d %d 255\n" % gray.size + gray.tobytes(), languages, 300)


def _thumbnail(image: np.ndarray) -> Image.Image:
    small = as_pillow(image)
    small.thumbnail((_PREVIEW, _PREVIEW), Image.Resampling.BILINEAR)
    return small


def _side_by_side(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    pair = _thumbnail(before), _thumbnail(after)
    size = pair[0].width + pair[1].width + 8, max(each.height for each in pair)
    canvas = Image.new("RGB", size, "gray")
    canvas.paste(pair[0])
    canvas.paste(pair[1], (pair[0].width + 8, 0))
    return np.asarray(canvas)
