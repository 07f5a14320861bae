"""The jobs beside the main one: compare, evaluate, review, train and warm up."""

from typing import TYPE_CHECKING

from segtool.lazy import submodules

if TYPE_CHECKING:
    from segtool.commands import comparison as comparison
    from segtool.commands import evaluation as evaluation
    from segtool.commands import examples as examples
    from segtool.commands import review as review
    from segtool.commands import sheets as sheets
    from segtool.commands import training as training
    from segtool.commands import warmup as warmup

__getattr__ = submodules(__name__)
