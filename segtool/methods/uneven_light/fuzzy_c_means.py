"""Fuzzy c-means with an illumination field, after Ma and Staunton (2007)."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

_CELLS_ACROSS = 160  # the field is smooth, so it is kept on a coarse grid
_FIELD_SIGMA = 2.0  # cells
_MOST_ITERATIONS = 50
_SETTLED = 1e-3


@method(
    "fuzzy-c-means",
    "after Ma and Staunton 2007",
    Option("alpha", float, 0.5, "Weight of the neighborhood mean.", minimum=0, maximum=100),
    local=True,
)
def fuzzy_c_means(picture: Picture, alpha: float) -> MethodResult:
    """Two fuzzy clusters under a smooth field of light.

    The memberships, the two centers and the field are estimated in turn until they settle.
    """
    # A pixel is modeled as the field times its class's center; the paper's center is about 1.
    f = picture.as_ink(picture.eight_bit)
    g = kernels.window.box_mean(f, 3)
    cell = max(2, max(f.shape) // _CELLS_ACROSS)
    coarse = kernels.smoothing.shrink(g, cell, np.uint8)
    field = (
        kernels.smoothing.blur(
            kernels.morphology.closing(coarse, statistics.strokes.odd(max(coarse.shape) / 4)),
            _FIELD_SIGMA,
        )
        + 1
    )
    centers = np.array([min(np.quantile(coarse / field, 0.01), 0.95), 1.0])
    iterations, change = 0, np.inf
    while iterations < _MOST_ITERATIONS and change > _SETTLED:
        weights, moments = np.zeros((2, 2, *field.shape), np.float32)
        kernels.fuzzy.fuzzy_pass(
            f, g, alpha, (centers[0], centers[1]), field, cell, weights, moments
        )
        before = field * centers.mean()
        centers = (moments * field).sum((1, 2), float) / (
            (weights * field**2).sum((1, 2), float) + 1e-9
        )
        low, high = centers.astype(np.float32)
        fitted = kernels.smoothing.blur(low * moments[0] + high * moments[1], _FIELD_SIGMA)
        field = fitted / (
            kernels.smoothing.blur(low**2 * weights[0] + high**2 * weights[1], _FIELD_SIGMA)
            + np.float32(1e-9)
        )
        iterations, change = iterations + 1, np.abs(field * centers.mean() - before).mean() / 255
    picture.diagnostics.show("image", "illumination field", image=field)
    limit = kernels.smoothing.enlarge(
        np.minimum(field * np.float32(centers.mean()), 255), cell, f.shape, np.uint8
    )

    def label(rows: slice) -> None:
        g[rows] = f[rows] + alpha * g[rows] > (1 + alpha) * limit[rows]

    kernels.bands.in_chunks(label, f.shape)
    return MethodResult(
        picture.from_background(g.view(np.bool_)), details={"iterations": iterations}
    )
