"""`--whole-stack`: reads the planes of one channel ahead, to make one decision for them all."""

from collections.abc import Callable, Iterable, Iterator

from numpy.typing import ArrayLike

from segtool.methods.definition import Method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.settings import Settings
from segtool.methods.statistics.stacks import Plane, StackLevels, StackSummary
from segtool.pipeline.arrays import cropped
from segtool.pipeline.preparing import prepare


def summarize_stack(
    read: Callable[[], Iterable[ArrayLike]],
    method: Method,
    settings: Settings,
    roi: ArrayLike | None,
    max_pixels: int,
) -> StackSummary:
    def planes() -> Iterator[Plane]:
        for pixels in read():
            page = prepare(pixels, settings, roi, Diagnostics(), max_pixels)
            if page.included is None or page.included.any():
                yield cropped(page.pixels, page.included)[1:]

    stack = StackSummary(StackLevels(planes))
    if method.collect is None:
        return stack
    return method.collect(stack, (Picture(*plane, stack=stack) for plane in planes()), settings)
