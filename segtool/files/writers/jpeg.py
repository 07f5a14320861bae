"""JPEG, for pictures that are only looked at."""

import struct

import numpy as np
import simplejpeg

from segtool.files.signatures import SIGNATURE

_HEADER = 20  # bytes of the start marker and the JFIF segment, which must come first


def encode_jpeg(pixels: np.ndarray, quality: int) -> bytes:
    """Encode RGB pixels, with color at full resolution so that thin lines keep theirs."""
    data = simplejpeg.encode_jpeg(np.ascontiguousarray(pixels), quality, colorsubsampling="444")
    comment = b"\xff\xfe" + struct.pack(">H", len(SIGNATURE) + 2) + SIGNATURE
    return bytes(data[:_HEADER] + comment + data[_HEADER:])
