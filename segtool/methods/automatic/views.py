"""An image as each network is given it: in its polarity, and at a size that it knows."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BlockStats, block_stats
from segtool.methods.automatic import sizing
from segtool.methods.automatic.context import Context
from segtool.methods.automatic.inputs import (
    LARGEST_IMAGE,
    Contrast,
    Inputs,
    object_inputs,
    page_inputs,
)
from segtool.methods.picture import Picture
from segtool.methods.statistics.strokes import Strokes

_WIDEST_STROKE = 4.5  # pixels: strokes are brought under twice this
_WIDEST_OBJECT = 24.0  # pixels: objects are brought under twice this
_SMALLEST_PAGE = 100  # pixels: no side of a page is made shorter
_SMALLEST_SIDE = 300  # pixels: no side of an image of objects is made shorter
BrightView = tuple[np.ndarray, BlockStats]


class View(NamedTuple):
    inputs: Inputs
    factor: int  # by which the image was downscaled
    blocks: BlockStats  # of the downscaled image


def dark_levels(picture: Picture) -> tuple[np.ndarray, BlockStats]:
    """Return the page as dark ink in 8 bits, with its block statistics."""
    gray = picture.as_ink(picture.eight_bit)
    if picture.levels.image.itemsize > 1:
        return gray, block_stats(gray)
    return gray, picture.blocks if picture.dark else picture.blocks.inverted(255)


def bright_levels(picture: Picture) -> BrightView:
    """Return the image as bright objects at its own depth, with its block statistics."""
    image = picture.levels.image
    if picture.dark:
        return ~image, picture.blocks.inverted(np.iinfo(image.dtype).max)
    return image, picture.blocks


def context_of(picture: Picture) -> Context | None:
    """Return what a field takes from its whole image, once that is known."""
    return picture.tile.fit.pooled.get("context") if picture.tile else None


def measure_ink(picture: Picture) -> Strokes:
    return sizing.dark_features(picture.as_ink(picture.eight_bit))


def page_factor(picture: Picture, strokes: Strokes) -> int:
    if context := context_of(picture):
        return context.factor
    largest = min(picture.pixels.shape) // _SMALLEST_PAGE
    factor = sizing.downscale_factor(strokes, _WIDEST_STROKE, largest)
    if factor == 1 and picture.scale < 2 and largest >= 2:
        return 1 + sizing.is_oversampled(picture.as_ink(picture.eight_bit), strokes)
    return factor


def object_factor(picture: Picture) -> int:
    if context := context_of(picture):
        return context.factor
    if (largest := min(picture.pixels.shape) // _SMALLEST_SIDE) < 2:
        return 1
    features = sizing.dark_features(picture.as_ink(picture.levels))
    return sizing.downscale_factor(features, _WIDEST_OBJECT, largest)


def downscaled(network: str, picture: Picture, factor: int) -> tuple[np.ndarray, BlockStats]:
    image, blocks = dark_levels(picture) if network == "pages" else bright_levels(picture)
    if factor == 1:
        return image, blocks
    return (small := sizing.downscale(image, factor)), block_stats(small)


def view_for(network: str, picture: Picture, factor: int, is_built_in: bool = False) -> View:
    """Return the inputs of the "pages" or the "objects" network."""
    image, blocks = downscaled(network, picture, factor)
    if context := context_of(picture):
        return View(context.inputs_for(picture, image, blocks), factor, blocks)
    fixed = Contrast(*picture.stack.contrast) if picture.stack and picture.stack.contrast else None
    if network == "pages":
        return View(page_inputs(image, blocks, fixed), factor, blocks)
    # A user's model may have learned from images of any size.
    area = min(image.size, LARGEST_IMAGE) if is_built_in else None
    return View(object_inputs(image, blocks, fixed, area), factor, blocks)
