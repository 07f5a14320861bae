"""The masks of a file, and the figures of `--explain`."""

from typing import BinaryIO

from segtool.core.mask_formats import MASK_FORMATS
from segtool.files.writers import open_writer
from segtool.files.writers.base import Contents, Mask, NotKept, Writer
from segtool.options.config import Config
from segtool.pipeline.result import Result
from segtool.sinks.base import Context, FileSink, Names, page_order

FIGURE_ENDING = ".explain.png"


class MaskSink(FileSink):
    """One output for each page, or one for all if the format holds pages."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._holds_pages = MASK_FORMATS[context.config.format].holds_pages
        self._order = page_order(context.config, context.frames)
        if self._holds_pages:
            self._file, self._writer = self._open(self._order)

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        """Return the ending for each page. They are all the same if one file holds the pages."""
        if MASK_FORMATS[config.format].holds_pages:
            return [names.mask_suffix] * names.pages
        return [number + names.mask_suffix for number in names.page_numbers]

    def add(self, result: Result) -> None:
        mask = Mask(result.mask, result.dpi, result.plane, result.calibration, result.scale)
        if self._holds_pages:
            self._writer.add(mask)
        else:
            file, writer = self._open([result.index])
            writer.add(mask)
            writer.close()
            self._destination.finish(file)

    def close(self) -> list[NotKept]:
        if not self._holds_pages:
            return []
        losses = self._writer.close()
        self._destination.finish(self._file)
        return [each._replace(page=self._order[each.page]) for each in losses]

    def _open(self, indices: list[int]) -> tuple[BinaryIO, Writer]:
        context, config = self._context, self._context.config
        file = context.destination.open(self._endings[indices[0]])
        frames = [context.frames[index] for index in indices]
        contents = Contents(
            frames, context.input, config.no_text, config.scans_only, context.destination.scratch
        )
        return file, open_writer(config.format, file, contents)


class FigureSink(FileSink):
    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        return [number + FIGURE_ENDING for number in names.page_numbers if config.explain]

    def add(self, result: Result) -> None:
        from segtool.jobs.masks.explain import explanation

        assert result.source
        method, pixels = self._context.config.method, result.source.pixels
        figure = explanation(method, pixels, result, result.debug_plots)
        self._write(self._endings[result.index], figure, recorded=False)
