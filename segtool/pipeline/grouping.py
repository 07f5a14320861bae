"""Finds which items a chain of links joins."""

import numpy as np


def connected_groups(count: int, *links: np.ndarray) -> np.ndarray:
    """Return the lowest item that each of `count` is joined to. A link is a row of two items."""
    roots = np.arange(count, dtype=np.int32)
    pairs = np.concatenate([np.empty((0, 2), np.int32), *links], dtype=np.int32)
    while pairs.size:
        # Each root hangs itself below its lowest neighbor, until no link joins two roots.
        pairs.sort(1)
        np.minimum.at(roots, pairs[:, 1], pairs[:, 0])
        while ((above := roots[roots]) != roots).any():
            roots = above
        pairs = roots[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return roots
