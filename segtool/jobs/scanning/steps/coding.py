"""Codes a page as coarsely as keeps it legible: as a mask, in layers, or as one image."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from segtool.core.source import Page
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.result import Raster, Rasters
from segtool.jobs.scanning.steps import layers
from segtool.jobs.scanning.steps.contents import needs_layers
from segtool.jobs.scanning.steps.images import from_pillow
from segtool.jobs.scanning.steps.legibility import Detail
from segtool.jobs.scanning.steps.orientation import letter_size
from segtool.kernels.color import to_gray
from segtool.kernels.components import Components
from segtool.methods.diagnostics import Diagnostics
from segtool.pipeline.page import process_page
from segtool.settings.configure import configure

LEGIBLE = 0.8
_MARGIN = 0.025  # for viewers, which each enlarge a layer in their own way
_SMALL_LETTER = 8  # pixels: smaller letters need a background at full size, or a finer mask
_QUALITIES = 40, 60, 80, 95  # of a whole image, in turn
_LOSSES = ("left-out", "uncertain", "show-through")  # warnings of the mask that call for layers
_DOCUMENT = configure("document", {"objects": "dark"})


class Coded(NamedTuple):
    rasters: Rasters
    drawn: np.ndarray  # as a viewer shows it
    ink: np.ndarray
    letter: float  # the usual size of its letters
    legibility: float = 1


def code_page(
    image: np.ndarray, is_bilevel: bool, config: ScanConfig, diagnostics: Diagnostics
) -> Coded:
    gray, is_doubtful = to_gray(image), False
    if is_bilevel:
        ink = gray < 128
    else:
        result = process_page(Page(gray), _DOCUMENT)
        ink, is_doubtful = result.foreground, any(w["code"] in _LOSSES for w in result.warnings)
    letter = letter_size(Components(ink))
    if is_bilevel and config.color != "always":
        return Coded(*_as_mask(ink, ink.shape), ink, letter)
    if config.quality == "lossless" and config.color != "never":
        return Coded(Rasters(background=layers.as_deflate(image)), image, ink, letter)
    is_rich = config.color == "always" or is_doubtful or needs_layers(image, ink)
    if config.color == "never" and is_rich:
        message = "it has pictures, color or pale marks, which black and white may lose"
        diagnostics.warn("not-kept", f"{message}; leave out --color never to keep them")
    detail, best = Detail(gray), None
    for rasters, drawn in _codings(image, ink, 0 < letter < _SMALL_LETTER, is_rich, config):
        legibility = detail.legibility(to_gray(drawn))
        if best is None or legibility > best.legibility:
            best = Coded(rasters, drawn, ink, letter, legibility)
        # A mask at the page's own size is drawn alike everywhere.
        if legibility >= LEGIBLE + _MARGIN * bool(rasters.background) or config.quality == "small":
            break
    assert best
    if best.legibility < LEGIBLE:
        advice = "leave out --color never" if config.color == "never" else "use --quality normal"
        message = f"its small print may be hard to read (legibility {best.legibility:.2f})"
        diagnostics.warn("legibility", f"{message}; {advice}")
    return best


def roughly_coded(image: np.ndarray) -> Coded:
    """A blank page is left out in the end, and needs no mask."""
    whole = next(_whole_images(image))
    return Coded(Rasters(background=whole), image, np.zeros(image.shape[:2], np.bool_), 0)


def _codings(
    image: np.ndarray, ink: np.ndarray, is_small: bool, is_rich: bool, config: ScanConfig
) -> Iterator[tuple[Rasters, np.ndarray]]:
    """Yield ever finer codings, each with its drawing."""
    if config.color == "never" or not is_rich:
        if not is_small or 4 * ink.size > config.max_pixels:
            yield _as_mask(ink, ink.shape)
        if 4 * ink.size <= config.max_pixels:
            larger = process_page(Page(to_gray(image)), replace(_DOCUMENT, scale=2))
            yield _as_mask(larger.foreground, ink.shape)
    if config.color == "never":
        return
    layered, least = layers.Layered(image, ink), 0
    if not is_small:
        yield (coarse := layered.rasters(2)), layered.drawn(coarse)
        least = _size(coarse)  # finer layers are no smaller
    finer = cache(lambda: layered.rasters(1))
    is_due = True
    for whole in _whole_images(image):
        is_jpeg, size = whole.coding == "DCT", len(whole.data)
        # Whichever is smaller is tried first.
        if is_due and is_jpeg and least < size and _size(finer()) < size:
            is_due = False
            yield finer(), layered.drawn(finer())
        yield Rasters(background=whole), layers.decoded(whole) if is_jpeg else image


def _whole_images(image: np.ndarray) -> Iterator[Raster]:
    """Yield ever finer codings as one image, of which the last loses nothing."""
    if max(image.shape) <= layers.LARGEST_JPEG:
        yield from (layers.as_jpeg(image, quality) for quality in _QUALITIES)
    yield layers.as_deflate(image)


def _size(rasters: Rasters) -> int:
    return sum(len(each.data) for each in rasters if each)


def _as_mask(ink: np.ndarray, shape: tuple[int, ...]) -> tuple[Rasters, np.ndarray]:
    drawn = Image.fromarray(~ink * np.uint8(255)).reduce(len(ink) // shape[0])
    return Rasters(layers.bilevel(ink)), from_pillow(drawn)
