"""Mixed raster content (ITU-T T.44): a sharp mask, the ink's colors, and what lies behind."""

import zlib

import numpy as np
import simplejpeg

from segtool.jobs.scanning.result import Raster, Rasters
from segtool.jobs.scanning.steps.images import by_plane, filler
from segtool.kernels.components import Components
from segtool.kernels.jbig2 import encode_jbig2
from segtool.kernels.morphology import erode
from segtool.kernels.smoothing import shrink, stretch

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


class Layered:
    """A page in layers. Its mask and its ink's colors serve a background of any size."""

    def __init__(self, image: np.ndarray, ink: np.ndarray) -> None:
        self._image, self._strokes = image, strokes_of(ink)
        self._mask = bilevel(self._strokes)
        self._ink = as_jpeg(_average(image, self._strokes, _INK_FACTOR), is_ink=True)

    def rasters(self, factor: int) -> Rasters:
        """Return the layers, with a background that is reduced by `factor`.

        The strokes' soft rims stay in it, which costs a tenth more bytes and keeps the tone of an
        engraving.
        """
        factor = max(factor, -(-max(self._image.shape) // LARGEST_JPEG))
        return Rasters(
            self._mask, as_jpeg(_average(self._image, ~self._strokes, factor)), self._ink
        )

    def drawn(self, rasters: Rasters) -> np.ndarray:
        """Return the layers as a viewer shows them."""
        assert rasters.background
        ink, behind = (
            by_plane(lambda plane: stretch(plane, self._strokes.shape), decoded(each))
            for each in (self._ink, rasters.background)
        )
        for channel in range(ink.shape[2]):
            np.copyto(behind[..., channel], ink[..., channel], where=self._strokes)
        return behind


def _average(image: np.ndarray, chosen: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of the `chosen` pixels in blocks, continued into the blocks without any."""
    weights = shrink(chosen, factor)
    gain, fill = 1 / np.maximum(weights, 1e-6), filler((weights > 0).astype(np.float32))

    def average(plane: np.ndarray) -> np.ndarray:
        means = shrink(plane * chosen, factor)
        means *= gain
        means = fill(means)
        means += 0.5
        return means.clip(0, 255, out=means).astype(np.uint8)

    return by_plane(average, image)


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
