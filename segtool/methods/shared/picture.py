"""What a method is given, and what it gives back."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from segtool.kernels.bands import in_bands
from segtool.methods.shared.levels import Histogram, Levels, find_levels


class NoSplit(Exception):
    """The method's criterion has no answer for this page. The argument says why."""


@dataclass
class Outcome:
    """A mask (True is white), with what the report says of it."""

    mask: np.ndarray
    threshold: dict[str, float] | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class Notes:
    """What a run gathers on its way. `exhibits` is None unless someone will draw them."""

    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[dict[str, str]] = field(default_factory=list)
    exhibits: list[tuple[str, str, dict[str, Any]]] | None = None

    def warn(self, code: str, message: str) -> None:
        if all(warning["code"] != code for warning in self.warnings):
            self.warnings.append({"code": code, "message": message})

    def show(self, kind: str, title: str, **content: Any) -> None:
        """Keep a "histogram", "joint" histogram or "image" for `--explain`.

        What is made only to be shown comes as a function, so that other runs do not pay for it.
        """
        if self.exhibits is not None:
            content = {k: v() if callable(v) else v for k, v in content.items()}
            copies = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in content.items()}
            self.exhibits.append((kind, title, copies))


@dataclass
class Picture:
    """A gray page of finite pixels. Only the `valid` ones count in statistics; None means all."""

    pixels: np.ndarray
    valid: np.ndarray | None = None
    objects: str = "dark"  # or "bright"; empty until it is worked out
    objects_given: bool = True
    notes: Notes = field(default_factory=Notes)
    quantity: str = "gray"  # the report's name for these pixels
    memo: dict[str, Any] = field(default_factory=dict)  # measurements that several steps need

    @property
    def dark(self) -> bool:
        return self.objects != "bright"

    @cached_property
    def glance(self) -> list[float]:
        """A couple of hundred pixels from all over the page."""
        steps = (max(1, size // 13) for size in self.pixels.shape)
        return list(
            self.pixels[tuple(slice(step // 2, None, step) for step in steps)].ravel().tolist()
        )

    @cached_property
    def levels(self) -> Levels:
        """Every level of the page, for 1-D and window methods."""
        return find_levels(self.pixels, self.valid)

    @cached_property
    def stretched(self) -> Levels:
        """256 levels over the data's own range, for 2-D and 3-D methods."""
        return (
            self.levels
            if self.levels.image.itemsize == 1
            else self.levels.narrowed(*self.levels.bulk)
        )

    @cached_property
    def tones(self) -> Levels:
        """256 levels from black to white, for methods that compare brightness by ratio."""
        return self.levels.narrowed(*self.levels.tonal_range)

    def as_ink(self, levels: Levels) -> np.ndarray:
        """The levels turned over if need be, so that the objects are dark."""
        return levels.image if self.dark else ~levels.image

    def from_paper(self, paper: np.ndarray) -> np.ndarray:
        """The mask in the page's own tone, in place, from one that is True on background."""
        return paper if self.dark else np.logical_not(paper, out=paper)

    def flip_if_dark(self, mask: np.ndarray) -> np.ndarray:
        """From True on objects to the page's own tone, or back, in place."""
        return np.logical_not(mask, out=mask) if self.dark else mask

    def background(self) -> np.ndarray:
        return np.full(self.pixels.shape, self.dark)

    def above(self, value: float) -> np.ndarray:
        """The mask of a threshold in the input's units."""
        limit = np.float64(value) if self.pixels.dtype.kind == "f" else math.floor(value)
        mask = np.empty(self.pixels.shape, np.bool_)
        in_bands(lambda a, b: np.greater(self.pixels[a:b], limit, out=mask[a:b]), mask.shape)
        return mask

    def cut(
        self, bins: Histogram, index: float, scores: np.ndarray | None = None, **details: Any
    ) -> Outcome:
        """Split the page after bin `index` of a histogram, leaving both classes pixels."""
        value = self.value_after(
            bins, index if index < bins.counts.size - 1 else bins.counts.size - 2
        )
        self.show_histogram(self.quantity, self.levels, bins, [value], scores)
        return Outcome(self.above(value), {self.quantity: value}, details)

    def value_after(self, bins: Histogram, index: float) -> float:
        return self.levels.value(bins.level(index))

    def show_own_histogram(self, cuts: list[float]) -> None:
        if self.notes.exhibits is not None:  # some methods have no other use for the histogram
            self.show_histogram(self.quantity, self.levels, self.levels.histogram, cuts)

    def show_histogram(
        self,
        title: str,
        levels: Levels,
        bins: Histogram,
        cuts: list[float],
        scores: np.ndarray | None = None,
        terms: float = 1,
    ) -> None:
        start, step = levels.offset * terms + bins.first * levels.step, bins.width * levels.step
        self.notes.show(
            "histogram", title, counts=bins.counts, start=start, step=step, cuts=cuts, scores=scores
        )
