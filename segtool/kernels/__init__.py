"""Loops over plain arrays. They know nothing of methods, files or the command line."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules

if TYPE_CHECKING:
    from segtool.kernels import bands as bands
    from segtool.kernels import blocks as blocks
    from segtool.kernels import boxes as boxes
    from segtool.kernels import color as color
    from segtool.kernels import components as components
    from segtool.kernels import criteria as criteria
    from segtool.kernels import formulas as formulas
    from segtool.kernels import fuzzy as fuzzy
    from segtool.kernels import histogram as histogram
    from segtool.kernels import labels as labels
    from segtool.kernels import morphology as morphology
    from segtool.kernels import otsu2d as otsu2d
    from segtool.kernels import png_rows as png_rows
    from segtool.kernels import ranks as ranks
    from segtool.kernels import regions as regions
    from segtool.kernels import running_mean as running_mean
    from segtool.kernels import search1d as search1d
    from segtool.kernels import search2d as search2d
    from segtool.kernels import smoothing as smoothing
    from segtool.kernels import stencil as stencil
    from segtool.kernels import swarm as swarm
    from segtool.kernels import waves as waves
    from segtool.kernels import window as window

__getattr__ = submodules(__name__)
