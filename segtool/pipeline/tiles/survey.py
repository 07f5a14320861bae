"""The first passes over a plane: which pixels count, their scale of levels, and their histogram."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.kernels.histogram import histogram
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.statistics import sampling
from segtool.methods.statistics.levels import outlier_stride, trimmed_range
from segtool.methods.statistics.scales import Scale, representative_values, scale_of
from segtool.methods.tile import Fit
from segtool.options.config import Config
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.windows import Windows


class Findings(NamedTuple):
    """Of one tile, or of several together."""

    valid: int
    non_finite: int
    padding: int
    included: int
    bounds: Box | None  # of the included pixels
    example: Box | None  # one of them
    counts: np.ndarray | int  # of each bit pattern, for integers of up to 16 bits
    values: list[np.ndarray]  # for other types, a few that decide the scale
    pieces: list[sampling.Piece]

    def joined(self, other: "Findings") -> "Findings":
        both = [each.bounds for each in (self, other) if each.bounds]
        self.values.extend(other.values)
        self.pieces.extend(other.pieces)
        return self._replace(
            valid=self.valid + other.valid,
            non_finite=self.non_finite + other.non_finite,
            padding=self.padding + other.padding,
            included=self.included + other.included,
            bounds=reduce(Box.joined, both) if both else None,
            example=self.example or other.example,
            counts=self.counts + other.counts,
        )


def survey(tiles: Tiles, config: Config) -> tuple[Windows, Findings]:
    """Return how to read the plane's tiles for a method. With no included pixel, it has no fit."""
    windows = Windows(config, tiles.box)
    if config.ignore_black or config.ignore_white:
        plain = windows._replace(config=replace(config, ignore_black=False, ignore_white=False))
        windows = windows._replace(tones=_fit(tiles, plain, _findings(tiles, plain)))
    found = _findings(tiles, windows)
    crop = found.bounds or tiles.box
    windows = windows._replace(crop=crop, has_gaps=found.included < crop.area)
    return windows._replace(fit=_fit(tiles, windows, found)), found


def _findings(tiles: Tiles, windows: Windows) -> Findings:
    looks = tiles.map("surveying", lambda box: tiles.call(_look_at, windows, box))
    return reduce(Findings.joined, looks)


def _has_few_bits(dtype: np.dtype) -> bool:
    return dtype.kind != "f" and dtype.itemsize <= 2


def _wanted_lines(shape: tuple[int, int], dtype: np.dtype) -> list[sampling.Lines]:
    """Return the samples that nearly every method asks for, and that for the range of bins."""
    lines = [sampling.middle_lines(shape), sampling.even_lines(shape)]
    if not _has_few_bits(dtype):
        rows, columns = (np.arange(0, n, outlier_stride(shape[0] * shape[1])) for n in shape)
        lines.append((rows, columns))
    return lines


def _look_at(read: Reader, windows: Windows, box: Box) -> Findings:
    prepared = windows.prepared(read, box, diagnostics := Diagnostics())
    pixels, included = prepared.pixels, prepared.included
    valid, count = (
        box.area if mask is None else int(np.count_nonzero(mask))
        for mask in (prepared.valid, included)
    )
    padding = 0 if prepared.padding is None else int(np.count_nonzero(prepared.padding))
    pieces = _sample(read, windows, box, pixels, included)
    areas = valid, diagnostics.details.get("non_finite", 0), padding, count
    if not count:
        return Findings(*areas, None, None, 0, [], pieces)
    bounds, first = box, box[:2]
    if included is not None:
        rows, columns = (np.flatnonzero(included.any(axis)).tolist() for axis in (1, 0))
        bounds = Box(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1).moved(*first)
        first = bounds.top, box.left + int(included[rows[0]].argmax())
    example = Box(0, 0, 1, 1).moved(*first)
    if _has_few_bits(pixels.dtype):
        counts = histogram(pixels.view(f"u{pixels.itemsize}"), included)
        return Findings(*areas, bounds, example, counts, [], pieces)
    values = representative_values(pixels.ravel() if included is None else pixels[included])
    return Findings(*areas, bounds, example, 0, [values], pieces)


def _sample(
    read: Reader,
    windows: Windows,
    box: Box,
    pixels: np.ndarray | None = None,
    included: np.ndarray | None = None,
) -> list[sampling.Piece]:
    if pixels is None:
        prepared = windows.prepared(read, box)
        pixels, included = prepared.pixels, prepared.included
    own = box.moved(-windows.crop.top, -windows.crop.left)
    wanted = _wanted_lines(windows.crop.shape, pixels.dtype)
    return sampling.pieces_of(pixels, included, own, own, wanted)


def _fit(tiles: Tiles, windows: Windows, found: Findings) -> Fit | None:
    if not found.included:
        return None
    boxes, pieces = windows.crop.tiles(tiles.size), found.pieces
    if windows.crop != tiles.box:  # the lines lie elsewhere than was assumed
        parts = tiles.map("sampling", lambda box: tiles.call(_sample, windows, box), boxes)
        pieces = [piece for part in parts for piece in part]
    middle, even, *spread = sampling.assembled(pieces)
    if isinstance(found.counts, np.ndarray):
        patterns, dtype = np.flatnonzero(found.counts), even.values.dtype
        values = patterns.astype(f"u{dtype.itemsize}").view(dtype)
    else:
        values = np.concatenate(found.values)
    extremes = values.min().item(), values.max().item()
    scale = scale_of(values) or Scale(
        span=trimmed_range(spread[0].values[spread[0].valid], *extremes)
    )
    if isinstance(found.counts, np.ndarray):
        levels = scale.levels(values[None], None).image[0]
        counts = np.zeros(1 << 8 * levels.itemsize, np.int64)
        counts[levels] = found.counts[patterns]
    else:
        counted = tiles.map("histogram", lambda box: tiles.call(_count, windows, scale, box), boxes)
        counts = reduce(np.add, counted)
    statistics = {"middle lines": [middle], "even lines": [even]}
    return Fit(windows.crop.shape, scale, counts, extremes, statistics)


def _count(read: Reader, windows: Windows, scale: Scale, box: Box) -> np.ndarray:
    prepared = windows.prepared(read, box)
    pixels, included = prepared.pixels, prepared.included
    return scale.levels(pixels if included is None else pixels[included][:, None], None).counts
