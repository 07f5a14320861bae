"""The work of `compare`, `evaluate`, `review`, `train` and `warmup`."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules

if TYPE_CHECKING:
    from segtool.tools import comparison as comparison
    from segtool.tools import counter_training as counter_training
    from segtool.tools import evaluation as evaluation
    from segtool.tools import examples as examples
    from segtool.tools import review as review
    from segtool.tools import sheets as sheets
    from segtool.tools import training as training
    from segtool.tools import warmup as warmup

__getattr__ = submodules(__name__)
