"""`--outlines`: `NAME.geojson` or `NAME.rois.zip`."""

from segtool.files.writers.base import NotKept
from segtool.jobs.counting.options import CountConfig
from segtool.pipeline.result import Result
from segtool.sinks.base import Context, FileSink, Names

_ENDINGS = {"geojson": ".geojson", "imagej": ".rois.zip"}


class OutlineSink(FileSink):
    def __init__(self, context: Context) -> None:
        from segtool.jobs.counting.sinks.outline_formats import (
            GeoJsonWriter,
            RoiSetWriter,
            check_roi_size,
        )

        for frame in context.frames if context.config.outlines == "imagej" else ():
            check_roi_size(frame.width, frame.height)
        super().__init__(context)
        self._file = self._destination.open(*self._endings)
        self._writer = (
            GeoJsonWriter(self._file)
            if context.config.outlines == "geojson"
            else RoiSetWriter(self._file, context.names.pages > 1)
        )

    @staticmethod
    def endings(config: CountConfig, names: Names) -> list[str]:
        return [_ENDINGS[config.outlines]] if config.outlines else []

    def add(self, result: Result) -> None:
        layers, page = result.layers, result.index + 1
        self._writer.add(layers["objects"], layers.get("cells"), page, result.plane or {"Z": page})

    def close(self) -> list[NotKept]:
        self._writer.close()
        self._destination.finish(self._file)
        return []
