"""`blobs`: cells, grains and parts.

1. Find the background, and take each pixel's height above it.
2. Cut each object at a share of its own height.
3. Drop objects that are faint, tiny or far less sharp than the rest, and fill shallow holes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.bands import in_chunks
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate, erode, opening, outline
from segtool.kernels.smoothing import RowSource, blur, blurred_rows, enlarge, shrink
from segtool.methods.recipes.ground import Ground, find_ground
from segtool.methods.shared.picture import Outcome, Picture
from segtool.methods.shared.sizes import odd, weighted_quantile


class Tuning(NamedTuple):
    """The constants that were fitted. `python -m benchmarks.constants` checks each of them."""

    background_width: float = 2.1  # object widths: the opening
    root: float = 0.45  # the power of the height on which Otsu finds the rough threshold
    smoothing: float = 0.025  # object widths
    faintest: float = 0.5  # of the rough threshold: nothing lower is object
    soft_cut: float = 0.4  # of an object's height, where outlines are blurred; sharp ones get 1/2
    sharpness: float = 0.55  # of the usual outline's: anything less sharp is haze
    speck: float = 0.05  # square object widths: anything smaller is dropped


TUNING = Tuning()
_ROUGH = 512  # the rough threshold, in the 16-bit image of heights
_SHARP, _BLURRED = 160, 105  # the steepness of a drawn outline, and of a nucleus's
_LEAST_ROUGH = 5  # deviations of the noise
_CELLS_PER_WIDTH = 8


def blobs(picture: Picture, width: float, weight: float, tuning: Tuning = TUNING) -> Outcome:
    levels = picture.levels
    gray = stencil.median(levels.image) if width >= 5 else levels.image
    black, white = levels.tonal_range

    def terrain(values: np.ndarray) -> np.ndarray:
        """Light multiplies what dark objects reflect, so they are measured by its logarithm."""
        if not picture.dark:
            return values
        return -np.log(np.maximum(values - np.float32(black), 0) + np.float32((white - black) / 16))

    ground, cell = _ground(picture, gray, terrain, width, tuning)
    if ground.width * cell < 0.7 * width:  # bright debris made the objects seem larger
        width = ground.width * cell
        ground, cell = _ground(picture, gray, terrain, width, tuning)
    size = min(width, min(gray.shape) / 6)
    height = _heights(gray, terrain, ground, cell, size, weight, tuning)
    del gray
    picture.notes.show(
        "image", "background", image=-ground.surface if picture.dark else ground.surface
    )
    picture.notes.show("image", "height above it", image=height)

    # Each object's own height, without its bright specks, spread a little beyond its outline.
    tops = dilate(opening(height, odd(0.3 * size)), odd(0.5 * size + 2))
    tops = blur(tops, 0.1 * size, np.uint16)
    objects, steepness = _cut(height, tops, 0.5, size, tuning)
    softness = np.clip(
        (_SHARP - _usual(Components(objects), objects, steepness)[1]) / (_SHARP - _BLURRED), 0, 1
    )
    share = 0.5 + softness * (tuning.soft_cut - 0.5) - 0.2 * weight
    if share != 0.5:
        objects, steepness = _cut(height, tops, float(share), size, tuning)
    picture.notes.show("image", "before cleaning", image=lambda: objects != picture.dark)
    del tops
    _clean(objects, height, steepness, size, tuning)
    return Outcome(picture.flip_if_dark(objects), details={"object_width": round(width, 1)})


def _ground(
    picture: Picture,
    gray: np.ndarray,
    terrain: Callable[[np.ndarray], np.ndarray],
    width: float,
    tuning: Tuning,
) -> tuple[Ground, int]:
    cell = max(1 + (gray.size > 1 << 20), round(min(width, min(gray.shape) / 6) / _CELLS_PER_WIDTH))
    valid = None if picture.valid is None else picture.valid[::cell, ::cell].copy()
    coarse = terrain(blur(shrink(gray, cell), 0.5))
    return find_ground(coarse, valid, width / cell, tuning.background_width, tuning.root), cell


def _heights(
    gray: np.ndarray,
    terrain: Callable[[np.ndarray], np.ndarray],
    ground: Ground,
    cell: int,
    size: float,
    weight: float,
    tuning: Tuning,
) -> np.ndarray:
    surface = enlarge(ground.surface, cell, gray.shape)

    def rise(smooth_rows: RowSource, rows: slice) -> np.ndarray:
        smooth = np.empty(surface[rows].shape, np.float32)
        smooth_rows(smooth, rows.start)
        return np.subtract(terrain(smooth), surface[rows], out=smooth)

    def noise_in(smooth_rows: RowSource) -> float:
        """From the pixels below the ground, where no object is."""
        step = max(1, len(gray) // 48)
        sample = np.concatenate(
            [rise(smooth_rows, slice(y, y + 1)) for y in range(0, len(gray), step)]
        )
        return -1.48 * float(np.median(sample[sample <= 0])) if (sample <= 0).any() else 0.0

    sigma = max(tuning.smoothing * size, 0.5)
    smooth_rows = blurred_rows(gray, sigma)
    noise = noise_in(smooth_rows)
    if _LEAST_ROUGH * noise > ground.rough > 0:  # noise falls in step with wider smoothing
        sigma = min(sigma * _LEAST_ROUGH * noise / ground.rough, max(size / 8, sigma))
        smooth_rows = blurred_rows(gray, sigma)
        noise = noise_in(smooth_rows)
    scale = np.float32(_ROUGH * 2**weight / max(ground.rough, _LEAST_ROUGH * noise, 1e-6))
    height = np.empty(gray.shape, np.uint16)

    def measure(rows: slice) -> None:
        height[rows] = np.clip(rise(smooth_rows, rows) * scale, 0, 65535)

    in_chunks(measure, gray.shape)
    return height


def _cut(
    height: np.ndarray, tops: np.ndarray, share: float, size: float, tuning: Tuning
) -> tuple[np.ndarray, np.ndarray]:
    """The objects, and how steeply each pixel's height changes for an object of its kind."""
    objects, steepness = np.empty(height.shape, np.bool_), np.empty(height.shape, np.uint8)
    reach = odd(max(size / 12, 3))

    def cut(rows: slice) -> None:
        top = np.maximum(tops[rows], np.float32(_ROUGH * tuning.faintest / share))
        objects[rows] = height[rows] > np.float32(share) * top
        rise = dilate(height, reach, rows) - erode(height, reach, rows)
        steepness[rows] = np.minimum(rise / top * np.float32(16 * size / (reach - 1)), 255)

    in_chunks(cut, height.shape, 2 * reach)
    return objects, steepness


def _usual(
    parts: Components, objects: np.ndarray, steepness: np.ndarray
) -> tuple[np.ndarray, float]:
    """The mean steepness of each object's outline, and that of a typical outline."""
    rim = outline(objects)
    lengths = parts.sums(rim) + 1e-9
    sharpness = parts.sums(steepness * rim) / lengths
    return sharpness, weighted_quantile(sharpness, lengths, 0.5) if parts.count else 0.0


def _clean(
    objects: np.ndarray, height: np.ndarray, steepness: np.ndarray, size: float, tuning: Tuning
) -> None:
    parts = Components(objects)
    sharpness, usual = _usual(parts, objects, steepness)
    keep = (sharpness >= tuning.sharpness * usual) & (parts.areas() > tuning.speck * size**2)
    parts.paint(~keep | (parts.sums(height > _ROUGH) == 0), objects, False)
    # A nucleolus is dim but stands above the ground; the hole in a washer does not.
    holes = Components(objects, diagonal=False, tone=False)
    areas = holes.areas()
    holes.paint(
        (areas < 0.3 * size**2) & (holes.sums(height > 0.3 * _ROUGH) > 0.8 * areas), objects
    )
