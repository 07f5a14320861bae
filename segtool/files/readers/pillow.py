"""What the readers that use Pillow share."""

from typing import Any

import numpy as np
from PIL import Image

from segtool.files.frame import ReadOptions

ORIENTATION = 0x0112


def gray_of(image: Image.Image, reading: ReadOptions) -> np.ndarray:
    if image.mode not in ("L", "RGB"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return reading.gray(np.array(image))


def exif_tags(data: bytes | None) -> dict[int, Any]:
    """Return the main EXIF tags. A damaged block counts as none, as it does in a viewer."""
    exif = Image.Exif()
    try:
        exif.load(data or b"")
        return dict(exif)
    except Exception:
        return {}
