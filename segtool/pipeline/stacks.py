"""`--whole-stack`: reads the planes of one channel ahead, to make one decision for them all."""

from collections.abc import Callable, Iterable, Iterator

from segtool.core.source import Page
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.statistics.stacks import Plane, StackLevels, StackSummary
from segtool.options.config import Config
from segtool.pipeline.arrays import cropped
from segtool.pipeline.preparing import prepare


def summarize_stack(read: Callable[[], Iterable[Page]], config: Config) -> StackSummary:
    def planes() -> Iterator[Plane]:
        for page in read():
            prepared = prepare(page, config, Diagnostics())
            if prepared.included is None or prepared.included.any():
                yield cropped(prepared.pixels, prepared.included)[1:]

    stack, collect = StackSummary(StackLevels(planes)), find_method(config.method).collect
    if collect is None:
        return stack
    return collect(stack, (Picture(*plane, stack=stack) for plane in planes()), config)
