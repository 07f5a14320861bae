"""`--outlines`: `NAME.geojson` or `NAME.rois.zip`, and `NAME.series2.geojson` and so on."""

from segtool.files.writers.base import NotKept
from segtool.jobs.counting.options import CountConfig
from segtool.pipeline.result import Result
from segtool.sinks.base import Context, FileSink, Names

_ENDINGS = {"geojson": ".geojson", "imagej": ".rois.zip"}


class OutlineSink(FileSink):
    """A viewer opens one series at a time, so each has a file of its own."""

    def __init__(self, context: Context) -> None:
        from segtool.jobs.counting.sinks.outline_formats import check_roi_size

        for frame in context.frames if context.config.outlines == "imagej" else ():
            check_roi_size(frame.width, frame.height)
        super().__init__(context)
        self._series: int | None = None

    @staticmethod
    def endings(config: CountConfig, names: Names) -> list[str]:
        return [_ENDINGS[config.outlines]] if config.outlines else []

    def add(self, result: Result) -> None:
        layers, page, place = result.layers, result.index + 1, result.plane or {}
        if (series := place.get("series", 1)) != self._series:
            self._start(series)
        self._writer.add(layers["objects"], layers.get("cells"), page, place or {"Z": page})

    def _start(self, series: int) -> None:
        from segtool.jobs.counting.sinks.outline_formats import GeoJsonWriter, RoiSetWriter

        infix = f".series{series}" if self._series else ""
        if self._series:
            self._finish()
        self._series, self._file = series, self._destination.open(infix + self._endings[0])
        self._writer = (
            GeoJsonWriter(self._file)
            if self._context.config.outlines == "geojson"
            else RoiSetWriter(self._file, self._context.names.pages > 1)
        )

    def _finish(self) -> None:
        self._writer.close()
        self._destination.finish(self._file)

    def close(self) -> list[NotKept]:
        self._finish()
        if (factor := self._context.frames[0].reduction[0]) == 1:
            return []
        message = (
            f"the outlines are in the pixels of --level {self._context.config.level}, so they do "
            f"not fit the whole slide; enlarge them {factor:.4g} times, or leave out --level"
        )
        return [NotKept(0, message, "level")]
