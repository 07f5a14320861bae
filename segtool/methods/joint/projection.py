"""The 3-D methods of Long, Shen and Chen (2012), which project three grays onto one axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import statistics
from segtool.methods.definition import method
from segtool.methods.histogram.variance import VARIANCE_FLOOR
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.options.config import Config

LONG = "Long, Shen and Chen 2012"
ROOT3 = math.sqrt(3)
Criterion = Callable[["np.ndarray"], "np.ndarray"]


def collect_projections(
    stack: statistics.stacks.StackSummary, planes: Iterable[Picture], _: Config
) -> statistics.stacks.StackSummary:
    """Add up the histograms of the projections of a stack's planes."""
    counts = np.zeros(1 << 16, np.int64)
    for plane in planes:
        projection = kernels.stencil.diagonal_projection(plane.stretched.image)
        counts += kernels.histogram.histogram(projection, plane.valid)
    return stack._replace(counts=counts)


@method("min-error3d", LONG, VARIANCE_FLOOR, collect=collect_projections)
def min_error3d(picture: Picture, variance_floor: float) -> MethodResult:
    """Minimum error on gray, Gaussian and median.

    Of a pixel's gray, 3×3 Gaussian and 3×3 median, the odd one out becomes the mean of the
    others. The projection ⌊(f + g + h)/√3⌋ is then split by minimum error.
    """
    return split_projection(
        picture, lambda counts: kernels.search1d.min_error_scores(counts, variance_floor)
    )


@method("otsu3d", f"as given by {LONG}", collect=collect_projections)
def otsu3d(picture: Picture) -> MethodResult:
    """Otsu on gray, Gaussian and median.

    The projection of min-error3d, split by Otsu's criterion.
    """
    return split_projection(picture, kernels.search1d.otsu_scores)


def split_projection(picture: Picture, criterion: Criterion) -> MethodResult:
    """Threshold the projection of the corrected (gray, Gaussian, median) onto the diagonal."""
    levels = picture.stretched
    mask, level, counts, scores = search_projection(levels.image, picture, criterion)
    value = levels.value(level, terms=ROOT3 if levels.offset else 1)
    picture.diagnostics.show_histogram(
        "projection", levels, statistics.levels.Histogram(counts, 0), [value], scores, ROOT3
    )
    return MethodResult(mask, {"projection": value}, {"criterion": abs(float(scores[level]))})


def search_projection(
    image: np.ndarray, picture: Picture, criterion: Criterion
) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    picture.require_halo(1)
    projection = kernels.stencil.diagonal_projection(image)
    if picture.stack and picture.stack.counts is not None:
        counts = picture.stack.counts
    else:
        counts = picture.pooled_histogram("projection", lambda: projection)
    counts = counts[: int(255 * ROOT3) + 1]
    scores = criterion(counts)
    level = kernels.search1d.best_split(scores)
    if level is None:
        raise NoSplit("too few levels are left after denoising")
    # The mask takes the first half of the projection's own memory, in order from the top.
    mask = projection.reshape(-1).view(np.bool_)[: projection.size].reshape(projection.shape)
    for top in range(0, len(mask), 64):
        mask[top : top + 64] = projection[top : top + 64] > level
    return mask, level, counts, scores
