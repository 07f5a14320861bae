"""`--explain`: a figure of the method's steps for each page."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.config import Config
from segtool.files.writers.base import NotKept
from segtool.sinks.base import Context, Names

if TYPE_CHECKING:
    from segtool.pipeline.result import Result

FIGURE_ENDING = ".explain.png"


class FigureSink:
    def __init__(self, context: Context) -> None:
        self._context, self._endings = context, self.endings(context.config, context.names)

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        return [number + FIGURE_ENDING for number in names.page_numbers] * config.explain

    def add(self, result: Result) -> None:
        from segtool.views.explain import explanation

        assert result.source
        method, destination = self._context.config.method, self._context.destination
        file = destination.open(self._endings[result.index])
        file.write(explanation(method, result.source.pixels, result, result.debug_plots))
        destination.finish(file, recorded=False)

    def close(self) -> list[NotKept]:
        return []
