"""Evens out the light on a photographed sheet."""

import numpy as np

from segtool.jobs.scanning.steps.images import by_plane, factor_for, filler, reduced
from segtool.kernels.components import Components
from segtool.kernels.morphology import closing, dilate, erode
from segtool.kernels.smoothing import blur, enlarge

_SIDE = 250  # pixels of the copy on which the light is found
_WHITE = 250
_MAX_TINT = 0.07  # by which bare paper differs from its usual color
_MAX_SLOPE = 0.16  # of its brightness, within three pixels: a shadow's edge is softer than print
_DARKEST_SHADOW = 0.33  # of the brightest paper


def even_light(image: np.ndarray) -> np.ndarray:
    """Divide by the bare paper. Under pictures it is continued, so that they keep their tones."""
    factor = factor_for(image, _SIDE)
    paper = by_plane(lambda plane: closing(plane, 5), reduced(image, factor)) + 1
    light = np.ascontiguousarray(paper.mean(2))
    tints = paper / light[..., None]
    usual = np.median(tints[light >= np.median(light)], 0)
    is_bare = np.abs(tints - usual).max(2) < _MAX_TINT
    is_bare &= dilate(light, 3) - erode(light, 3) < _MAX_SLOPE * light
    is_bare &= light > _DARKEST_SHADOW * np.percentile(light, 95)
    # What print encloses is a picture or a tint, however smooth it is.
    parts = Components(is_bare)
    if not parts.count:
        return image
    areas = parts.areas()
    means = np.bincount(parts.label_image()[is_bare] - 1, light[is_bare]) / areas
    is_bare = parts.paint((means >= 0.85 * means[areas.argmax()]) & (areas >= areas.max() / 8))
    fill = filler(is_bare.astype(np.float32))
    paper = by_plane(lambda plane: blur(fill(plane * is_bare), 1.0), paper)
    gain = by_plane(
        lambda plane: enlarge(plane, factor, image.shape[:2]), _WHITE / np.maximum(paper, 20)
    )
    gain *= image
    gain += 0.5
    return np.minimum(gain, 255, out=gain).astype(np.uint8)
