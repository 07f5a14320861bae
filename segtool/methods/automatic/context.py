"""What a network takes from the whole of a large image, so that its patches show no seams.

The statistics of the image's blocks, or of a sample of them, stand for the image. They give the
same contrast, background and overview to every patch.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.kernels.blocks import BLOCK, BlockStats
from segtool.kernels.regions import extend_region
from segtool.methods.automatic import inputs
from segtool.methods.automatic.inputs import OVERVIEW, Inputs, ObjectTones, PageTones
from segtool.methods.picture import Picture
from segtool.methods.statistics import sampling

_RUN = 16  # neighboring blocks that are sampled for each row and column of the overview
_COARSE = 256  # points along a side, at most, at which the smooth background is kept
_LARGEST_PAGE = 3000**2  # pixels: about A4 at 300 dpi, which the network for pages is known to suit


class Context(NamedTuple):
    factor: int  # by which the patches are downscaled
    blocks: tuple[int, int]  # of the downscaled image
    tones: PageTones | ObjectTones
    overview: np.ndarray
    background: np.ndarray | None  # of objects, where `lines` cross
    lines: sampling.Lines

    def inputs_for(self, picture: Picture, image: np.ndarray, blocks: BlockStats) -> Inputs:
        """Return the inputs of a patch, whose downscaled `image` has these `blocks`."""
        top, left = (start // (BLOCK * self.factor) for start in picture.box[:2])
        if isinstance(self.tones, PageTones):
            maps = inputs.page_maps(self.tones, inputs.paper_of(blocks))
        else:
            background = self._background_at(Box(0, 0, *blocks.mean.shape).moved(top, left))
            maps = inputs.object_maps(blocks, self.tones, background)
        sources, place = (image,) * (len(maps) // 2), (top, left, *self.blocks)
        return Inputs(sources, maps, self.overview, self.tones.contrast, place)

    def _background_at(self, box: Box) -> np.ndarray:
        assert self.background is not None
        values = self.background
        for known, start, stop in zip(self.lines, box[:2], box[2:], strict=True):
            at = np.interp(np.arange(start, stop), known, np.arange(known.size))
            before, after = np.floor(at).astype(int), np.ceil(at).astype(int)
            values = (values[before] + (values[after] - values[before]) * (at % 1)[:, None]).T
        return values.astype(np.float32)


def pooled_context(
    picture: Picture, network: str, factor: int, blocks: Callable[[], BlockStats]
) -> Context:
    """`blocks` gives the statistics of this patch, as the network is to see it."""
    assert picture.tile
    tile, unit = picture.tile, BLOCK * factor
    down, across = (-(-side // unit) for side in picture.page_shape)
    lines = _runs(down), _runs(across)

    def measure() -> list[sampling.Piece]:
        box, core = (Box(*(-(-side // unit) for side in each)) for each in (tile.box, tile.core))
        return [
            sampling.pieces_of(grid, None, box, core, [lines])[0]._replace(number=number)
            for number, grid in enumerate(blocks())
        ]

    finish = partial(_context_of, network, factor, (down, across), lines)
    context: Context = picture.pooled("context", measure, finish=finish)
    return context


def _runs(size: int) -> np.ndarray:
    if size <= _RUN * OVERVIEW:
        return np.arange(size)
    starts = (2 * np.arange(OVERVIEW) + 1) * size // (2 * OVERVIEW) - _RUN // 2
    return np.ravel(starts[:, None] + np.arange(_RUN))


def _context_of(
    network: str,
    factor: int,
    shape: tuple[int, int],
    lines: sampling.Lines,
    pieces: list[sampling.Piece],
) -> Context:
    # The sample may miss a thin region altogether. Its blocks then count as black.
    samples = sampling.assembled(pieces)
    blocks = BlockStats(
        *(extend_region(*each) if each.valid.any() else each.values for each in samples)
    )
    area = shape[0] * shape[1] * BLOCK**2
    if network == "pages":
        page = inputs.page_tones(blocks, None, paper := inputs.paper_of(blocks))
        overview = inputs.page_overview(blocks, page, min(area, _LARGEST_PAGE), paper)
        return Context(factor, shape, page, overview, None, lines)
    tones, background = inputs.object_tones(blocks), inputs.wide_background(blocks)
    maps = inputs.object_maps(blocks, tones, background)
    overview = inputs.object_overview(blocks, tones, maps, min(area, inputs.LARGEST_IMAGE))
    rows, columns = sampling.even_lines(background.shape, _COARSE)
    coarse = background[rows[:, None], columns]
    return Context(factor, shape, tones, overview, coarse, (lines[0][rows], lines[1][columns]))
