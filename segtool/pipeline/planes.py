"""From the planes of a source to a result for each: prepare, threshold, clean, label, measure."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from segtool.core.source import Box, Page, Plane, Source
from segtool.methods.result import MethodResult
from segtool.methods.statistics.stacks import StackSummary
from segtool.options.config import Config
from segtool.pipeline.page import process_page
from segtool.pipeline.result import Result, concatenated
from segtool.pipeline.tiles.grid import Remote, Tiles
from segtool.pipeline.tiling import tile_size

KEPT_WHOLE = 1 << 23  # pixels: the outputs of a smaller plane have the same bytes as without tiles


class Steps(Protocol):
    """What a job does to planes. One whose options rule out tiles needs no `process_tiles`."""

    def process_planes(
        self, planes: "Planes", config: Any, order: Sequence[int]
    ) -> Iterator[Result]: ...

    def process_tiles(self, tiles: Tiles, config: Any, is_kept_whole: bool) -> Result: ...


def process(
    source: Source,
    steps: Steps,
    config: Config,
    order: Sequence[int] | None = None,
    scratch: str | None = None,
    check_stop: Callable[[], None] = lambda: None,
    remote: Remote | None = None,
    in_memory: bool = False,
) -> Iterator[Result]:
    """Yield the result of each plane, in the `order` of their indices if that is given.

    What must wait, such as the planes of a volume, goes to a temporary file in the folder
    `scratch`. `check_stop` is called before each plane is read, and may raise to end the work.

    The tiles of a large plane may go to `remote` workers. Its result then holds lazy images in
    place of arrays, unless the source and the results are all `in_memory`.
    """
    planes, order = Planes(source, check_stop, scratch), order or range(len(source.planes))
    sizes = [tile_size(plane.shape, config, in_memory) for plane in source.planes]
    if not any(sizes):
        yield from steps.process_planes(planes, config, order)
        return
    for index in order:
        if size := sizes[index]:
            tiles, start = Tiles(source, index, size, scratch, remote), time.perf_counter()
            is_kept_whole = in_memory or tiles.box.area <= KEPT_WHOLE
            result = steps.process_tiles(tiles, config, is_kept_whole)
            result = _assembled(result) if is_kept_whole else result
            yield replace(
                result, timings={**result.timings, "segment": time.perf_counter() - start}
            )
        else:
            yield from steps.process_planes(planes, config, [index])


def _assembled(result: Result) -> Result:
    return replace(
        result,
        mask=np.ascontiguousarray(result.mask),
        layers={name: np.ascontiguousarray(layer) for name, layer in result.layers.items()},
        tables={name: [concatenated(list(parts))] for name, parts in result.tables.items()},
        padding=None if result.padding is None else np.ascontiguousarray(result.padding),
    )


class Planes:
    """Processes single planes, and keeps what `--whole-stack` has found for each channel."""

    def __init__(
        self,
        source: Source,
        check_stop: Callable[[], None] = lambda: None,
        scratch: str | None = None,
    ) -> None:
        self._source, self._check_stop, self.scratch = source, check_stop, scratch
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

    def segment(
        self, index: int, page: Page, config: Config, found: MethodResult | None = None
    ) -> Result:
        plane = self.planes[index]
        stack = self._summary(_channel_of(plane), config) if config.whole_stack else None
        return replace(process_page(page, config, plane.warnings, stack, found), index=index)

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
