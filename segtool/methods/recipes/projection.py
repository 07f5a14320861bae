"""The 3-D methods of Long, Shen and Chen (2012), and the water-flow method that ends in one."""

import math
from collections.abc import Callable

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.histogram import histogram, look_up, look_up_pairs
from segtool.kernels.search1d import best_split, min_error_scores
from segtool.methods.shared.flatten import water_level
from segtool.methods.shared.levels import Histogram
from segtool.methods.shared.picture import NoSplit, Outcome, Picture

_ROOT3 = math.sqrt(3)
_PUDDLE = 0.3  # of the usual depth: shallower water stands on paper texture and show-through
Criterion = Callable[[np.ndarray], np.ndarray]


def _search(
    image: np.ndarray, valid: np.ndarray | None, criterion: Criterion
) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    projection = stencil.diagonal_projection(image)
    counts = histogram(projection, valid)[: int(255 * _ROOT3) + 1]
    scores = criterion(counts)
    level = best_split(scores)
    if level is None:
        raise NoSplit("too few levels are left after denoising")
    # The mask takes the first half of the projection's own memory, in order from the top.
    mask = projection.reshape(-1).view(np.bool_)[: projection.size].reshape(projection.shape)
    for top in range(0, len(mask), 64):
        mask[top : top + 64] = projection[top : top + 64] > level
    return mask, level, counts, scores


def split_projection(picture: Picture, criterion: Criterion) -> Outcome:
    """Threshold the projection of the corrected (gray, Gaussian, median) onto the diagonal."""
    levels = picture.stretched
    mask, level, counts, scores = _search(levels.image, picture.valid, criterion)
    value = levels.value(level, terms=_ROOT3 if levels.offset else 1)
    picture.show_histogram("projection", levels, Histogram(counts, 0), [value], scores, _ROOT3)
    return Outcome(mask, {"projection": value}, {"criterion": abs(float(scores[level]))})


def _measure_depth(level: np.ndarray, terrain: np.ndarray, puddle: float, dark: bool) -> None:
    """Turn the water `level` into the depth beyond a `puddle`'s, as it would be in full light."""
    light, ground = np.arange(256.0)[:, None] + 8, np.arange(256.0) + 8
    gain = np.quantile(level[::8, ::8] + 8.0, 0.9) / light if dark else np.ones_like(light)
    table = np.clip((light - ground - puddle * np.minimum(1 / gain, 1) ** 0.5) * gain + 0.5, 0, 255)
    look_up_pairs(table.astype(np.uint8), level, terrain, out=level)


def water_flow(picture: Picture, gamma: float, variance_floor: float) -> Outcome:
    levels = picture.tones
    terrain = stencil.denoise(picture.as_ink(levels))
    depth, usual_depth = water_level(picture, terrain)
    _measure_depth(depth, terrain, _PUDDLE * usual_depth, picture.dark)
    del terrain
    picture.notes.show("image", "water depth", image=depth)
    deepest = max(int(depth.max()), 1)
    curve = 255 * np.minimum(np.arange(256) / deepest, 1) ** gamma
    depth = look_up((curve + 0.5).astype(np.uint8), depth)
    picture.notes.show("image", "after gamma", image=depth)
    deep, level, counts, scores = _search(
        depth, picture.valid, lambda c: min_error_scores(c, variance_floor)
    )
    picture.notes.show(
        "histogram", "projected depth", counts=counts, start=0, step=1, cuts=[level], scores=scores
    )
    beyond_puddle = deepest * ((level + 1) / _ROOT3 / 255) ** (1 / gamma)
    value = (_PUDDLE * usual_depth + beyond_puddle) * levels.step
    return Outcome(picture.flip_if_dark(deep), {"depth": float(f"{value:.6g}")})
