"""Turn images into black-and-white masks: `read` pages, `segment` them, `evaluate` the masks."""

from typing import TYPE_CHECKING

from segtool.lazy import submodules
from segtool.version import __version__ as __version__

if TYPE_CHECKING:
    from segtool.api.arrays import segment
    from segtool.api.batches import run
    from segtool.api.counting import count
    from segtool.api.scanning import scan
    from segtool.files.reader import read
    from segtool.scoring.metrics import evaluate

__all__ = ["count", "evaluate", "read", "run", "scan", "segment"]

__getattr__ = submodules(
    __name__,
    count="api.counting",
    read="files.reader",
    run="api.batches",
    scan="api.scanning",
    segment="api.arrays",
    evaluate="scoring.metrics",
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
