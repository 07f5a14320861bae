"""Adaptive minimum error with water flow (Long, Shen and Chen 2012)."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import common
from segtool.methods.definition import method
from segtool.methods.histogram.variance import VARIANCE_FLOOR
from segtool.methods.joint.projection import LONG, ROOT3, search_projection
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

_PUDDLE = 0.3  # of the usual depth: shallower water stands on paper texture and show-through


@method(
    "water-flow",
    LONG,
    Option(
        "gamma",
        float,
        0.7,
        "Power applied to the depth; lower brings out fainter objects.",
        minimum=0.05,
        maximum=5,
    ),
    VARIANCE_FLOOR,
)
def water_flow(picture: Picture, gamma: float, variance_floor: float) -> MethodResult:
    """Adaptive minimum error, for text and small objects.

    Rain fills the valleys of the denoised page. The depth of the water, after gamma, is split
    by min-error3d, and deep water is object. For large objects use blobs or --flatten closing.
    """
    levels = picture.eight_bit
    terrain = kernels.stencil.denoise(picture.as_ink(levels))
    depth, usual_depth = common.light.water_level(picture, terrain)
    _measure_depth(depth, terrain, _PUDDLE * usual_depth, picture.dark)
    del terrain
    picture.diagnostics.show("image", "water depth", image=depth)
    deepest = max(int(depth.max()), 1)
    curve = 255 * np.minimum(np.arange(256) / deepest, 1) ** gamma
    depth = kernels.histogram.look_up((curve + 0.5).astype(np.uint8), depth)
    picture.diagnostics.show("image", "after gamma", image=depth)
    deep, level, counts, scores = search_projection(
        depth, picture, lambda c: kernels.search1d.min_error_scores(c, variance_floor)
    )
    picture.diagnostics.show(
        "histogram", "projected depth", counts=counts, start=0, step=1, cuts=[level], scores=scores
    )
    beyond_puddle = deepest * ((level + 1) / ROOT3 / 255) ** (1 / gamma)
    value = (_PUDDLE * usual_depth + beyond_puddle) * levels.step
    return MethodResult(picture.flip_if_dark(deep), {"depth": float(f"{value:.6g}")})


def _measure_depth(level: np.ndarray, terrain: np.ndarray, puddle: float, dark: bool) -> None:
    """Turn the water `level` into the depth beyond a `puddle`'s, as it would be in full light."""
    light, gray = np.arange(256.0)[:, None] + 8, np.arange(256.0) + 8
    gain = np.quantile(level[::8, ::8] + 8.0, 0.9) / light if dark else np.ones_like(light)
    table = np.clip((light - gray - puddle * np.minimum(1 / gain, 1) ** 0.5) * gain + 0.5, 0, 255)
    kernels.histogram.look_up_pairs(table.astype(np.uint8), level, terrain, out=level)
