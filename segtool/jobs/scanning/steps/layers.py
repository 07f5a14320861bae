"""Mixed raster content (ITU-T T.44): a sharp mask, the ink's colors, and what lies behind."""

import zlib

import numpy as np
import simplejpeg

from segtool.jobs.scanning.result import Raster
from segtool.jobs.scanning.steps.images import filled, reduced
from segtool.kernels.components import Components
from segtool.kernels.jbig2 import encode_jbig2
from segtool.kernels.morphology import erode
from segtool.kernels.smoothing import shrink

_SOLID = 0.012  # of the longer side: the width of a part that is no stroke
_QUALITY = 60
_INK_FACTOR = 4
LARGEST_JPEG = 65500  # pixels on a side


def strokes_of(ink: np.ndarray) -> np.ndarray:
    """Leave out the parts with a wide, solid place. In the mask they would smear a picture."""
    parts, width = Components(ink), max(round(_SOLID * max(ink.shape) / 2), 3) * 2 + 1
    return parts.paint(parts.counts(erode(ink.view(np.uint8), width) > 0) == 0)


def bilevel(black: np.ndarray) -> Raster:
    return Raster(black.shape[1], black.shape[0], 1, "JBIG2", encode_jbig2(black))


def background(image: np.ndarray, strokes: np.ndarray, factor: int) -> np.ndarray:
    """Return the page without its strokes.

    Their soft rims stay, which costs a tenth more bytes and keeps the tone of an engraving.
    """
    return _average(image, ~strokes, max(factor, -(-max(image.shape) // LARGEST_JPEG)))


def ink_colors(image: np.ndarray, strokes: np.ndarray) -> np.ndarray:
    return _average(image, strokes, _INK_FACTOR)


def _average(image: np.ndarray, chosen: np.ndarray, factor: int) -> np.ndarray:
    sums, weights = reduced(image * chosen[..., None], factor), shrink(chosen, factor)
    gain = np.where(weights > 0, 1 / np.maximum(weights, 1e-6), 0)
    whole = filled(sums * gain[..., None], (weights > 0).astype(np.float32))
    return np.clip(whole + 0.5, 0, 255).astype(np.uint8)


def as_jpeg(image: np.ndarray, quality: int = _QUALITY, is_ink: bool = False) -> Raster:
    height, width, channels = image.shape
    data = simplejpeg.encode_jpeg(
        np.ascontiguousarray(image),
        quality,
        "RGB" if channels == 3 else "GRAY",
        "Gray" if channels == 1 else "444" if is_ink else "420",
    )
    return Raster(width, height, channels, "DCT", data)


def decoded(jpeg: Raster) -> np.ndarray:
    return simplejpeg.decode_jpeg(jpeg.data, "RGB" if jpeg.channels == 3 else "GRAY")


def as_deflate(image: np.ndarray) -> Raster:
    """Code each sample as its difference from the last, which is TIFF's predictor."""
    height, width, channels = image.shape
    steps = np.diff(image, axis=1, prepend=np.uint8(0))
    return Raster(width, height, channels, "Flate", zlib.compress(steps.tobytes()))
