"""Fuzzy c-means with an illumination field, after Ma and Staunton (2007)."""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.fuzzy import fuzzy_pass
from segtool.kernels.morphology import closing
from segtool.kernels.smoothing import blur, enlarge, shrink
from segtool.kernels.window import box_mean
from segtool.methods.shared.picture import Outcome, Picture
from segtool.methods.shared.sizes import odd

_CELLS_ACROSS = 160  # the field is smooth, so it is kept on a coarse grid
_FIELD_SIGMA = 2.0  # cells
_MOST_ITERATIONS, _SETTLED = 50, 1e-3


def fuzzy_c_means(picture: Picture, alpha: float) -> Outcome:
    """A pixel is modeled as the field times its class's center; the paper's center is about 1."""
    f = picture.as_ink(picture.tones)
    g = box_mean(f, 3)
    cell = max(2, max(f.shape) // _CELLS_ACROSS)
    coarse = shrink(g, cell, np.uint8)
    field = blur(closing(coarse, odd(max(coarse.shape) / 4)), _FIELD_SIGMA) + 1
    centers = np.array([min(np.quantile(coarse / field, 0.01), 0.95), 1.0])
    iterations, change = 0, np.inf
    while iterations < _MOST_ITERATIONS and change > _SETTLED:
        weights, moments = np.zeros((2, 2, *field.shape), np.float32)
        fuzzy_pass(f, g, alpha, (centers[0], centers[1]), field, cell, weights, moments)
        before = field * centers.mean()
        centers = (moments * field).sum((1, 2), float) / (
            (weights * field**2).sum((1, 2), float) + 1e-9
        )
        low, high = centers.astype(np.float32)
        fitted = blur(low * moments[0] + high * moments[1], _FIELD_SIGMA)
        field = fitted / (
            blur(low**2 * weights[0] + high**2 * weights[1], _FIELD_SIGMA) + np.float32(1e-9)
        )
        iterations, change = iterations + 1, np.abs(field * centers.mean() - before).mean() / 255
    picture.notes.show("image", "illumination field", image=field)
    limit = enlarge(np.minimum(field * np.float32(centers.mean()), 255), cell, f.shape, np.uint8)

    def label(rows: slice) -> None:
        g[rows] = f[rows] + alpha * g[rows] > (1 + alpha) * limit[rows]

    in_chunks(label, f.shape)
    return Outcome(picture.from_paper(g.view(np.bool_)), details={"iterations": iterations})
