"""What all 2-D methods do: build the joint histogram, then label by a pair or by a line."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from segtool import kernels
from segtool.core.lazy import np
from segtool.errors import UsageError
from segtool.methods import statistics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.options.config import Config
from segtool.options.option import Option

MEDIAN8 = Option(
    "neighborhood", str, "median8",
    "What each pixel is paired with: the median of its 8 neighbors, the mean of its window, or "
    "the mean of its 4 corners.",
    ("median8", "mean", "corners"),
)  # fmt: skip
MEAN = MEDIAN8._replace(default="mean")
WINDOW = Option(
    "window", int, 3, "The window width in pixels, for --neighborhood mean.", minimum=1, odd=True
)
UNDECIDED = Option(
    "undecided", str, "nearest",
    "How to label pixels that fall in neither class. With nearest, they join the class whose "
    "mean neighborhood is closer.",
    ("nearest", "black", "white"),
)  # fmt: skip
_STENCILS = {"median8": "median8", "mean": "mean", "corners": "corner_mean"}


def check_window(window: int = 3, neighborhood: str = "mean", **_: Any) -> None:
    if window != 3 and neighborhood != "mean":
        raise UsageError("--window only applies to the mean; add --neighborhood mean")


def collect_pairs(
    stack: statistics.stacks.StackSummary, planes: Iterable[Picture], config: Config
) -> statistics.stacks.StackSummary:
    """Add up the joint histograms of a stack's planes."""
    neighborhood, window = config.parameters["neighborhood"], config.parameters["window"]
    counts = (Joint(plane, neighborhood, window).counts for plane in planes)
    return stack._replace(counts=sum(counts, np.zeros((256, 256), np.int64)))


class Joint:
    """A page's gray `f`, its neighborhood image `g`, and the `counts` of their pairs."""

    def __init__(self, picture: Picture, neighborhood: str, window: int) -> None:
        self._picture, self._levels = picture, picture.stretched
        self.f = self._levels.image
        stencil = getattr(kernels.stencil, _STENCILS[neighborhood])
        pooled, make_rows = picture.stack.counts if picture.stack else None, None
        window = min(window, kernels.window.WIDEST)
        picture.require_halo(window // 2)
        if neighborhood == "mean" and window != 3:
            self.g = kernels.window.box_mean(self.f, window)
        elif pooled is None and not picture.tile:
            self.g, make_rows = np.empty(self.f.shape, np.uint8), stencil.fill_rows
        else:
            self.g = stencil(self.f)
        if pooled is None:
            count = kernels.histogram.joint_histogram
            pooled = picture.pooled(
                "pairs", lambda: count(self.f, self.g, picture.counted, make_rows)
            )
        self.counts: np.ndarray = pooled

    def bounds(self) -> np.ndarray:
        """Return the lowest and highest level in use, of `f` and of `g`."""
        return np.array([np.flatnonzero(self.counts.any(axis))[[0, -1]] for axis in (1, 0)], float)

    def split_at_pair(
        self, t: int, s: int, criterion: float, undecided: str, **details: Any
    ) -> MethodResult:
        if t < 0:
            raise NoSplit("no pair of thresholds leaves pixels in both classes")
        self._show(pair=(t, s))
        limit = {"black": 255, "white": -1}.get(undecided) or self._midway(t, s)
        value = self._levels.value
        return MethodResult(
            kernels.labels.label_by_pair(self.f, self.g, t, s, limit),
            {self._picture.quantity: value(t), "neighborhood": value(s)},
            {
                "criterion": criterion,
                "nonzero_cells": int(np.count_nonzero(self.counts)),
                **details,
            },
        )

    def split_at_line(self, scores: np.ndarray) -> MethodResult:
        k = kernels.search1d.best_split(scores)
        if k is None:
            raise NoSplit("gray plus neighborhood is the same everywhere")
        self._show(line=k)
        mask = kernels.labels.label_by_line(self.f, self.g, k)
        return MethodResult(
            mask, {"sum": self._levels.value(k, terms=2)}, {"criterion": float(scores[k])}
        )

    def _midway(self, t: int, s: int) -> int:
        """Return the highest `g` that is no nearer to class 2's mean than to class 1's."""
        one, two = np.zeros((2, 256), np.int64)
        one[: s + 1] = self.counts[: t + 1, : s + 1].sum(axis=0)
        two[s + 1 :] = self.counts[t + 1 :, s + 1 :].sum(axis=0)
        if not two.any():  # possible where the method takes class 2 to be all the rest
            two = self.counts.sum(axis=0) - one
        (n1, m1), (n2, m2) = ((int(c.sum()), int(c @ np.arange(256))) for c in (one, two))
        return (m1 * n2 + m2 * n1) // (2 * n1 * n2)

    def _show(self, **split: Any) -> None:
        start, step = self._levels.offset, self._levels.step
        self._picture.diagnostics.show(
            "joint", "joint histogram", counts=self.counts, start=start, step=step, **split
        )
