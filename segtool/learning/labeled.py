"""A user's labeled image, and the part of its labels that is held back for scoring."""

from typing import NamedTuple

import numpy as np

from segtool.methods.picture import Picture

_GRID = 6  # cells along each side, of which some are held back
_HELD_BACK = 0.12  # of the labeled pixels of each class, at the least
_MOST_HELD_BACK = 0.3


class Labeled(NamedTuple):
    picture: Picture
    objects: np.ndarray  # their numbers, or True where they are not numbered
    known: np.ndarray  # where there is a label

    @property
    def truth(self) -> np.ndarray:
        return self.objects > 0


def hold_back(examples: list[Labeled], rng: np.random.Generator) -> list[np.ndarray]:
    """Return for each image where its labels are held back: some cells of a grid over it."""
    cells = []
    for example in examples:
        rows, columns = (np.arange(size) * _GRID // size for size in example.known.shape)
        cells.append((rows[:, None] * _GRID + columns).astype(np.uint8))
    counts = np.hstack(
        [
            [
                np.bincount(cell[each.known & side], minlength=_GRID**2)
                for side in (each.truth, ~each.truth)
            ]
            for each, cell in zip(examples, cells, strict=True)
        ]
    )
    fractions = counts / np.maximum(counts.sum(1, keepdims=True), 1)
    is_held, held, order = (
        np.zeros(counts.shape[1], np.bool_),
        np.zeros(2),
        rng.permutation(counts.shape[1]),
    )
    for side in (0, 1):
        for cell in order:
            is_wanted = held[side] < _HELD_BACK and fractions[side, cell] and not is_held[cell]
            if is_wanted and (held + fractions[:, cell]).max() <= _MOST_HELD_BACK:
                is_held[cell], held = True, held + fractions[:, cell]
    if not held.all():  # a score needs both classes
        is_held[:] = False
    return [own[cell] for own, cell in zip(is_held.reshape(len(cells), -1), cells, strict=True)]


def f_measure(found: list[np.ndarray], examples: list[Labeled]) -> float:
    """Return the F-measure in percent, over the known pixels of all examples together."""
    hits = total = 0
    for mask, example in zip(found, examples, strict=True):
        ours, truth = mask[example.known], example.truth[example.known]
        hits += 2 * int(np.count_nonzero(ours & truth))
        total += int(np.count_nonzero(ours)) + int(np.count_nonzero(truth))
    return 100 * hits / max(total, 1)
