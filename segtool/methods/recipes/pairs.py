"""The frame of every 2-D method: build the joint histogram, then label by a pair or a line."""

from typing import Any

import numpy as np

from segtool.kernels import labels, stencil
from segtool.kernels.histogram import joint_histogram
from segtool.kernels.search1d import best_split
from segtool.kernels.window import WIDEST, box_mean
from segtool.methods.shared.picture import NoSplit, Outcome, Picture


class Joint:
    """A page's gray `f`, its neighborhood image `g`, and the `counts` of their pairs."""

    def __init__(self, picture: Picture, neighborhood: str, window: int) -> None:
        self._picture, self._levels = picture, picture.stretched
        self.f = self._levels.image
        if neighborhood == "mean":
            self.g = box_mean(self.f, min(window, WIDEST))
        else:
            self.g = (stencil.median8 if neighborhood == "median8" else stencil.corner_mean)(self.f)
        self.counts = joint_histogram(self.f, self.g, picture.valid)

    def bounds(self) -> np.ndarray:
        """The lowest and highest level in use, of `f` and of `g`."""
        return np.array([np.flatnonzero(self.counts.any(axis))[[0, -1]] for axis in (1, 0)], float)

    def split_at_pair(
        self, t: int, s: int, criterion: float, undecided: str, **details: Any
    ) -> Outcome:
        if t < 0:
            raise NoSplit("no pair of thresholds leaves pixels in both classes")
        self._show(pair=(t, s))
        limit = {"black": 255, "white": -1}.get(undecided) or self._midway(t, s)
        value = self._levels.value
        return Outcome(
            labels.label_by_pair(self.f, self.g, t, s, limit),
            {self._picture.quantity: value(t), "neighborhood": value(s)},
            {
                "criterion": criterion,
                "nonzero_cells": int(np.count_nonzero(self.counts)),
                **details,
            },
        )

    def split_at_line(self, scores: np.ndarray) -> Outcome:
        k = best_split(scores)
        if k is None:
            raise NoSplit("gray plus neighborhood is the same everywhere")
        self._show(line=k)
        mask = labels.label_by_line(self.f, self.g, k)
        return Outcome(
            mask, {"sum": self._levels.value(k, terms=2)}, {"criterion": float(scores[k])}
        )

    def _midway(self, t: int, s: int) -> int:
        """The highest `g` that is no nearer to class 2's mean than to class 1's."""
        one, two = np.zeros((2, 256), np.int64)
        one[: s + 1] = self.counts[: t + 1, : s + 1].sum(axis=0)
        two[s + 1 :] = self.counts[t + 1 :, s + 1 :].sum(axis=0)
        if not two.any():  # possible where the method takes class 2 to be all the rest
            two = self.counts.sum(axis=0) - one
        (n1, m1), (n2, m2) = ((int(c.sum()), int(c @ np.arange(256))) for c in (one, two))
        return (m1 * n2 + m2 * n1) // (2 * n1 * n2)

    def _show(self, **split: Any) -> None:
        start, step = self._levels.offset, self._levels.step
        self._picture.notes.show(
            "joint", "joint histogram", counts=self.counts, start=start, step=step, **split
        )
