"""The overlay of each page, and the script that gives `index.html` its outlines and rows."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from segtool.core.lazy import np
from segtool.files.writers.base import NotKept
from segtool.jobs.counting.options import CountConfig
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.pipeline.tiling import overlay_factor
from segtool.sinks.base import Context, FileSink, Names
from segtool.sinks.csv_writer import as_cells

if TYPE_CHECKING:
    from segtool.kernels.tracing import Rings
    from segtool.pipeline.result import Result, Table
    from segtool.pipeline.tiles.objects import Objects

OVERLAY_ENDING = ".overlay.jpg"
SCRIPT_ENDING = ".overlay.js"  # a page that is opened from disk can load a script, and no table
_QUALITY = 88
_OUTLINE_POINTS = 40  # enough to point at an object
_MOST_ROWS = 20_000  # of a plane: more are too small to point at, and too many to load


class OverlaySink(FileSink):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._script = self._destination.open(SCRIPT_ENDING)
        self._script.write(b"// segtool\nshowObjects(document.currentScript, [\n")
        self._positives = np.empty(0, np.int64)
        self._rows_page = 1

    @staticmethod
    def endings(config: CountConfig, names: Names) -> list[str]:
        return [*(number + OVERLAY_ENDING for number in names.page_numbers), SCRIPT_ENDING]

    def add(self, result: Result) -> None:
        from segtool.files.writers.jpeg import encode_jpeg
        from segtool.jobs.counting.sinks.drawing import draw_overlay

        entry: dict[str, Any] = {"page": result.index + 1, "shape": result.mask.shape}
        is_tiled, labels = not LazyImage.of(result.mask).is_in_memory, result.layers["objects"]
        has_rows = labels.max() <= _MOST_ROWS
        if "objects" in result.tables:  # in a volume, its first plane has all the rows
            self._rows_page = result.index + 1
            self._positives = np.concatenate(list(map(_positives, result.tables["objects"])))
        if has_rows and (table := result.objects) is not None:
            entry["table"] = {name: list(as_cells(column)) for name, column in table.items()}
        entry |= {"rowsPage": self._rows_page, "outlines": _outlines(labels) if has_rows else []}
        self._script.write(json.dumps(entry, separators=(",", ":")).encode() + b",\n")
        picture = draw_overlay(
            _reduced(result) if is_tiled else result,
            self._positives if self._context.config.positive else None,
        )
        self._write(self._endings[result.index], encode_jpeg(picture, _QUALITY))

    def close(self) -> list[NotKept]:
        self._script.write(b"]);\n")
        self._destination.finish(self._script)
        return []


def _positives(table: Table) -> np.ndarray:
    return table["object"][table.get("positive", slice(0))].copy()


def _reduced(result: Result) -> Result:
    """Bring the layers of a tiled plane to the size of its picture."""
    shape, layers = result.mask.shape, dict(result.layers)
    for name, layer in layers.items():
        if layer.shape == shape:  # the others are channels of the reduced picture
            layers[name] = LazyImage.of(layer).sampled(overlay_factor(shape))
    return replace(result, mask=layers["objects"] > 0, layers=layers)


def _outlines(labels: np.ndarray | Objects) -> list[list[int]]:
    """Return for each outer outline its object's number, and then x and y in turns."""
    found = []
    for rings, numbers in _traced(labels):
        for index in np.flatnonzero(rings.areas > 0).tolist():
            ring = rings.ring(index)
            points = ring[:: -(-len(ring) // _OUTLINE_POINTS)].ravel().tolist()
            found.append((rings.areas[index], [int(numbers[index]), *points]))
    return [outline for _, outline in sorted(found, key=lambda each: each[0])]  # innermost first


def _traced(labels: np.ndarray | Objects) -> Iterator[tuple[Rings, np.ndarray]]:
    """Yield rings, with the number of each one's object."""
    from segtool.kernels.tracing import trace_rings
    from segtool.pipeline.tiles.tracing import trace_group

    if isinstance(labels, np.ndarray):
        rings = trace_rings(labels, diagonal=True)
        # A given label may have too many bits for a ring. An outer one ends at its first pixel.
        x, y = np.minimum(rings.corners[rings.starts[1:] - 1], np.array(labels.shape[::-1]) - 1).T
        yield rings, labels[y, x]
        return
    for group in (group for band in labels.groups() for group in band):
        rings = trace_group(labels, group, diagonal=True)
        yield rings, group.numbers[rings.labels - 1]
