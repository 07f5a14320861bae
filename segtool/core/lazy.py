"""Imports that wait until they are needed, after Scientific Python's SPEC 1.

Help must load neither NumPy nor Numba, and a refused file or a finished batch no Numba. So a
module that they import takes `np` from here, and reaches heavy modules through their package, as
in `kernels.search1d.otsu_scores`, or imports them inside a function. mypy sees all three.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from segtool.errors import UsageError


class _Deferred:
    """Stands for a module until one of its names is used."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__version__":  # tools that only look us over
            raise AttributeError(name)
        setattr(self, name, value := getattr(import_module(self._module), name))
        return value


def submodules(package: str, **homes: str) -> Callable[[str], Any]:
    """Build a `__getattr__` that imports a package's modules, and names from their `homes`."""

    def find(name: str) -> Any:
        if name in homes:
            return getattr(import_module(f"{package}.{homes[name]}"), name)
        try:
            return import_module(f"{package}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{package}.{name}":
                raise
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


def extra(module: str, name: str, purpose: str, package: str = "") -> Any:
    """Import a module that comes with the extra `name`, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError:
        raise UsageError(
            f"{purpose} needs the {name} extra: "
            f"pip install 'segtool[{name}]', or pip install {package or module}",
            "missing-extra",
        ) from None


if TYPE_CHECKING:
    import numpy as np
else:
    np = _Deferred("numpy")

__all__ = ["extra", "np", "submodules"]
