"""Scores numbered objects by matching them one to one, as the 2018 Data Science Bowl did."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass

import numpy as np

from segtool.pipeline.grouping import distinct_pairs
from segtool.scoring.metrics import check_shapes

_THRESHOLDS = np.arange(10, 20)  # of the IoU, in twentieths: 0.5, 0.55 and so on up to 0.95
_PIXELS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class InstanceScores:
    """All but the counts are percentages. The first three are at an IoU of 0.5."""

    precision: float
    recall: float
    f1: float
    mean_f1: float  # averaged over IoUs from 0.5 to 0.95
    count: float
    true_count: float
    count_error: float  # the absolute difference, as a percentage of the true count

    def as_json(self) -> dict[str, float]:
        return asdict(self)


def evaluate_instances(labels: np.ndarray, truth: np.ndarray) -> InstanceScores:
    """Match the objects of two label images, in which 0 is background."""
    overlaps = Overlaps()
    overlaps.add(labels, truth)
    return overlaps.scores()


class Overlaps:
    """Adds up how much each pair of labels overlaps, over one plane or several."""

    def __init__(self) -> None:
        self._pairs: list[np.ndarray] = [np.empty((0, 2), np.int64)]  # in parts
        self._areas: list[np.ndarray] = [np.empty(0)]

    def add(self, labels: np.ndarray, truth: np.ndarray) -> None:
        check_shapes(labels, truth)
        sides = labels.ravel(), truth.ravel()
        for start in range(0, labels.size, _PIXELS_AT_ONCE):
            ours, theirs = (each[start : start + _PIXELS_AT_ONCE] for each in sides)
            either = (ours > 0) | (theirs > 0)
            pairs, rows = distinct_pairs(
                *(each[either].clip(0).astype(np.int64) for each in (ours, theirs))
            )
            self._pairs.append(pairs)
            self._areas.append(np.bincount(rows))

    def merge(self, side: int, groups: np.ndarray) -> None:
        """Replace each label on one side, 0 for ours or 1 for the truth, by its group."""
        for pairs in self._pairs:
            pairs[:, side] = groups[pairs[:, side]]

    def scores(self) -> InstanceScores:
        pairs, rows = distinct_pairs(*np.concatenate(self._pairs).T)
        areas = np.bincount(rows, np.concatenate(self._areas))
        unions, counts = -areas, []
        for side in pairs.T:
            numbers, owners = np.unique(side, return_inverse=True)
            unions += np.bincount(owners, areas)[owners]
            counts.append(int(np.count_nonzero(numbers)))
        matched = np.flatnonzero(pairs.all(1) & (2 * areas >= unions))
        # Only an object that is cut into exact halves has two partners at an IoU of 0.5.
        for side in pairs.T:
            matched = matched[np.unique(side[matched], return_index=True)[1]]
        matches = np.array(
            [np.sum(20 * areas[matched] >= n * unions[matched]) for n in _THRESHOLDS]
        )
        count, true_count = counts

        def percent(part: float, total: float) -> float:
            return float(100 * part / total) if total else 100.0 * (count == true_count)

        return InstanceScores(
            precision=percent(matches[0], count),
            recall=percent(matches[0], true_count),
            f1=percent(2 * matches[0], count + true_count),
            mean_f1=percent(2 * matches.mean(), count + true_count),
            count=count,
            true_count=true_count,
            count_error=100 * abs(count - true_count) / max(true_count, 1),
        )


def mean_instance_scores(scores: Sequence[InstanceScores]) -> InstanceScores:
    return InstanceScores(*np.mean([astuple(each) for each in scores], axis=0).tolist())
