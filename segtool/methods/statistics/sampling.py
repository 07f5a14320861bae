"""The pixels where some rows and columns cross, which the tiles of a page can collect together."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box

Lines = tuple[np.ndarray, np.ndarray]  # rows and columns, in rising order
SAMPLE_SIDE = 48


class Sample(NamedTuple):
    values: np.ndarray
    valid: np.ndarray


class Piece(NamedTuple):
    """One tile's part of a sample."""

    number: int  # of the sample
    shape: tuple[int, int]  # of all of it
    place: tuple[slice, slice]
    sample: Sample


def even_lines(shape: tuple[int, ...], side: int = SAMPLE_SIDE) -> Lines:
    """Return up to `side` rows and columns, from the first to the last."""
    rows, columns = (np.linspace(0, size - 1, min(size, side)).astype(int) for size in shape)
    return rows, columns


def middle_lines(shape: tuple[int, ...], count: int = 13) -> Lines:
    """Return the middles of about `count` parts of each side."""
    steps = ((size, max(1, size // count)) for size in shape)
    rows, columns = (np.arange(step // 2, size, step) for size, step in steps)
    return rows, columns


def sample_of(image: np.ndarray, valid: np.ndarray | None, lines: Lines) -> Sample:
    at = lines[0][:, None], lines[1]
    values = image[at]
    return Sample(values, np.ones(values.shape, np.bool_) if valid is None else valid[at])


def pieces_of(
    image: np.ndarray, valid: np.ndarray | None, box: Box, core: Box, wanted: Sequence[Lines]
) -> list[Piece]:
    """Sample the `core` of an image that lies at `box` on its page."""
    pieces = []
    for number, (rows, columns) in enumerate(wanted):
        down = slice(*np.searchsorted(rows, (core.top, core.bottom)))
        across = slice(*np.searchsorted(columns, (core.left, core.right)))
        sample = sample_of(image, valid, (rows[down] - box.top, columns[across] - box.left))
        pieces.append(Piece(number, (rows.size, columns.size), (down, across), sample))
    return pieces


def assembled(pieces: Iterable[Piece]) -> list[Sample]:
    """Join the pieces. What none of them covers is not valid."""
    samples: dict[int, Sample] = {}
    for number, shape, place, (values, valid) in pieces:
        if number not in samples:
            samples[number] = Sample(np.zeros(shape, values.dtype), np.zeros(shape, np.bool_))
        samples[number].values[place], samples[number].valid[place] = values, valid
    return list(samples.values())
