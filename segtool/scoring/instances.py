"""Scores numbered objects by matching them one to one, as the 2018 Data Science Bowl did."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass

import numpy as np

from segtool.pipeline.grouping import distinct_pairs
from segtool.scoring.metrics import check_shapes

_THRESHOLDS = np.arange(10, 20)  # of the IoU, in twentieths: 0.5, 0.55 and so on up to 0.95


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
        self._areas: Counter[tuple[int, int]] = Counter()

    def add(self, labels: np.ndarray, truth: np.ndarray) -> None:
        check_shapes(labels, truth)
        either = (labels > 0) | (truth > 0)
        ours, theirs = (each[either].clip(0).astype(np.int64) for each in (labels, truth))
        pairs, rows = distinct_pairs(ours, theirs)
        areas = np.bincount(rows).tolist()
        self._areas.update(dict(zip(map(tuple, pairs.tolist()), areas, strict=True)))

    def merge(self, side: int, groups: np.ndarray) -> None:
        """Replace each label on one side, 0 for ours or 1 for the truth, by its group."""
        merged: Counter[tuple[int, int]] = Counter()
        for (ours, theirs), area in self._areas.items():
            merged[(ours, int(groups[theirs])) if side else (int(groups[ours]), theirs)] += area
        self._areas = merged

    def scores(self) -> InstanceScores:
        sizes, true_sizes = Counter[int](), Counter[int]()
        for (ours, theirs), area in self._areas.items():
            sizes[ours] += area
            true_sizes[theirs] += area
        count, true_count = len(sizes.keys() - {0}), len(true_sizes.keys() - {0})
        matches, taken = np.zeros(_THRESHOLDS.size), set[int]()
        for (ours, theirs), area in self._areas.items():
            union = sizes[ours] + true_sizes[theirs] - area
            # Only an object that is cut into exact halves has two partners at an IoU of 0.5.
            if ours and theirs and 2 * area >= union and not {ours, -theirs} & taken:
                taken |= {ours, -theirs}
                matches += 20 * area >= _THRESHOLDS * union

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
