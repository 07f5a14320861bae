"""How many multiply-adds the networks' kernel does in a second."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import segtool
from benchmarks.timing import Work, clock
from segtool.kernels.convolution import Layer
from segtool.kernels.planes import Planes
from segtool.methods.automatic import networks


def count(work: Work) -> int:
    """Count them as the plain form of each layer would take them."""
    total, run = 0, Layer._run

    def counted(layer: Layer, data: np.ndarray, height: int, width: int, *rest: Any) -> Planes:
        nonlocal total
        total += layer._weights.size * height * width
        return run(layer, data, height, width, *rest)

    with mock.patch.object(Layer, "_run", counted):
        work()
    return total


def rates(page: np.ndarray) -> Iterator[list[str]]:
    layer = networks.built_in("pages")["detail"]["deep1"]
    planes = Planes.zeros(layer.groups, 32, 48)
    for name, work in (
        ("`auto` on the page, all steps counted", partial(segtool.segment, page)),
        ("the widest layer alone", lambda: [layer(planes) for _ in range(200)]),
    ):
        rate = count(work) / min(clock(work) for _ in range(5))
        yield [name, f"{rate / 1e9:.0f} billion"]
