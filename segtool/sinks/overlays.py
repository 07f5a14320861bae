"""The overlay of each page, and the script that gives `index.html` its outlines and rows."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from segtool.config import Config
from segtool.files.writers.base import NotKept
from segtool.lazy import np
from segtool.sinks.base import Context, Names
from segtool.sinks.csv_writer import as_cells
from segtool.tiling import overlay_factor

if TYPE_CHECKING:
    from segtool.pipeline.result import Result, Table

OVERLAY_ENDING = ".overlay.jpg"
SCRIPT_ENDING = ".overlay.js"  # a page that is opened from disk can load a script, and no table
_QUALITY = 88
_OUTLINE_POINTS = 40  # enough to point at an object


class OverlaySink:
    def __init__(self, context: Context) -> None:
        self._destination = context.destination
        self._endings = self.endings(context.config, context.names)
        self._script = self._destination.open(SCRIPT_ENDING)
        self._script.write(b"// segtool\nshowObjects(document.currentScript, [\n")
        self._positives = np.empty(0, np.int64)
        self._rows_page = 1

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        overlays = [number + OVERLAY_ENDING for number in names.page_numbers]
        return [*overlays, SCRIPT_ENDING] * (config.command == "count")

    def add(self, result: Result) -> None:
        from segtool.files.writers.jpeg import encode_jpeg
        from segtool.views.overlay import draw_overlay

        entry: dict[str, Any] = {"page": result.index + 1, "shape": result.mask.shape}
        if is_tiled := not isinstance(result.mask, np.ndarray):
            # Its objects are too small in the picture to point at, and too many to load.
            parts = result.tables["objects"]
            self._positives = np.concatenate([_positives(part) for part in parts])
            result = _reduced(result)
        elif (table := result.objects) is not None:  # in a volume, the first plane has all rows
            self._rows_page = result.index + 1
            self._positives = _positives(table)
            entry["table"] = {name: list(as_cells(column)) for name, column in table.items()}
        outlines = [] if is_tiled else _outlines(result.layers["objects"])
        entry |= {"rowsPage": self._rows_page, "outlines": outlines}
        self._script.write(json.dumps(entry, separators=(",", ":")).encode() + b",\n")
        file = self._destination.open(self._endings[result.index])
        file.write(encode_jpeg(draw_overlay(result, self._positives), _QUALITY))
        self._destination.finish(file)

    def close(self) -> list[NotKept]:
        self._script.write(b"]);\n")
        self._destination.finish(self._script)
        return []


def _positives(table: Table) -> np.ndarray:
    return table["object"][table.get("positive", slice(0))].copy()


def _reduced(result: Result) -> Result:
    """Bring the layers of a tiled plane to the size of its picture."""
    from segtool.pipeline.tiles.layers import Layer

    factor = overlay_factor(result.mask.shape)
    layers = {
        name: layer.sampled(factor) if isinstance(layer, Layer) else layer
        for name, layer in result.layers.items()
    }
    return replace(result, mask=layers["objects"] > 0, layers=layers)


def _outlines(labels: np.ndarray) -> list[list[int]]:
    """Return for each outer outline its object's number, and then x and y in turns."""
    from segtool.kernels.tracing import trace_rings

    rings = trace_rings(labels, diagonal=True)
    outer = np.flatnonzero(rings.areas > 0)
    found = []
    for index in outer[np.argsort(rings.areas[outer], kind="stable")].tolist():  # innermost first
        ring = rings.ring(index)
        number = int(labels[ring[-1, 1], ring[-1, 0]])
        found.append([number, *ring[:: -(-len(ring) // _OUTLINE_POINTS)].ravel().tolist()])
    return found
