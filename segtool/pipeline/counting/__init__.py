"""`segtool count`: from masks to the objects that count, and their cells, spots and rows."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from segtool.config import Config
from segtool.pipeline.counting.field import Field
from segtool.pipeline.counting.finding import Segment, find_objects
from segtool.pipeline.counting.given_labels import GivenLabels
from segtool.pipeline.counting.tabulating import tabulate
from segtool.pipeline.result import Result
from segtool.pipeline.volumes import z_stacks
from segtool.source import Source


def count_objects(
    source: Source, segment: Segment, config: Config, order: Sequence[int]
) -> Iterator[Result]:
    """Yield the result of each plane. With `--3d`, a whole Z stack is in memory at once."""
    stacks = z_stacks(source.planes) if config.volume else {}
    find: Callable[[list[int]], Field] = (
        GivenLabels(source, config).field
        if config.from_labels
        else lambda indices: find_objects(source, indices, segment, config)
    )
    waiting: dict[int, Result] = {}
    for index in order:
        if index not in waiting:
            start = time.perf_counter()
            results = tabulate(find(stacks.get(index, [index])), config)
            timings = {"segment": (time.perf_counter() - start) / len(results)}
            waiting |= {each.index: replace(each, timings=timings) for each in results}
            del results
        yield waiting.pop(index)
