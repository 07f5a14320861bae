"""Measurements of a page that methods of several families use."""

from typing import TYPE_CHECKING

from segtool.lazy import submodules

if TYPE_CHECKING:
    from segtool.methods.statistics import blank_paper as blank_paper
    from segtool.methods.statistics import few_values as few_values
    from segtool.methods.statistics import levels as levels
    from segtool.methods.statistics import light as light
    from segtool.methods.statistics import stacks as stacks
    from segtool.methods.statistics import strokes as strokes

__getattr__ = submodules(__name__)
