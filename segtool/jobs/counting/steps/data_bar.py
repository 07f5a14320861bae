"""Finds an instrument's data bar: a band of one flat color along an edge of the image."""

import numpy as np

from segtool.core.source import Box
from segtool.methods.statistics.sampling import Lines

_MIN_HEIGHT = 8  # pixels
_MAX_HEIGHT = 0.3  # of the image
# Of the image's range. A bar is exact, unless JPEG has left ripples around its lettering.
_TOLERANCES = (0, 0.02, 0.06)
_FULL = 0.9  # of a row: with so much of one color, it is a margin or a frame line of the bar
_MOSTLY = 0.55  # of the bar, which has lettering too
_RARE = 0.3  # of the picture beside the bar, or its color would only be the background
_BESIDE = 8  # rows
_MAX_FRAME = 4  # rows
_SAMPLES = 1000  # along a row
_LONG = 10_000  # pixels: a longer image gets fewer, to save memory


def find_data_bar(gray: np.ndarray) -> Box | None:
    down, across = _steps(gray.shape)
    return bar_in_samples(gray[:, ::across], gray[::down])


def sampled_lines(shape: tuple[int, int]) -> list[Lines]:
    """Return where `bar_in_samples` is given the image."""
    (rows, columns), (down, across) = map(np.arange, shape), _steps(shape)
    return [(rows, columns[::across]), (rows[::down], columns)]


def _steps(shape: tuple[int, ...]) -> list[int]:
    samples = _SAMPLES if max(shape) <= _LONG else _SAMPLES // 5
    return [-(-side // samples) for side in shape]


def bar_in_samples(some_columns: np.ndarray, some_rows: np.ndarray) -> Box | None:
    height, width = len(some_columns), some_rows.shape[1]
    if rows := _band_height(some_columns[::-1]):
        return Box(height - rows, 0, height, width)
    if rows := _band_height(some_columns):
        return Box(0, 0, rows, width)
    if columns := _band_height(some_rows.T[::-1]):
        return Box(0, width - columns, height, width)
    if columns := _band_height(some_rows.T):
        return Box(0, 0, height, columns)
    return None


def _band_height(gray: np.ndarray) -> int:
    """Return the height of a bar along the top, or 0."""
    limit = int(_MAX_HEIGHT * len(gray))
    if limit < _MIN_HEIGHT or gray.shape[1] < 8 * _MIN_HEIGHT:
        return 0
    strip = gray[: limit + _MAX_FRAME + _BESIDE].astype(np.float32)
    ordered, width = np.sort(strip, 1), strip.shape[1]
    colors = (ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2  # the medians
    offsets, span = np.abs(strip - colors[:, None]), float(gray.max()) - float(gray.min())
    for tolerance in (each * span for each in _TOLERANCES):
        is_plain = (offsets <= tolerance).sum(1) / width >= _FULL
        if not is_plain[:limit].any():
            continue
        values, uses = np.unique(colors[:limit][is_plain[:limit]], return_counts=True)
        for color in values[np.argsort(-uses, kind="stable")[:3]]:
            if rows := _end_of_band(np.abs(strip - color), tolerance, is_plain, limit):
                return rows
    return 0


def _end_of_band(offsets: np.ndarray, tolerance: float, is_plain: np.ndarray, limit: int) -> int:
    """A bar ends in a straight line across the whole image, which no background does.

    `offsets` are those of the pixels from the bar's color.
    """
    shares = (offsets <= tolerance).sum(1) / offsets.shape[1]
    is_end = (shares[:-1] >= _MOSTLY) & (shares[:-1] - shares[1:] >= _FULL - _MOSTLY)
    if not is_end.any():
        return 0
    covers = np.cumsum(shares) / np.arange(1, shares.size + 1)
    # With a tolerance, a calm background passes for flat. It must then differ clearly.
    near = (offsets <= 4 * tolerance).mean(1)
    for last in np.flatnonzero(is_end[:limit] & (covers[:limit] >= _MOSTLY))[::-1]:
        rows = int(last) + 1
        while rows <= last + _MAX_FRAME and is_plain[rows] and shares[rows] < _FULL:
            rows += 1
        is_straight = is_plain[max(last - 2, 0) : rows].any()
        if rows >= _MIN_HEIGHT and is_straight and near[rows : rows + _BESIDE].mean() < _RARE:
            return rows if rows <= last + _MAX_FRAME else int(last) + 1
    return 0
