"""Small operations on labels: grouping, pairing and renumbering them."""

from collections.abc import Iterator

import numpy as np

_PIXELS_AT_ONCE = 1 << 18


def labeled_pixels(
    labels: np.ndarray, counted: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the flat indices of the pixels with a label, and those labels less 1, a part at a time.

    Sums that `np.add.at` makes of the parts need little memory, and round as one `bincount` does.
    """
    flat, allowed = labels.ravel(), None if counted is None else counted.ravel()
    for start in range(0, flat.size, _PIXELS_AT_ONCE):
        part = slice(start, start + _PIXELS_AT_ONCE)
        at = np.flatnonzero(flat[part] > 0 if allowed is None else (flat[part] > 0) & allowed[part])
        at += start
        yield at, flat[at].astype(np.intp) - 1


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
