"""Turn images into black-and-white masks: `read` pages, `segment` them, `evaluate` the masks."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules
from segtool.version import __version__ as __version__

if TYPE_CHECKING:
    from segtool.files.reader import read
    from segtool.jobs.counting.api import count
    from segtool.jobs.masks.api import run, segment
    from segtool.jobs.scanning.api import scan
    from segtool.scoring.metrics import evaluate

__all__ = ["count", "evaluate", "read", "run", "scan", "segment"]

__getattr__ = submodules(
    __name__,
    count="jobs.counting.api",
    read="files.reader",
    run="jobs.masks.api",
    scan="jobs.scanning.api",
    segment="jobs.masks.api",
    evaluate="scoring.metrics",
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
