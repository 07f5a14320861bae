"""Keeps only those objects of a mask that hold a seed."""

import numpy as np

from segtool.kernels.components import Components
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, Seeds


def keep_seeded(picture: Picture, result: MethodResult, seeds: Seeds) -> MethodResult:
    """An object may reach beyond a tile, so there the seeds are handed on with the mask."""
    if picture.valid is not None:
        np.copyto(result.mask, picture.dark, where=~picture.valid)
    if picture.tile:
        return result._replace(seeds=seeds)
    parts = Components(result.mask, seeds.diagonal, not picture.dark)
    parts.paint(parts.counts(seeds.mask) == 0, result.mask, picture.dark)
    return result
