"""Finds what is in a Petri dish and is no colony: marker ink, scratches and reflections."""

from typing import NamedTuple

import numpy as np

from segtool.core.source import white_of
from segtool.kernels.distance import distance_transform
from segtool.kernels.morphology import dilate
from segtool.kernels.regions import border_of
from segtool.kernels.smoothing import blur
from segtool.pipeline.measuring import extremes

_STROKE = 3.0  # times the area of its widest inscribed disc
_OUTSHINES = 2.5  # times the typical colony's contrast
_GLARE = 0.96  # of white
_BACKGROUND = 20.0  # pixels, over which the agar's tone is taken
_HALO = 9  # pixels: the width of the window by which marks are widened


class Marks(NamedTuple):
    objects: np.ndarray  # for each label, whether it is a mark
    pixels: np.ndarray  # those, and all glare, with a margin
    agar: np.ndarray  # the image as it would be without any object


def find_dish_artifacts(
    gray: np.ndarray, labels: np.ndarray, valid: np.ndarray, dark: bool | None
) -> Marks:
    inside, count = labels > 0, int(labels.max())
    is_bare = valid & ~inside
    agar = blur(np.where(is_bare, gray, 0).astype(np.float32), _BACKGROUND)
    agar /= np.maximum(blur(is_bare.astype(np.float32), _BACKGROUND), 1e-6)
    if not count:
        return Marks(np.zeros(0, np.bool_), inside, agar)
    heights = np.abs(agar - gray) if dark is None else (agar - gray) * (1 if dark else -1)
    owners = labels[inside] - 1
    radii = extremes(owners, distance_transform(inside)[inside], count)[1]
    # A colony that the rim cuts is narrow too.
    is_cut = np.bincount(owners, border_of(labels.shape, valid)[inside], count) > 0
    is_stroke = np.bincount(owners) > _STROKE * (1 + is_cut) * np.pi * radii**2
    lows, peaks = extremes(owners, heights[inside], count)
    typical = np.median(peaks if is_stroke.all() else peaks[~is_stroke])
    is_ink = is_stroke & (peaks > _OUTSHINES * typical)
    # A strong dot is ink only beside strokes as strong. Otherwise it is another kind of colony.
    ink = max(0.7 * np.median(peaks[is_ink]), _OUTSHINES * typical) if is_ink.any() else np.inf
    is_glare = valid & (heights < -2 * typical)
    is_mark = is_stroke | (peaks > ink) | (lows < -2 * typical)
    if dark is None and np.median((agar - gray)[inside]) > 0:  # a reflection is as white as can be
        tones = np.bincount(owners, gray[inside]) / np.bincount(owners)
        is_mark |= tones > _GLARE * white_of(gray.dtype) if gray.dtype.kind == "u" else False
    pixels = dilate((np.append(False, is_mark)[labels] | is_glare).view(np.uint8), _HALO) > 0
    return Marks(is_mark, pixels, agar)
