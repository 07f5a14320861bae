"""The outputs of `--grow` and `--spots`."""

from typing import Any

from segtool.sinks.base import Names
from segtool.sinks.labels import LabelSink
from segtool.sinks.tables import TableSink

SPOTS_ENDING = ".spots.csv"


class CellSink(LabelSink):
    """`NAME.cells.tif`, in which each cell has the number of its nucleus."""

    layer = "cells"

    @staticmethod
    def endings(config: Any, names: Names) -> list[str]:
        return [] if config.grow is None else [".cells.tif"]


class SpotSink(TableSink):
    table = "spots"

    @staticmethod
    def endings(config: Any, names: Names) -> list[str]:
        return [SPOTS_ENDING] if config.spots else []
