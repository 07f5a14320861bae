"""Turn images into black-and-white masks: `read` pages, `segment` them, `evaluate` the masks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from segtool.version import __version__ as __version__

if TYPE_CHECKING:
    from segtool.files.reader import read
    from segtool.pipeline import segment
    from segtool.scoring.metrics import evaluate

__all__ = ["evaluate", "read", "segment"]

# Loaded on first use, so that `segtool --help` pays for neither NumPy nor Numba.
_HOMES = {"read": "files.reader", "segment": "pipeline", "evaluate": "scoring.metrics"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'segtool' has no attribute {name!r}")
    return getattr(import_module(f"segtool.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
