"""Real pictures for the networks of `scan`, in folders of KIND/SET/images.

The kinds are upright `pages`, `spreads`, `blanks`, `backgrounds` with no sheet, and `photos`, which
have their sheets' numbers in KIND/SET/labels.
"""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

_NON_COMMERCIAL = ("manga",)  # these are only for measuring
_PHOTO_SIDE = 500  # pixels that are kept of a photo or a background


class Picture(NamedTuple):
    source: str  # its set
    image: np.ndarray  # RGB
    labels: np.ndarray | None = None


def load_scans(folders: Iterable[str], without: Collection[str]) -> dict[str, list[Picture]]:
    """Return the pictures by their kinds, leaving out some sets."""
    found: dict[str, list[Picture]] = {}
    for path in sorted(path for home in folders for path in Path(home).glob("*/*/images/*")):
        kind, source = path.parts[-4:-2]
        if source in (*without, *_NON_COMMERCIAL):
            continue
        image, labels = Image.open(path).convert("RGB"), None
        if kind in ("photos", "backgrounds"):
            image.thumbnail((_PHOTO_SIDE, _PHOTO_SIDE))
        if kind == "photos":
            numbers = Image.open(path.parents[1] / "labels" / f"{path.stem}.png")
            labels = np.array(numbers.resize(image.size, Image.Resampling.NEAREST))
        found.setdefault(kind, []).append(Picture(source, np.asarray(image), labels))
    return found
