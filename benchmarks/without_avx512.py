"""Runs a command as on a processor without AVX-512: in Numba, NumPy and OpenCV alike."""

import os
import sys

from llvmlite import binding
from numpy._core._multiarray_umath import __cpu_dispatch__

_NEWER = ("avx512", "avx10", "evex", "avxvnni", "avxifma", "gfni", "amx")  # than Zen 3


def variables() -> dict[str, str]:
    features = sorted(binding.get_host_cpu_features().items())
    if not dict(features).get("avx512f"):
        return {}
    signed = (
        f"{'+' if has and not name.startswith(_NEWER) else '-'}{name}" for name, has in features
    )
    wide = (name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4")))
    return {
        "NUMBA_CPU_NAME": "znver3",
        "NUMBA_CPU_FEATURES": ",".join(signed),
        "NPY_DISABLE_CPU_FEATURES": " ".join(wide),
        "OPENCV_CPU_DISABLE": "AVX512-SKX",
    }


if __name__ == "__main__":
    os.execvpe(sys.argv[1], sys.argv[1:], os.environ | variables())
