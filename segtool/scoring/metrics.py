"""The measures of the document binarization contests, and the usual ones of segmentation."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from segtool.errors import UsageError
from segtool.scoring.skeleton import skeleton


@dataclass(frozen=True)
class Scores:
    """How well a mask matches its ground truth.

    Attributes
    ----------
    me : float
        The misclassification error: the fraction of pixels that are labeled wrongly.
    precision, recall, f_measure : float
        Percentages, as the document binarization contests give them.
    iou : float
        Intersection over union, from 0 to 1.
    psnr : float
        The peak signal-to-noise ratio in dB. It is infinite for a perfect mask.
    drd : float
        The distance-reciprocal distortion.
    nrm : float
        The negative rate metric: the mean of the two classes' miss rates.
    mcc : float
        The Matthews correlation coefficient.
    pseudo_f_measure : float
        The F-measure, with recall counted on the skeleton of the truth.
    objects : {"dark", "bright", "mixed"}
        The class that was scored. Only a mean of several scores can be "mixed".

    Examples
    --------
    >>> import segtool
    >>> segtool.evaluate([[0, 0, 1, 1]], [[0, 1, 1, 1]]).me
    0.25
    """

    me: float
    precision: float
    recall: float
    f_measure: float
    iou: float
    psnr: float
    drd: float
    nrm: float
    mcc: float
    pseudo_f_measure: float
    objects: str = field(default="dark", compare=False)

    def as_json(self) -> dict[str, float | str | None]:
        return {name: None if value == math.inf else value for name, value in asdict(self).items()}


def evaluate(mask: ArrayLike, truth: ArrayLike, objects: str | None = None) -> Scores:
    """Score a mask against its ground truth.

    Parameters
    ----------
    mask : array_like or Result
        The mask, which is nonzero where it is white, or a result of `segtool.segment`.
    truth : array_like or Page
        The ground truth, of the same shape and also nonzero where it is white.
    objects : {"dark", "bright"}, optional
        The class to score. By default it is the ``polarity`` of a result that has one, and
        otherwise the class that covers less of the truth.

    Returns
    -------
    Scores
        The ``f_measure`` and the other scores, and in ``objects`` the class that was scored.
        A ratio of zero to zero counts as perfect if the two images agree, and otherwise as 0.

    Raises
    ------
    ValueError
        If the two images differ in shape.

    Examples
    --------
    >>> import segtool
    >>> scores = segtool.evaluate([[0, 0, 1, 1]], [[0, 1, 1, 1]])
    >>> scores.objects, scores.precision, scores.recall
    ('dark', 50.0, 100.0)
    """
    if objects is None:
        objects = getattr(mask, "polarity", None) or smaller_class(np.asarray(truth))
    if objects not in ("dark", "bright"):
        raise UsageError(f"objects must be dark or bright, not {objects!r}")
    found, real = ((np.asarray(array) != 0) == (objects == "bright") for array in (mask, truth))
    check_shapes(found, real)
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
        objects=objects,
    )


def check_shapes(found: np.ndarray, real: np.ndarray) -> None:
    if found.shape != real.shape or found.ndim != 2 or not found.size:
        sizes = ["×".join(map(str, array.shape[::-1])) for array in (found, real)]
        raise UsageError(
            f"the mask is {sizes[0]} and the truth is {sizes[1]}: give two images of one size",
            "size-mismatch",
        )


def smaller_class(mask: np.ndarray) -> str:
    return "bright" if 2 * np.count_nonzero(mask) < mask.size else "dark"


def mean_scores(scores: Sequence[Scores]) -> Scores:
    """Average each score. Perfect masks are left out of the PSNR, which they make infinite."""
    *columns, classes = zip(*map(astuple, scores), strict=True)
    finite = ([value for value in column if math.isfinite(value)] for column in columns)
    means: list[Any] = [sum(values) / len(values) if values else math.inf for values in finite]
    means.append(classes[0] if len(set(classes)) == 1 else "mixed")
    return Scores(*means)


def _distortion(found: np.ndarray, real: np.ndarray) -> float:
    """Sum, over the wrong pixels, the truth pixels nearby that differ, weighted by 1/distance."""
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
    """Count the complete 8×8 blocks of the truth that hold both classes."""
    down, across = real.shape[0] // 8, real.shape[1] // 8
    sums = real[: 8 * down, : 8 * across].reshape(down, 8, across, 8).sum(axis=(1, 3))
    return int(np.count_nonzero(sums % 64))
