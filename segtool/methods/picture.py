"""What a method is given: a page, and the measurements of it that several steps need."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.result import Diagnostics


class Choice(NamedTuple):
    """What the picture shows, as far as `auto` can tell."""

    method: str  # "document" or "blobs"
    objects: str  # "dark" or "bright"
    reason: str
    doubt: float  # the chance that the objects have the other tone


class Picture:
    """A gray page of finite pixels. Only the `valid` ones count in statistics; None means all."""

    def __init__(
        self,
        pixels: np.ndarray,
        valid: np.ndarray | None,
        diagnostics: Diagnostics,
        dark: bool = True,
        quantity: str = "gray",
        stack: statistics.stacks.Pooled | None = None,
    ) -> None:
        self.pixels, self.valid, self.diagnostics = pixels, valid, diagnostics
        self.dark = dark  # whether the objects are
        self.quantity = quantity  # the report's name for these pixels
        self.stack = stack  # what it shares with the other planes, under --whole-stack
        self.choice: Choice | None = None  # made only for the automatic methods

    @cached_property
    def sample_pixels(self) -> list[float]:
        """A couple of hundred pixels from all over the page."""
        steps = (max(1, size // 13) for size in self.pixels.shape)
        return list(
            self.pixels[tuple(slice(step // 2, None, step) for step in steps)].ravel().tolist()
        )

    @cached_property
    def levels(self) -> statistics.levels.Levels:
        """Every level of the page, for 1-D and window methods."""
        if self.stack:
            return self.stack.levels(self.pixels, self.valid)
        return statistics.levels.find_levels(self.pixels, self.valid)

    @cached_property
    def stretched(self) -> statistics.levels.Levels:
        """256 levels over the data's own range, for 2-D and 3-D methods."""
        levels = self.levels
        return levels if levels.image.itemsize == 1 else levels.narrowed(*levels.bulk)

    @cached_property
    def eight_bit(self) -> statistics.levels.Levels:
        """256 levels from black to white, for methods that compare brightness by ratio."""
        return self.levels.narrowed(*self.levels.tonal_range)

    @cached_property
    def blocks(self) -> kernels.blocks.BlockStats:
        return kernels.blocks.block_stats(self.levels.image)

    def counted(self, count: Callable[[], np.ndarray]) -> np.ndarray:
        """A histogram of a method's own: `count()`, or its sum over all the planes of a stack."""
        return self.stack.counted(count) if self.stack else count()

    def as_ink(self, levels: statistics.levels.Levels) -> np.ndarray:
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
        kernels.bands.in_bands(
            lambda a, b: np.greater(self.pixels[a:b], limit, out=mask[a:b]), mask.shape
        )
        return mask
