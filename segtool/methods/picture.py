"""The input of a method: a page, and the statistics of it that several steps need."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from segtool import kernels
from segtool.lazy import np
from segtool.methods import statistics
from segtool.methods.diagnostics import Diagnostics


@dataclass(frozen=True, eq=False)
class Picture:
    """A gray page of finite pixels."""

    pixels: np.ndarray
    valid: np.ndarray | None = None  # the pixels that count in statistics; None means all
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    dark: bool = True  # whether the objects are darker than the background
    quantity: str = "gray"  # the report's name for a threshold on these pixels
    scale: float = 1  # how much --scale has enlarged the page
    stack: statistics.stacks.StackSummary | None = None  # only with --whole-stack
    channels: tuple[np.ndarray, ...] = ()  # of an image that has several; only for a model

    def with_polarity(self, dark: bool) -> Picture:
        """Return the same page with the other class as its objects, if `dark` differs."""
        other = replace(self, dark=dark)
        vars(other).update(vars(self) | vars(other))  # the cached statistics hold for both
        return other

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
            return self.stack.levels.of_plane(self.pixels, self.valid)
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

    def as_ink(self, levels: statistics.levels.Levels) -> np.ndarray:
        """Return the image of `levels`, inverted if necessary so that the objects are dark."""
        return levels.image if self.dark else ~levels.image

    def from_background(self, paper: np.ndarray) -> np.ndarray:
        """Convert a mask that is True on background to the page's polarity, in place."""
        return paper if self.dark else np.logical_not(paper, out=paper)

    def flip_if_dark(self, mask: np.ndarray) -> np.ndarray:
        """Convert a mask that is True on objects to the page's polarity or back, in place."""
        return np.logical_not(mask, out=mask) if self.dark else mask

    def empty_mask(self) -> np.ndarray:
        return np.full(self.pixels.shape, self.dark)

    def above(self, value: float) -> np.ndarray:
        """Return the mask of a threshold in the input's units."""
        limit = np.float64(value) if self.pixels.dtype.kind == "f" else math.floor(value)
        mask = np.empty(self.pixels.shape, np.bool_)
        kernels.bands.in_bands(
            lambda a, b: np.greater(self.pixels[a:b], limit, out=mask[a:b]), mask.shape
        )
        return mask
