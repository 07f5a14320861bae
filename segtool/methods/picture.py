"""The input of a method: a page, and the statistics of it that several steps need."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from segtool import kernels
from segtool.core.lazy import np
from segtool.core.source import Box
from segtool.methods import statistics
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.tile import Halo, NeedsHalo, NeedsStatistic, Tile


def _as_it_is(statistic: Any) -> Any:
    return statistic


def _from_pieces(finish: Callable[[Any], Any], pieces: list[statistics.sampling.Piece]) -> Any:
    return finish(statistics.sampling.assembled(pieces))


@dataclass(frozen=True, eq=False)
class Picture:
    """A gray page of finite pixels, or a tile of one."""

    pixels: np.ndarray
    valid: np.ndarray | None = None  # the pixels that count in statistics; None means all
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    dark: bool = True  # whether the objects are darker than the background
    quantity: str = "gray"  # the report's name for a threshold on these pixels
    scale: float = 1  # how much --scale has enlarged the page
    stack: statistics.stacks.StackSummary | None = None  # only with --whole-stack
    channels: tuple[np.ndarray, ...] = ()  # of an image that has several; only for a model
    tile: Tile | None = None

    @property
    def page_shape(self) -> tuple[int, ...]:
        return self.tile.fit.shape if self.tile else self.pixels.shape

    @property
    def box(self) -> Box:
        """Where it lies on the page."""
        return self.tile.box if self.tile else Box(0, 0, *self.pixels.shape)

    @cached_property
    def counted(self) -> np.ndarray | None:
        """The pixels that count in a `pooled` statistic: the valid ones, without a tile's halo."""
        if not self.tile or self.tile.core == self.tile.box:
            return self.valid
        counted, core = np.zeros(self.pixels.shape, np.bool_), self.tile.core.slices_in(self.box)
        counted[core] = self.valid is None or self.valid[core]
        return counted

    def require_halo(self, halo: Halo | int) -> None:
        """Declare how far, in all, the result at a pixel depends on those around it."""
        if self.tile:
            halo, have = Halo(halo) if isinstance(halo, int) else halo, self.tile.fit.halo
            step, size = math.lcm(halo.step, have.step), halo.size or have.size
            if (needed := Halo(max(halo.width, have.width), step, size)) != have:
                raise NeedsHalo(needed)

    def pooled(
        self,
        name: str,
        measure: Callable[[], Any],
        combine: Callable[[Any, Any], Any] = operator.add,
        finish: Callable[[Any], Any] = _as_it_is,
        corners: Collection[tuple[int, int]] | None = None,
    ) -> Any:
        """Return a statistic of the whole page, of which `measure` gives this picture's part."""
        if not self.tile:
            return finish(measure())
        if name not in self.tile.fit.pooled:
            raise NeedsStatistic(name, measure(), combine, finish, corners)
        return self.tile.fit.pooled[name]

    def pooled_histogram(self, name: str, image: Callable[[], np.ndarray]) -> np.ndarray:
        counts: np.ndarray = self.pooled(
            name, lambda: kernels.histogram.histogram(image(), self.counted)
        )
        return counts

    def sampled(
        self,
        name: str,
        image: Callable[[], np.ndarray],
        wanted: Sequence[statistics.sampling.Lines],
        finish: Callable[[list[statistics.sampling.Sample]], Any] = _as_it_is,
    ) -> Any:
        """Return a sample of an image of the whole page, for each of the `wanted` lines."""
        sampling, tile = statistics.sampling, self.tile
        if not tile:
            whole = image()
            return finish([sampling.sample_of(whole, self.valid, lines) for lines in wanted])
        return self.pooled(
            name,
            lambda: sampling.pieces_of(image(), self.valid, tile.box, tile.core, wanted),
            finish=partial(_from_pieces, finish),
        )

    def with_polarity(self, dark: bool) -> Picture:
        """Return the same page with the other class as its objects, if `dark` differs."""
        other = replace(self, dark=dark)
        vars(other).update(vars(self) | vars(other))  # the cached statistics hold for both
        return other

    @cached_property
    def sample_pixels(self) -> list[float]:
        """A couple of hundred pixels from all over the page."""
        lines = statistics.sampling.middle_lines(self.page_shape)
        ((values, valid),) = self.sampled("middle lines", lambda: self.pixels, [lines])
        return list(values[valid].tolist())

    @cached_property
    def levels(self) -> statistics.levels.Levels:
        """Every level of the page, for 1-D and window methods."""
        if self.tile:
            return self.tile.fit.levels_of(self.pixels, self.valid)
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
