"""The measures of the document binarization contests, and the usual ones of segmentation."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from segtool.errors import UsageError
from segtool.scoring.skeleton import skeleton


@dataclass(frozen=True)
class Scores:
    """`precision`, `recall` and both F-measures are percentages, as the contests give them."""

    me: float  # misclassification error: the share of pixels labeled wrongly
    precision: float
    recall: float
    f_measure: float
    iou: float
    psnr: float  # in dB; infinite for a perfect mask
    drd: float  # distance-reciprocal distortion
    nrm: float  # negative rate metric
    mcc: float  # Matthews correlation coefficient
    pseudo_f_measure: float  # with recall taken on the skeleton of the truth

    def as_json(self) -> dict[str, float | None]:
        return {
            name: value if math.isfinite(value) else None for name, value in asdict(self).items()
        }


def evaluate(mask: ArrayLike, truth: ArrayLike, objects: str = "dark") -> Scores:
    """Score `mask` against `truth`. In both, nonzero is white; `objects` is the class scored.

    A ratio of nothing to nothing is perfect if the two agree, and otherwise 0.

    >>> evaluate([[0, 0, 1, 1]], [[0, 1, 1, 1]]).precision
    50.0
    """
    if objects not in ("dark", "bright"):
        raise UsageError(f"objects must be dark or bright, not {objects!r}")
    found, real = ((np.asarray(array) != 0) == (objects == "bright") for array in (mask, truth))
    if found.shape != real.shape or found.ndim != 2 or not found.size:
        sizes = ["×".join(map(str, array.shape[::-1])) for array in (found, real)]
        raise UsageError(
            f"the mask is {sizes[0]} and the truth is {sizes[1]}: give two images of one size",
            "size-mismatch",
        )
    hits = int(np.count_nonzero(found & real))
    extra, missed = int(np.count_nonzero(found)) - hits, int(np.count_nonzero(real)) - hits
    wrong = extra + missed
    clear = found.size - hits - wrong

    def ratio(part: float, total: float) -> float:
        return part / total if total else float(not wrong)

    margins = (hits + extra) * (hits + missed) * (clear + extra) * (clear + missed)
    lines = skeleton(real)
    precision = ratio(hits, hits + extra)
    recalled = ratio(int(np.count_nonzero(found & lines)), int(np.count_nonzero(lines)))
    return Scores(
        me=wrong / found.size,
        precision=100 * precision,
        recall=100 * ratio(hits, hits + missed),
        f_measure=100 * ratio(2 * hits, 2 * hits + wrong),
        iou=ratio(hits, hits + wrong),
        psnr=10 * math.log10(found.size / wrong) if wrong else math.inf,
        drd=_distortion(found, real) / max(_mixed_blocks(real), 1),
        nrm=(missed / max(hits + missed, 1) + extra / max(clear + extra, 1)) / 2,
        mcc=ratio(hits * clear - extra * missed, math.sqrt(margins)),
        pseudo_f_measure=100 * ratio(2 * precision * recalled, precision + recalled),
    )


def mean_scores(scores: Sequence[Scores]) -> Scores:
    """Perfect masks are left out of the mean PSNR, which one of them would make infinite."""
    columns = zip(*(asdict(item).values() for item in scores), strict=True)
    finite = ([value for value in column if math.isfinite(value)] for column in columns)
    return Scores(*(sum(values) / len(values) if values else math.inf for values in finite))


def _distortion(found: np.ndarray, real: np.ndarray) -> float:
    """A wrong pixel costs the unlike truth near it, by 1/distance."""
    height, width = real.shape
    wrong = found != real
    padded = np.pad(real.view(np.uint8), 2, constant_values=2)  # beyond the page nothing differs
    weights = {
        (y, x): 1 / math.hypot(y - 2, x - 2) for y, x in np.ndindex(5, 5) if (y, x) != (2, 2)
    }
    cost = sum(
        weight
        * np.count_nonzero(wrong & (padded[y : y + height, x : x + width] == real.view(np.uint8)))
        for (y, x), weight in weights.items()
    )
    return float(cost / sum(weights.values()))


def _mixed_blocks(real: np.ndarray) -> int:
    """The whole 8×8 blocks of the truth that hold both classes."""
    down, across = real.shape[0] // 8, real.shape[1] // 8
    sums = real[: 8 * down, : 8 * across].reshape(down, 8, across, 8).sum(axis=(1, 3))
    return int(np.count_nonzero(sums % 64))
