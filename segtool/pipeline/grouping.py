"""Small operations on labels: grouping, pairing and renumbering them."""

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


def distinct_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct pairs of labels as sorted rows, and the row of each pair given."""
    keys, rows = np.unique(first.astype(np.int64) << 32 | second, return_inverse=True)
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), rows


def relabel_subset(labels: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Return labels in which the rising `numbers` are 1, 2 and so on, and all others are 0."""
    if not numbers.size:
        return np.zeros(labels.shape, np.int32)
    table = np.zeros(numbers[-1] - numbers[0] + 3, np.int32)
    table[numbers - numbers[0] + 1] = np.arange(1, numbers.size + 1)
    return table.take(labels - np.int32(numbers[0] - 1), mode="clip")
