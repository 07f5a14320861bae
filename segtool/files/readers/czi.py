"""Zeiss CZI, with the `microscopy` extra. Each scene is a series, and a mosaic is put together.

The czifile for Python 3.11 cannot read a single plane, so planes are built from its subblocks.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import imagecodecs
import numpy as np

from segtool.core.calibration import UNCALIBRATED, Calibration
from segtool.core.lazy import extra
from segtool.core.source import Box
from segtool.files.block_cache import BlockCache
from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    ignored_warnings,
    require_length,
    unsupported,
)
from segtool.files.frame_source import at_place
from segtool.files.named_axes import Index, Series, all_indices, frames_of
from segtool.files.streams import borrowed

_ZSTD = 5
_ZSTD_WITH_HEADER = 6
_LARGEST_SAMPLE = 16  # bytes
_OVERHEAD = 1 << 20  # bytes that compression may add
_KEPT_SUBBLOCKS = 12  # those under two neighboring boxes
_MICROMETERS = 1e6  # in a meter


class _Tile(NamedTuple):
    """A subblock. Its start and size are in pixels of the full resolution."""

    entry: Any
    scene: int
    start: dict[str, int]
    size: dict[str, int]
    stored: dict[str, int]

    @property
    def reduction(self) -> int:
        return max(1, round(min(self.size[axis] / max(self.stored[axis], 1) for axis in "YX")))


class _Subblocks:
    def __init__(self, czi: Any) -> None:
        self._czi, self._lock, self._cache = czi, threading.Lock(), BlockCache()

    def read(self, tile: _Tile, inner: Index, place: Box, keep: bool) -> np.ndarray:
        """Return one plane of a subblock, at the size of its `place`."""
        key = id(tile), *inner.values()
        if (samples := self._cache.get(key)) is not None:
            return samples
        with self._lock, at_place(place, "tile"):
            samples = _samples(self._czi, tile, inner)
        if samples.shape[:2] != place.shape:
            tall, wide = place.shape
            samples = samples[np.arange(tall) * samples.shape[0] // tall]
            samples = samples[:, np.arange(wide) * samples.shape[1] // wide]
        if keep:
            self._cache.reserve(_KEPT_SUBBLOCKS * samples.nbytes)
            self._cache.put(key, samples)
        return samples


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    czifile = extra("czifile", "microscopy", "reading CZI")
    with ignored_warnings("czifile"), czifile.CziFile(borrowed(file)) as czi:
        require_length(file, max(czi.header.directory_position, czi.header.metadata_position) + 64)
        entries = [e for e in czi.subblock_directory if e.file_part == czi.header.file_part]
        scenes = defaultdict(list)
        for tile in map(_tile, sorted(entries, key=lambda entry: entry.mosaic_index or 0)):
            scenes[tile.scene].append(tile)
        calibration, names, warnings = _metadata(czi.metadata())
        tiles = [tile for own in scenes.values() for tile in own]
        if not (calibration and calibration.t) and (step := _time_step(czi, tiles)):
            calibration = (calibration or UNCALIBRATED)._replace(t=step, time_unit="s")
        # A scene may lack a channel or a time point, and the others must keep their numbers.
        spans = {axis: _span(tiles, axis) for axis in "CT" if tiles}
        if len(entries) < len(czi.subblock_directory):
            warnings += ("some of its planes are in other files, which were not opened",)
        subblocks = _Subblocks(czi)
        all_series = [
            _series(subblocks, scenes[key], spans, calibration, reading) for key in sorted(scenes)
        ]
        yield frames_of(
            [replace(each, channel_names=names, warnings=warnings) for each in all_series], reading
        )


def _tile(entry: Any) -> _Tile:
    axes = (getattr(entry, "dims", None) or entry.axes)[:-1]  # the last one holds the samples
    start, size, stored = (
        dict(zip(axes, map(int, values), strict=False))
        for values in (entry.start, entry.shape, entry.stored_shape)
    )
    size.pop("S", None)
    return _Tile(entry, start.pop("S", getattr(entry, "scene_index", 0)), start, size, stored)


def _span(tiles: list[_Tile], axis: str) -> range:
    starts = [tile.start.get(axis, 0) for tile in tiles]
    stops = (start + tile.size.get(axis, 1) for start, tile in zip(starts, tiles, strict=True))
    return range(min(starts), max(stops))


def _time_step(czi: Any, tiles: list[_Tile]) -> float | None:
    """Return the median seconds between time points, from the attachment that lists them."""
    if not tiles or (count := len(_span(tiles, "T"))) < 2:
        return None
    with suppress(Exception):  # the pixels can be read without it
        for entry in czi.attachment_directory:
            if entry.name == "TimeStamps":
                times = np.asarray(_segment(czi, entry).data(), float)
                # Some microscopes list every frame, and others every time point.
                steps = np.diff(times[:: max(times.size // count, 1)])
                return round(float(np.median(steps)), 6) if steps.size and steps.min() > 0 else None
    return None


def _segment(czi: Any, entry: Any) -> Any:
    is_current = hasattr(entry, "read_segment_data")
    return entry.read_segment_data(czi) if is_current else entry.data_segment()


def _metadata(xml: str | None) -> tuple[Calibration | None, list[str | None], tuple[str, ...]]:
    try:
        root = ElementTree.fromstring(xml or "<none/>")
        steps = {
            item.get("Id"): _MICROMETERS * float(item.findtext("Value") or 0)
            for item in root.iterfind("Metadata/Scaling/Items/Distance")
        }
    except (ElementTree.ParseError, ValueError):
        return None, [], ("its metadata cannot be read, so the pixel size is unknown",)
    axes = "Metadata/Information/Image/Dimensions"
    interval = root.findtext(f"{axes}/T/Positions/Interval/Increment")
    offsets = (root.findtext(f"{axes}/T/Positions/List/Offsets") or "").split()
    with suppress(ValueError):
        if len(offsets) > 1 and not float(interval or 0):
            interval = str(np.median(np.diff(np.array(offsets, float))))
    names = [channel.get("Name") for channel in root.iterfind(f"{axes}/Channels/Channel")]
    return Calibration.of(steps.get("X"), steps.get("Y"), steps.get("Z"), "µm", interval), names, ()


def _series(
    subblocks: _Subblocks,
    tiles: list[_Tile],
    spans: dict[str, range],
    calibration: Calibration | None,
    reading: ReadOptions,
) -> Series:
    # Sparse scans are stored reduced, too, but not as part of a pyramid.
    full = [t for t in tiles if t.reduction == 1] or [t for t in tiles if not t.entry.pyramid_type]
    reductions = [
        1,
        *sorted(
            {t.reduction for t in tiles if min(t.stored["Y"], t.stored["X"]) > 16}
            - {t.reduction for t in full}
        ),
    ]
    reading.check_level(len(reductions))
    factor = reductions[reading.level]
    tiles = [tile for tile in tiles if tile.reduction == factor] if reading.level else full
    if not tiles:
        raise corrupt("a scene has no image at full resolution")
    spans = {axis: spans.get(axis) or _span(tiles, axis) for axis in tiles[0].start}
    first = {axis: span.start for axis, span in spans.items()}
    sizes = {axis: len(span) for axis, span in spans.items()}
    height, width = (-(-sizes.pop(axis) // factor) for axis in "YX")
    planes: dict[tuple[int, ...], list[tuple[_Tile, Index]]] = defaultdict(list)
    for tile in tiles:
        extent = {axis: tile.size.get(axis, 1) for axis in sizes}
        reading.check_pages(max(len(planes), math.prod(extent.values())))
        reading.check_buffer(
            tile.stored["X"],
            tile.stored["Y"],
            math.prod(tile.entry.stored_shape) // max(tile.stored["X"] * tile.stored["Y"], 1),
        )
        for inner in all_indices(extent):
            key = tuple(tile.start.get(axis, 0) + inner[axis] - first[axis] for axis in sizes)
            planes[key].append((tile, inner))

    whole = Box(0, 0, height, width)

    def place_of(tile: _Tile) -> Box:
        top, left = ((tile.start[axis] - first[axis]) // factor for axis in "YX")
        return Box(0, 0, *(-(-tile.size[axis] // factor) for axis in "YX")).moved(top, left)

    places = {key: np.array([place_of(tile) for tile, _ in own]) for key, own in planes.items()}

    def read(index: Index, reading: ReadOptions, box: Box = whole) -> np.ndarray:
        canvas, is_gap, key = None, np.ones(box.shape, np.bool_), tuple(index.values())
        is_touched = (places[key][:, :2] < box[2:]) & (places[key][:, 2:] > box[:2])
        for tile, inner in (planes[key][n] for n in np.flatnonzero(is_touched.all(1))):
            shared = (place := place_of(tile)).inside(box)
            samples = subblocks.read(tile, inner, place, keep=box != whole)
            if canvas is None:
                canvas = np.zeros((*box.shape, samples.shape[2]), samples.dtype)
            canvas[shared.slices_in(box)] = samples[shared.slices_in(place)]
            is_gap[shared.slices_in(box)] = False
        if canvas is None:  # the box lies in a gap of the mosaic
            tile, inner = planes[key][0]
            samples = subblocks.read(tile, inner, place_of(tile), keep=True)
            canvas = np.zeros((*box.shape, samples.shape[2]), samples.dtype)
        gray = reading.gray(canvas[..., :3] if canvas.shape[2] > 1 else canvas[..., 0])
        if not is_gap.any():
            return gray
        return np.ma.MaskedArray(gray, np.broadcast_to(is_gap.T, gray.T.shape).T)

    return Series(
        sizes,
        width,
        height,
        16,
        read,
        calibration and calibration.scaled(1 / factor),
        stored=[dict(zip(sizes, key, strict=True)) for key in sorted(planes)],
        levels=len(reductions),
        is_color=tiles[0].entry.stored_shape[-1] > 1,
        reduction=(factor, factor, 1),
        read_box=read,
    )


def _samples(czi: Any, tile: _Tile, inner: Index) -> np.ndarray:
    """Decode a subblock, and return one of its planes as (height, width, samples)."""
    entry = tile.entry
    is_current = hasattr(entry, "read_segment_data")
    segment = _segment(czi, entry)
    # The library allocates what the subblock claims, and only its directory entry was checked.
    most = _LARGEST_SAMPLE * math.prod(entry.stored_shape) + _OVERHEAD
    if segment.data_size > most or segment.directory_entry.stored_shape != entry.stored_shape:
        raise corrupt("a subblock differs from its directory entry")
    if is_current:
        block = segment.data()
    elif entry.compression in (_ZSTD, _ZSTD_WITH_HEADER):
        block = _unpack_zstd(entry, segment.data(raw=True))
    elif entry.compression > _ZSTD:
        raise unsupported(f"CZI compression {entry.compression}", "use Python 3.12 or later")
    else:
        block = segment.data(resize=False)
    axes = list(tile.stored)
    plane = block[tuple(slice(None) if axis in "YX" else inner.get(axis, 0) for axis in axes)]
    return np.asarray(plane if axes.index("Y") < axes.index("X") else plane.swapaxes(0, 1))


def _unpack_zstd(entry: Any, data: bytes) -> np.ndarray:
    """Decode what current ZEN versions write, which the czifile for Python 3.11 cannot."""
    dtype, header = np.dtype(entry.dtype).base, data[: data[0] * (entry.compression != _ZSTD)]
    size = math.prod(entry.stored_shape) * dtype.itemsize
    values = np.frombuffer(imagecodecs.zstd_decode(data[len(header) :], out=size), np.uint8)
    if header[1:3] == b"\1\1" and dtype.itemsize == 2:  # all low bytes come before the high ones
        values = values.reshape(2, -1).T.ravel()
    block = values.view(dtype).reshape(entry.stored_shape)
    return block[..., 2::-1] if block.shape[-1] > 1 else block
