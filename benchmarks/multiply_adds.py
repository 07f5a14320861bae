"""How near the networks' kernel comes to the core's peak."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import segtool
from benchmarks.timing import Work, clock
from segtool.kernels import convolution
from segtool.methods.automatic import networks

_PER_CYCLE = 32  # two AVX2 instructions, of 16 multiply-adds each


def nominal_peak() -> float:
    """Multiply-adds a second, or NaN where the system does not give its clock."""
    info = Path("/proc/cpuinfo")
    found = re.search(r"cpu MHz\s*: ([\d.]+)", info.read_text()) if info.exists() else None
    return _PER_CYCLE * 1e6 * float(found[1] if found else "nan")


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
        yield [name, f"{rate / 1e9:.0f} billion", f"{rate / nominal_peak():.0%}"]
