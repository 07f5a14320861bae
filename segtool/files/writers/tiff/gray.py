"""The tags of a gray TIFF plane, which ImageJ stacks and OME-TIFF share."""

import numpy as np
from imagecodecs import deflate_encode

from segtool.files import fax
from segtool.files.writers.tiff.chain import TiffChain
from segtool.pipeline.tiles.lazy_images import LazyImage

_DEFLATE = 8


def plane_tags(
    mask_shape: tuple[int, ...], start: int, length: int, compression: int, bits: int = 8
) -> fax.Tags:
    gray = {258: (fax.SHORT, 1, bits), 262: (fax.SHORT, 1, 1)}
    return fax.strip_tags(mask_shape[1], mask_shape[0], start, length, compression) | gray


def compressed_plane(chain: TiffChain, pixels: np.ndarray) -> fax.Tags:
    """Append a mask or a plane of labels to the file, and return its tags."""
    strips = LazyImage.of(pixels).encoded_bands(_deflated)
    return plane_tags(pixels.shape, 0, 0, _DEFLATE, 8 * pixels.dtype.itemsize) | chain.put_strips(
        strips
    )


def _deflated(pixels: np.ndarray) -> bytes:
    values = pixels * np.uint8(255) if pixels.dtype == np.bool_ else pixels
    return bytes(
        deflate_encode(np.ascontiguousarray(values, values.dtype.newbyteorder("<")), level=1)
    )


def description_tag(chain: TiffChain, text: str) -> fax.Tags:
    """Bio-Formats takes a file for plain TIFF if its XML has a character such as µ as `&#181;`."""
    data = text.encode(errors="replace") + b"\0"
    return {270: (fax.TEXT, len(data), chain.put(data))}
