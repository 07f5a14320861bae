"""`--grow`: cells from their nuclei, by a distance or along a channel."""

from typing import Any

import numpy as np

from segtool.jobs.counting.steps.labeled import Labeled, stacked
from segtool.kernels.growing import flood, nearest_labels, propagate
from segtool.kernels.smoothing import blur

_SMOOTHING = 1.5  # pixels
_SLOPE = 0.02  # of the channel's range, for each pixel: in even parts, distance decides
_MEMBRANE = 5.0  # pixels: what is wider is the glow of a cytoplasm
_REACH = 5  # radii of a nucleus: no membrane is looked for further out
_AROUND = 4  # pixels from a nucleus, which are taken to be its cytoplasm
_BODY = 0.4  # of the way from the background to that cytoplasm
_RIDGE = 0.1  # of the range, by which membranes outshine what is just around the nuclei


def grow_by_distance(labeled: Labeled, distance: float) -> np.ndarray:
    """Return the labels of the cells. Each has the number of its nucleus, and contains it."""
    nuclei = labeled.labels
    return nearest_labels(nuclei, labeled.spacing, distance)[0] * (labeled.valid | (nuclei > 0))


def grow_along(labeled: Labeled, channel: np.ndarray, details: dict[str, Any]) -> np.ndarray:
    """Like `grow_by_distance`, along a channel. The `details` are told what that shows."""
    nuclei, valid = labeled.labels, labeled.valid
    smooth = stacked([blur(plane, _SMOOTHING) for plane in channel])
    low, high = np.percentile(smooth[valid], (1, 99)) if valid.any() else (0, 0)
    if not labeled.count:
        return nuclei
    smooth = (smooth - np.float32(low)) / np.float32((high - low) or 1)
    radius = np.sqrt(np.median(labeled.total(labels=nuclei.max(0, keepdims=True))) / np.pi)
    nearest, squared = nearest_labels(nuclei, labeled.spacing, _REACH * max(radius, 2))
    # What is far from all nuclei floods too, so that a cell at the edge of a sheet ends there.
    outside = labeled.count + 1
    ridges = smooth - stacked([blur(plane, _MEMBRANE) for plane in smooth])
    basins = flood(
        np.where(nearest > 0, nuclei, outside), valid, np.maximum(ridges, 0), labeled.spacing
    )
    is_around = (squared > 1) & (squared <= _AROUND**2)
    if _shows_membranes(smooth, basins, is_around, nuclei > 0):
        details["grown_along"] = "membranes"
        return basins * ((basins < outside) & (valid | (nuclei > 0)))
    details["grown_along"] = "bodies"
    bodies = valid & (smooth > _body_level(labeled, smooth, nearest * is_around))
    return propagate(nuclei, bodies, smooth, labeled.spacing, _SLOPE)


def _shows_membranes(
    smooth: np.ndarray, basins: np.ndarray, around: np.ndarray, nuclei: np.ndarray
) -> bool:
    """Cell bodies are brightest near their nuclei, and membranes where two cells meet."""
    meet = np.zeros(basins.shape, np.bool_)
    meet[:, 1:] |= basins[:, 1:] != basins[:, :-1]
    meet[..., 1:] |= basins[..., 1:] != basins[..., :-1]
    meet &= ~nuclei
    if not (meet.any() and around.any()):
        return False
    return bool(np.median(smooth[meet]) > np.median(smooth[around]) + _RIDGE)


def _body_level(labeled: Labeled, smooth: np.ndarray, around: np.ndarray) -> float:
    """Return a threshold between the background, at 0, and the cytoplasm of the dimmer cells."""
    sizes = labeled.total(labels=around)
    levels = labeled.total(smooth, around)[sizes > 0] / sizes[sizes > 0]
    far = smooth[(around == 0) & (labeled.labels == 0) & labeled.valid]
    if not (levels.size and far.size):
        return -np.inf
    dim = float(np.percentile(levels, 25))
    darker = far[far <= dim / 2]
    background = float(np.median(darker)) if darker.size else 0.0
    return background + _BODY * (dim - background)
