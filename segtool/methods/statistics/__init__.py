"""Statistics of plain arrays that methods of several families use."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules

if TYPE_CHECKING:
    from segtool.methods.statistics import levels as levels
    from segtool.methods.statistics import sampling as sampling
    from segtool.methods.statistics import scales as scales
    from segtool.methods.statistics import stacks as stacks
    from segtool.methods.statistics import strokes as strokes

__getattr__ = submodules(__name__)
