"""`--whole-stack`: reads the planes of one channel ahead, to make one decision for them all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from segtool.methods import automatic, joint
from segtool.methods.definition import Method
from segtool.methods.picture import Picture
from segtool.methods.result import Diagnostics
from segtool.methods.statistics.stacks import Counted, Plane, Pooled
from segtool.pipeline.arrays import cropped
from segtool.pipeline.preparing import prepare
from segtool.pipeline.thresholding import own_options


def pool_stack(
    read: Callable[[], Iterable[np.ndarray]],
    method: Method,
    settings: dict[str, Any],
    roi: ArrayLike | None,
    max_pixels: int,
) -> Pooled:
    def planes() -> Iterator[Plane]:
        for pixels in read():
            page = prepare(pixels, settings, roi, Diagnostics(), max_pixels)
            if page.included is None or page.included.any():
                yield cropped(page.pixels, page.included)[1:]

    def pictures() -> Iterator[Picture]:
        return (Picture(*plane, Diagnostics(), stack=stack) for plane in planes())

    stack = Pooled(planes)
    if method.family == joint.FAMILY.name:
        stack.is_gathering = True
        for picture in pictures():
            with suppress(Counted):
                method.run(picture, **own_options(method, settings))
        stack.is_gathering = False
    elif method.family == automatic.FAMILY.name:
        automatic.choice.settle_stack(stack, pictures(), method.name, settings["objects"])
    return stack
