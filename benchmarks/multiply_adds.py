"""How many multiply-adds the networks' kernel does in a second."""

from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np

import segtool
from benchmarks.timing import Work, clock
from segtool.kernels import convolution
from segtool.methods.automatic import networks


def count(work: Work) -> int:
    with mock.patch.object(convolution, "_convolve", wraps=convolution._convolve) as kernel:
        work()
    calls = (call.args for call in kernel.call_args_list)
    return sum(
        weights.size * (out.shape[1] - 4) * width for *_, weights, _, _, _, out, width in calls
    )


def rates(page: np.ndarray) -> Iterator[list[str]]:
    layer = networks.built_in("pages")["detail"]["deep1"]
    planes = convolution.Planes.zeros(layer.groups, 32, 48)
    for name, work in (
        ("`auto` on the page, all steps counted", partial(segtool.segment, page)),
        ("the widest layer alone", lambda: [layer(planes) for _ in range(200)]),
    ):
        rate = count(work) / min(clock(work) for _ in range(5))
        yield [name, f"{rate / 1e9:.0f} billion"]
