"""`--outlines`: `NAME.geojson` or `NAME.rois.zip`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.config import Config
from segtool.files.writers.base import NotKept
from segtool.sinks.base import Context, Names

if TYPE_CHECKING:
    from segtool.pipeline.result import Result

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
        self._writer.add(layers["objects"], layers.get("cells"), page, result.plane or {"Z": page})

    def close(self) -> list[NotKept]:
        self._writer.close()
        self._destination.finish(self._file)
        return []
