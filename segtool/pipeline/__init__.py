"""From the planes of a source to a result for each: prepare, threshold, clean, label, measure."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from segtool.config import Config
from segtool.methods.statistics.stacks import StackSummary
from segtool.pipeline.page import process_page
from segtool.pipeline.result import Result
from segtool.source import Box, Page, Plane, Source
from segtool.tiling import tile_size

if TYPE_CHECKING:
    from segtool.pipeline.tiles.grid import Remote


def process(
    source: Source,
    config: Config,
    order: Sequence[int] | None = None,
    scratch: str | None = None,
    check_stop: Callable[[], None] = lambda: None,
    remote: "Remote | None" = None,
    in_memory: bool = False,
) -> Iterator[Result]:
    """Yield the result of each plane, in the `order` of their indices if that is given.

    What must wait, such as the planes of a volume, goes to a temporary file in the folder
    `scratch`. `check_stop` is called before each plane is read, and may raise to end the work.

    The tiles of a large plane may go to `remote` workers. Its result then holds layers, which are
    read box by box, in place of arrays, unless the source and the results are all `in_memory`.
    """
    planes, order = _Planes(source, check_stop), order or range(len(source.planes))
    sizes = [tile_size(plane.shape, config, in_memory) for plane in source.planes]
    if any(sizes):
        from segtool.pipeline.tiles.grid import Tiles
        from segtool.pipeline.tiles.plane import process_tiles

        for index in order:
            if size := sizes[index]:
                yield process_tiles(Tiles(source, index, size, scratch, remote), config, in_memory)
            else:
                yield from _process_whole(planes, config, [index], scratch)
    else:
        yield from _process_whole(planes, config, order, scratch)


def _process_whole(
    planes: "_Planes", config: Config, order: Sequence[int], scratch: str | None
) -> Iterator[Result]:
    if config.command == "count":
        from segtool.pipeline.counting import count_objects

        yield from count_objects(planes, planes.segment, config, order)
    elif config.command == "scan":
        from segtool.pipeline.scanning import scan_pages

        yield from scan_pages(planes, config, order)
    elif config.volume:
        from segtool.pipeline.volumes import process_volumes

        yield from process_volumes(planes.planes, planes.process, config, order, scratch)
    else:
        yield from (planes.process(index, config) for index in order)


class _Planes:
    """Processes single planes, and keeps what `--whole-stack` has found for each channel."""

    def __init__(self, source: Source, check_stop: Callable[[], None]) -> None:
        self._source, self._check_stop = source, check_stop
        self.planes = source.planes
        self._summaries: dict[tuple[int | None, ...], StackSummary] = {}

    def read(self, index: int, box: Box | None = None, channels: bool = True) -> Page:
        self._check_stop()
        return self._source.read(index, box, channels)

    def process(self, index: int, config: Config) -> Result:
        start = time.perf_counter()
        page = self.read(index)
        loaded = time.perf_counter()
        result = self.segment(index, page, config)
        timings = {"read": loaded - start, "segment": time.perf_counter() - loaded}
        return replace(result, timings=timings)

    def segment(self, index: int, page: Page, config: Config) -> Result:
        plane = self.planes[index]
        stack = self._summary(_channel_of(plane), config) if config.whole_stack else None
        return replace(process_page(page, config, plane.warnings, stack), index=index)

    def _summary(self, channel: tuple[int | None, ...], config: Config) -> StackSummary:
        if channel not in self._summaries:
            from segtool.pipeline.stacks import summarize_stack

            self._summaries[channel] = summarize_stack(partial(self._pages_of, channel), config)
        return self._summaries[channel]

    def _pages_of(self, channel: tuple[int | None, ...]) -> Iterator[Page]:
        for index, plane in enumerate(self._source.planes):
            if _channel_of(plane) == channel:
                yield self.read(index, channels=False)


def _channel_of(plane: Plane) -> tuple[int | None, ...]:
    return tuple((plane.place or {}).get(axis) for axis in ("series", "C"))
