"""The compile options of every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from segtool.kernels.cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])

# NumPy's error model drops the test for division by zero, which would keep loops scalar. Without
# Numba's runtime a loop cannot allocate, and it compiles in about half the time.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile a loop that Python calls, and keep the machine code on disk.

    It cannot make an array, so its caller gives it the output and any scratch space.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    keep_on_disk(compiled, function, allocates=False)
    return cast(F, compiled)


def allocating_kernel(function: F) -> F:
    """Compile a kernel that makes arrays or lists of its own, at the cost of a slower first run."""
    compiled = numba.njit(**_OPTIONS | {"_nrt": True})(function)
    keep_on_disk(compiled, function, allocates=True)
    return cast(F, compiled)


def kernel_for(formula: Callable[..., Any]) -> Callable[[F], F]:
    """Compile a loop that is built around `formula`, under a cache name of its own."""

    def compile_named(function: F) -> F:
        function.__qualname__ = f"{function.__name__}.{formula.__module__}.{formula.__name__}"
        return kernel(function)

    return compile_named


def inlined(function: F) -> F:
    """Compile a step that only kernels call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a loop over a row that only kernels call. Inlining it would slow compiling."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
