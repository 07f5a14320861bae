"""Removes uneven light: estimates the background, and takes it out of the page."""

import math
from dataclasses import replace

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.bands import in_chunks
from segtool.kernels.morphology import closing, opening
from segtool.kernels.smoothing import enlarge, shrink
from segtool.kernels.water import MARGIN, rain
from segtool.kernels.window import WIDEST, box_mean
from segtool.methods.picture import Picture
from segtool.methods.statistics.strokes import measure_strokes, odd, sample_lines

# Rain falls on a copy in which strokes are this many pixels wide, so one set of limits fits all.
_RAIN_STROKE = 2.5
_REACH = 6  # pixels of that copy
_DROPS_PER_DEPTH = 10
_ROUNDS = 30
_NOISE_SEEDS = 0.75  # of the pixels: on pages, well under half are steep
_FEW_SEEDS = 1 << 20  # rain on this many takes too little time to matter


def flatten(picture: Picture, how: str, size: int | None) -> Picture:
    """Return the page under even light, in its own units."""
    if how == "water-flow":
        levels = picture.eight_bit
        background, _ = water_level(picture, stencil.denoise(picture.as_ink(levels)))
        background = background if picture.dark else ~background
    else:
        levels = picture.levels
        size = size or odd(max(min(picture.pixels.shape) / 4, 15))
        picture.diagnostics.details["flatten_size"] = size
        # Smoothed first, or the closing would follow the peaks of the noise.
        smooth = box_mean(stencil.median(levels.image), 5)
        background = (closing if picture.dark else opening)(smooth, min(size, WIDEST))
        picture.diagnostics.show("image", "background", image=background)
    flat = np.empty_like(picture.pixels, np.float32 if levels.rounded else None)
    black = levels.tonal_range[0]
    brightest, darkest = float(background.max()), float(background.min())

    def even_out(rows: slice) -> None:
        gray, light = levels.image[rows].astype(np.float64), background[rows].astype(np.float64)
        if picture.dark:  # light multiplies what dark objects reflect, but glow adds to bright ones
            even = (
                black
                + (gray - black + 1) * (brightest - black + 1) / np.maximum(light - black + 1, 1)
                - 1
            )
        else:
            even = gray - light + darkest
        even = np.clip(
            even, darkest if not picture.dark else 0, brightest if picture.dark else None
        )
        flat[rows] = levels.offset + levels.step * np.floor(even + 0.5)

    in_chunks(even_out, flat.shape)
    picture.diagnostics.show("image", "flattened", image=flat)
    return replace(picture, pixels=flat, quantity="flattened")


def water_level(picture: Picture, terrain: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the surface after rain on a denoised 8-bit `terrain`, and its valleys' usual depth."""
    strokes = measure_strokes(sample_lines(terrain))
    factor = max(1, round(strokes.width / _RAIN_STROKE))
    small, seeds = _steep_places(terrain, factor, strokes.depth)
    # Where nearly everything is steep, the features that were measured are noise and not strokes.
    while seeds.size > max(_NOISE_SEEDS * small.size, _FEW_SEEDS):
        small, seeds = _steep_places(terrain, factor := 2 * factor, strokes.depth)
    surface = np.pad(
        small.astype(np.int16, order="C"), MARGIN, constant_values=np.iinfo(np.int16).max
    )
    drop = max(1, round(strokes.depth / _DROPS_PER_DEPTH))
    count = seeds.size
    rounds = rain(surface, seeds, drop, _REACH, _ROUNDS)
    water = np.minimum(surface[MARGIN:-MARGIN, MARGIN:-MARGIN], 255).astype(np.uint8)
    water = closing(water, 2 * MARGIN + 1)  # whole drops leave the surface bumpy; water lies flat
    level = enlarge(water, factor, terrain.shape, np.uint8)
    picture.diagnostics.details.update(
        stroke_width=round(strokes.width, 1), seeds=count, rounds=rounds
    )
    picture.diagnostics.show("image", "background", image=lambda: level if picture.dark else ~level)
    return level, strokes.depth


def _steep_places(terrain: np.ndarray, factor: int, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the reduced terrain, and where rain falls on it, as indices inside its margin."""
    small = shrink(terrain, factor, np.uint8)
    slope = stencil.sobel(small)
    steep = 10 * math.log(max(float(slope.mean()), 1.1))  # Long et al. 2012, eq. 13
    return small, np.flatnonzero(np.pad(slope > min(steep, depth / 4), MARGIN))
