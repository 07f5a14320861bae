"""`blobs`: bring the objects to a known size, run the network, and check its mask."""

import numpy as np

from segtool.kernels.blocks import BlockStats
from segtool.kernels.components import Components
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic import checks, emptiness, networks, sizing
from segtool.methods.automatic.flat_regions import unify_flat_regions
from segtool.methods.automatic.inputs import Contrast, object_inputs
from segtool.methods.automatic.plain_split import follow_plain_split
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult

_WIDEST_OBJECT, _LEAST_SIDE = 24.0, 300  # pixels
_LEAST_DOUBT = 0.1
_FAR_SIDE, _LARGE = 500, 14  # pixels of the smaller copy: its side, and that of a large object
_LARGEST_MET = 1100  # pixels on a side, in training
_WHOLE = 0.85  # the share of an object that counts as all of it


def bright_view(picture: Picture) -> tuple[np.ndarray, BlockStats]:
    """The picture as bright objects, at its own depth."""
    image = picture.levels.image
    if picture.dark:
        return ~image, picture.blocks.inverted(np.iinfo(image.dtype).max)
    return image, picture.blocks


def find_objects(picture: Picture, weight: float, doubt: float) -> MethodResult:
    image, blocks = bright_view(picture)
    factor = 1
    if min(image.shape) >= 2 * _LEAST_SIDE:
        features = sizing.dark_features(picture.as_ink(picture.levels))
        factor = sizing.downscale_factor(features, _WIDEST_OBJECT, image.shape, _LEAST_SIDE)
    fixed = Contrast(*picture.stack.contrast) if picture.stack and picture.stack.contrast else None
    inputs = object_inputs(sizing.downscale(image, factor), blocks if factor == 1 else None, fixed)
    logits = networks.predict_logits("objects", inputs)
    if (doubt := 0 if fixed else doubt) > _LEAST_DOUBT:
        # Either tone may be the objects', so the other's background has its say.
        other = networks.predict_logits("objects", object_inputs(~inputs.image))
        for row, others in zip(logits, other, strict=True):
            row[:] = (1 - doubt) * row - doubt * others
        del other
    picture.diagnostics.show("image", "background", image=inputs.maps[0])
    picture.diagnostics.show(
        "image", "odds of an object", image=lambda: np.tanh(logits / (4 * FIXED_POINT_ONE))
    )
    found = sizing.logits_to_mask(logits, weight, factor, image.shape)
    if doubt <= _LEAST_DOUBT:
        _add_large_objects(image, found, factor, fixed, weight)
    emptiness.drop_noise(picture, found, inputs.contrast.gap)
    unify_flat_regions(blocks, found, inputs.contrast.gap)
    follow_plain_split(picture.as_ink(picture.eight_bit), found, weight)
    if weight >= 0:  # whoever asks for less has chosen to lose some objects
        checks.restore_objects(picture, image, blocks, found, inputs.contrast)
        emptiness.mark_texture(picture, found)
    return emptiness.finalize(picture, found, object_width=round(_mean_width(found), 1))


def _add_large_objects(
    image: np.ndarray, found: np.ndarray, factor: int, fixed: Contrast | None, weight: float
) -> None:
    """In place. In a large picture, a body with a grainy inside shows only from farther away."""
    coarse = min(int(image.size**0.5) // _FAR_SIDE, min(image.shape) // _LEAST_SIDE)
    if coarse < 2 * factor or image.size <= _LARGEST_MET**2:
        return
    logits = networks.predict_logits(
        "objects", object_inputs(sizing.downscale(image, coarse), None, fixed)
    )
    parts = Components(sizing.logits_to_mask(logits, weight, coarse, image.shape))
    areas = parts.areas()
    parts.paint((areas > (_LARGE * coarse) ** 2) & (parts.sums(found) < _WHOLE * areas), found)


def _mean_width(found: np.ndarray) -> float:
    """The diameter, if they are discs: a disc's mean chord is π/4 of it."""
    rows = found[:: 1 + (found.size >> 20)]
    chords = np.count_nonzero(rows[:, 1:] > rows[:, :-1]) + np.count_nonzero(rows[:, 0])
    return float(4 / np.pi * np.count_nonzero(rows) / max(int(chords), 1))
