"""The ways in which one sample may reach segtool."""

import io
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from PIL import Image


class Change(NamedTuple):
    turns: int = 0
    zoom: float = 1
    quality: int | None = None  # of a JPEG


CHANGES = st.builds(
    Change,
    st.integers(0, 3),
    st.sampled_from([1, 0.75, 1.3, 2]),
    st.sampled_from([75, None, 60, 90]),
)


def changed(image, change):
    if image.dtype != np.uint8:
        image = (image / image.max() * 255).astype(np.uint8)
    picture = Image.fromarray(np.rot90(image, change.turns))
    picture = picture.resize([round(side * change.zoom) for side in picture.size], Image.BICUBIC)
    if change.quality:
        picture.save(file := io.BytesIO(), "JPEG", quality=change.quality)
        picture = Image.open(file)
    return np.asarray(picture)
