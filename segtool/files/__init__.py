"""Reads images and writes masks. `readers/` and `writers/` have a module for each format."""

from typing import TYPE_CHECKING

from segtool.core.lazy import submodules

if TYPE_CHECKING:
    from segtool.files import frame as frame

__getattr__ = submodules(__name__)
