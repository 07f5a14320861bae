"""Scores a mask by its connected components, so that a letter counts as much as a large cell."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

SMALLEST = 4  # pixels: a smaller speck counts on neither side
_CORNERS = np.ones((3, 3), bool)


class ComponentCounts(NamedTuple):
    total: int  # components of the truth
    kept: int  # those of which the mask covers at least half
    invented: int  # components of the mask that lie over no truth


def count_components(
    found: np.ndarray, truth: np.ndarray, unlabeled: np.ndarray | None = None
) -> ComponentCounts:
    """Compare two masks that are True on objects. Nothing is invented where it is `unlabeled`."""
    areas, covered = _areas(truth, found)
    near = ndimage.maximum_filter(truth if unlabeled is None else truth | unlabeled, 3)
    found_areas, justified = _areas(found, near)
    is_real = areas >= SMALLEST
    return ComponentCounts(
        int(is_real.sum()),
        int((is_real & (2 * covered >= areas)).sum()),
        int(((found_areas >= SMALLEST) & (justified == 0)).sum()),
    )


def percent_kept(counts: list[ComponentCounts]) -> float:
    """Average over the images, so that one crowded image does not hide the others."""
    return float(np.mean([100 * each.kept / each.total if each.total else 100 for each in counts]))


def _areas(mask: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the area of each component of `mask`, and how much of it `other` covers."""
    labels, count = ndimage.label(mask, _CORNERS)
    return tuple(np.bincount(labels[where], minlength=count + 1)[1:] for where in (mask, other))
