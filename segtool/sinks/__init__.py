"""The outputs. Each is a sink that is given results one at a time, and is then closed.

A sink belongs to one input file, and is given the result of each of its pages, or to the batch,
and is given the result of each file.
"""

from collections.abc import Iterable

from segtool.config import Config
from segtool.sinks.base import FileSink, Names
from segtool.sinks.figures import FigureSink
from segtool.sinks.labels import CellSink, LabelSink
from segtool.sinks.masks import MaskSink
from segtool.sinks.outlines import OutlineSink
from segtool.sinks.overlays import OverlaySink
from segtool.sinks.scans import PreviewSink, ScanSink
from segtool.sinks.tables import SpotSink, TableSink

# A report lists its outputs in this order.
FILE_SINKS: tuple[type[FileSink], ...] = (
    MaskSink, FigureSink, LabelSink, CellSink, TableSink, SpotSink, OutlineSink, OverlaySink,
    ScanSink, PreviewSink,
)  # fmt: skip


def output_endings(config: Config, names: Names) -> Iterable[str]:
    """Return what follows the stem in the name of each output of a file, besides its report."""
    return dict.fromkeys(ending for sink in FILE_SINKS for ending in sink.endings(config, names))


def page_endings(config: Config, names: Names) -> list[str]:
    """Return the ending of the output that a report names for each page."""
    whole = ScanSink.endings(config, names) or LabelSink.endings(config, names)
    return MaskSink.endings(config, names) or whole * names.pages
