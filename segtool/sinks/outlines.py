"""`--outlines`: `NAME.geojson` or `NAME.rois.zip`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from segtool import watching
from segtool.config import Config
from segtool.files.writers.base import NotKept
from segtool.lazy import np
from segtool.sinks.base import Context, Names

if TYPE_CHECKING:
    from segtool.files.writers.outlines import Outlines
    from segtool.pipeline.result import Result
    from segtool.pipeline.tiles.objects import Group, Objects

_ENDINGS = {"geojson": ".geojson", "imagej": ".rois.zip"}


class OutlineSink:
    def __init__(self, context: Context) -> None:
        from segtool.files.writers.outlines import GeoJsonWriter, RoiSetWriter, check_roi_size

        for frame in context.frames if context.config.outlines == "imagej" else ():
            check_roi_size(frame.width, frame.height)
        self._destination = context.destination
        self._file = self._destination.open(*self.endings(context.config, context.names))
        self._writer = (
            GeoJsonWriter(self._file)
            if context.config.outlines == "geojson"
            else RoiSetWriter(self._file, context.names.pages > 1)
        )

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        return [_ENDINGS[config.outlines]] if config.outlines else []

    def add(self, result: Result) -> None:
        layers, page = result.layers, result.index + 1
        for nuclei, cells in _outlines(layers["objects"], layers.get("cells")):
            self._writer.add(nuclei, cells, page, result.plane or {"Z": page})

    def close(self) -> list[NotKept]:
        self._writer.close()
        self._destination.finish(self._file)
        return []


def _outlines(
    nuclei: np.ndarray | Objects, cells: np.ndarray | Objects | None
) -> Iterator[tuple[Outlines, Outlines | None]]:
    """Yield those of a plane all at once, or if it is tiled, one row of tiles at a time."""
    from segtool.files.writers.outlines import polygons_of

    if isinstance(nuclei, np.ndarray):
        yield polygons_of(nuclei), None if cells is None else polygons_of(np.asarray(cells))
        return
    assert not isinstance(cells, np.ndarray)
    bands = list((cells or nuclei).groups())
    for done, groups in enumerate(bands):
        watching.tell("tracing", done, len(bands))
        yield _traced(nuclei, groups), _traced(cells, groups) if cells else None


def _traced(objects: Objects, groups: list[Group]) -> Outlines:
    from segtool.files.writers.outlines import polygons_from
    from segtool.pipeline.tiles.tracing import trace_group

    outlines: Outlines = {}
    for group in groups:
        rings = trace_group(objects, group, diagonal=False)
        outlines |= polygons_from(rings, np.insert(group.numbers, 0, 0))
    return dict(sorted(outlines.items()))
