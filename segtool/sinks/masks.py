"""The masks of a file: one output for each page, or one for all if the format holds pages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from segtool.config import Config
from segtool.files.frame import Frame
from segtool.files.writers import open_writer
from segtool.files.writers.base import Contents, Mask, NotKept, Writer
from segtool.files.writers.stack_axes import imagej_order
from segtool.mask_formats import MASK_FORMATS
from segtool.sinks.base import Context, Names

if TYPE_CHECKING:
    from segtool.pipeline.result import Result


class MaskSink:
    def __init__(self, context: Context) -> None:
        self._context, self._endings = context, self.endings(context.config, context.names)
        self._holds_pages = MASK_FORMATS[context.config.format].holds_pages
        self._order = page_order(context.config, context.frames)
        if self._holds_pages:
            self._file, self._writer = self._open(self._order)

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        """Return the ending for each page. They are all the same if one file holds the pages."""
        if config.command != "mask":
            return []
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
            self._context.destination.finish(file)

    def close(self) -> list[NotKept]:
        if not self._holds_pages:
            return []
        losses = self._writer.close()
        self._context.destination.finish(self._file)
        return [each._replace(page=self._order[each.page]) for each in losses]

    def _open(self, indices: list[int]) -> tuple[BinaryIO, Writer]:
        context, config = self._context, self._context.config
        file = context.destination.open(self._endings[indices[0]])
        frames = [context.frames[index] for index in indices]
        contents = Contents(
            frames, context.input, config.no_text, config.scans_only, context.destination.scratch
        )
        return file, open_writer(config.format, file, contents)


def page_order(config: Config, frames: Sequence[Frame]) -> list[int]:
    """Return the indices of the pages in the order in which their masks are written."""
    if config.format == "imagej":
        return imagej_order([frame.plane for frame in frames])
    return list(range(len(frames)))
