"""A tile with its halo, as a method is given it."""

from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.kernels.morphology import dilate
from segtool.kernels.regions import extend_region
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.tile import Fit, Halo, Tile
from segtool.options.config import Config
from segtool.pipeline.preparing import Prepared, prepare
from segtool.pipeline.tiles.grid import Reader

_FAR = 1 << 40  # pixels


class Window(NamedTuple):
    prepared: Prepared
    box: Box  # of `prepared`, in the plane
    picture: Picture | None  # if the tile has an included pixel
    core: Box  # the tile's part of the picture, in the plane

    def own(self, image: np.ndarray) -> np.ndarray:
        """Return the core of an image that has the picture's size."""
        assert self.picture and self.picture.tile
        return image[self.picture.tile.core.slices_in(self.picture.box)]


class Windows(NamedTuple):
    """All that is needed to read one, on any machine."""

    config: Config
    crop: Box  # around the included pixels. It is the page that the method sees
    fit: Fit | None = None
    tones: Fit | None = None  # of all valid pixels, for --ignore-black and --ignore-white
    has_gaps: bool = False  # not all of the crop is included

    def prepared(self, read: Reader, box: Box, diagnostics: Diagnostics | None = None) -> Prepared:
        page = read(box, channels=self.config.model is not None)
        return prepare(page, self.config, diagnostics or Diagnostics(), read.box.shape, self.tones)

    def read(self, read: Reader, tile: Box) -> Window:
        assert self.fit
        core, (top, left, *_) = tile.inside(self.crop), self.crop
        if not core.area:
            return Window(self.prepared(read, tile), tile, None, core)
        own = core.moved(-top, -left)
        seen = self._with_halo(own, self.fit.halo)
        box = seen.moved(top, left)
        prepared = self.prepared(read, outer := box.joined(tile))
        included, inner = prepared.included, box.slices_in(outer)
        if included is not None and not included[core.slices_in(outer)].any():
            return Window(prepared, outer, None, core)
        pixels, valid = np.ascontiguousarray(prepared.pixels[inner]), None
        if included is not None and not included[inner].all():
            valid = np.ascontiguousarray(included[inner])
            pixels = self._filled(read, pixels, valid, box, core)
        diagnostics = Diagnostics()
        diagnostics.origin = box.top, box.left
        picture = Picture(
            pixels,
            valid,
            diagnostics,
            self.config.polarity != "bright",
            channels=tuple(channel[inner] for channel in prepared.channels),
            tile=Tile(self.fit, seen, own),
        )
        return Window(prepared, outer, picture, core)

    def _with_halo(self, core: Box, halo: Halo) -> Box:
        page = Box(0, 0, *self.crop.shape)
        # A row with no included pixel is filled from the nearest other, which may lie further out.
        is_doubled = self.has_gaps and not halo.size
        top, left, bottom, right = core.grown(halo.width * (1 + is_doubled)).inside(page)
        if halo.size:  # a patch at the edge reaches inward, so that it is no sliver
            top, left = (
                max(min(start, side - halo.size), 0)
                for start, side in zip((top, left), page.shape, strict=True)
            )
            bottom, right = max(bottom, halo.size), max(right, halo.size)
        return Box(top - top % halo.step, left - left % halo.step, bottom, right).inside(page)

    def _filled(
        self, read: Reader, pixels: np.ndarray, valid: np.ndarray, box: Box, core: Box
    ) -> np.ndarray:
        """Replace the other pixels as `extend_region` does on the whole page."""
        assert self.fit
        filled, halo, width = extend_region(pixels, valid), self.fit.halo, box.shape[1]
        if halo.size or not halo.width:
            return filled
        own = np.zeros(box.shape, np.uint8)
        own[core.slices_in(box)] = valid[core.slices_in(box)]
        is_seen, is_used, x = (
            dilate(own, 2 * halo.width + 1) > valid,
            valid.any(1),
            np.arange(width),
        )
        first = np.where(is_used, valid.argmax(1), _FAR)[:, None]
        last = np.where(is_used, width - 1 - valid[:, ::-1].argmax(1), -_FAR)[:, None]
        # At the ends of a row, the nearest included pixel may lie outside the window.
        if not (is_seen & ((2 * x < first) | (2 * x >= last + width))).any():
            return filled
        (before, earlier), (after, later) = (self._beyond(read, box, side) for side in (-1, 1))
        first, last = np.minimum(first, after), np.maximum(last, before)
        np.copyto(filled, later, where=(x > last) & (x - last >= after - x))
        np.copyto(filled, earlier, where=(x < first) & (x - before < first - x))
        rows = np.flatnonzero(is_used | (before > -_FAR)[:, 0] | (after < _FAR)[:, 0])
        for y in np.setdiff1d(np.arange(len(filled)), rows):
            filled[y] = filled[rows[np.abs(rows - y).argmin()]]
        return filled

    def _beyond(self, read: Reader, box: Box, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the column and the value of each row's nearest included pixel on one side."""
        height, width = box.shape
        columns, rows, part = np.full(height, side * _FAR), np.arange(height), box
        values = np.zeros(height, self.prepared(read, Box(0, 0, 1, 1)).pixels.dtype)
        while (is_open := abs(columns) == _FAR).any():
            edge, step = part.left if side < 0 else part.right, side * max(width, 512)
            part = box._replace(left=min(edge, edge + step), right=max(edge, edge + step))
            if not (part := part.inside(self.crop)).area:
                break
            prepared = self.prepared(read, part)
            included = np.ones(part.shape, bool) if prepared.included is None else prepared.included
            nearest = np.arange(part.shape[1])[::side][included[:, ::side].argmax(1)]
            is_new = is_open & included[rows, nearest]
            columns[is_new] = (nearest + part.left - box.left)[is_new]
            values[is_new] = prepared.pixels[rows, nearest][is_new]
        return columns[:, None], values[:, None]
