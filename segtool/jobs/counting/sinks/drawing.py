"""An image with what was counted in it in filled colors, and outlines of what was set aside."""

from collections.abc import Mapping, Sequence

import numpy as np

from segtool.core.source import Page
from segtool.jobs.counting.sinks.colors import COLORS
from segtool.kernels.morphology import dilate
from segtool.kernels.smoothing import shrink
from segtool.pipeline.result import Result
from segtool.pipeline.tiling import overlay_factor

_TINTS = {"grow_channel": (0, 0.8, 0), "spots_channel": (1, 0, 0)}
# Neighbors get different ones, so that a wrong join or cut shows. None is like "set aside".
_FILLS = np.array(
    [
        (230, 159, 0),
        (86, 180, 233),
        (0, 158, 115),
        (240, 228, 66),
        (0, 114, 255),
        (213, 60, 0),
        (140, 255, 120),
    ],
    np.uint16,
)
_THIN_UP_TO = 1400  # pixels: a larger overlay is shown reduced, and needs wider lines


def _stretched(planes: Sequence[np.ndarray], factor: int) -> np.ndarray:
    """Return the planes along a last axis, reduced, and from 0 to 255 apart from outliers."""
    shown = np.empty((*(-(-side // factor) for side in planes[0].shape), len(planes)), np.float32)
    for number, plane in enumerate(planes):
        finite = np.nan_to_num(plane.astype(np.float32), False, posinf=0, neginf=0)
        shown[..., number] = shrink(finite, factor) if factor > 1 else finite
    step = max(max(shown.shape) // 600, 1)
    black, white = np.percentile(shown[::step, ::step], (0.1, 99.9)).tolist()
    if white <= black:
        black, white = float(shown.min()), float(shown.max())
    shown -= black
    shown *= 255 / (white - black or 1)
    return np.clip(shown, 0, 255, out=shown)


def _backdrop(page: Page, layers: Mapping[str, np.ndarray], factor: int) -> np.ndarray:
    """The counted channel is gray. That of `--grow` is added in green, and of `--spots` in red."""
    shown = _stretched(page.channels if page.is_color else [page.pixels], factor)
    for name, tint in _TINTS.items():
        if name in layers and not page.is_color:
            shown = np.maximum(shown, _stretched([layers[name]], factor) * np.array(tint, "f4"))
    return np.broadcast_to(shown.astype(np.uint8), (*shown.shape[:2], 3)).copy()


def draw_overlay(result: Result, positives: np.ndarray | None) -> np.ndarray:
    """Return RGB pixels. With the numbers of the `positives`, only those objects are filled."""
    assert result.source
    page, layers, factor = result.source, result.layers, overlay_factor(result.mask.shape)
    picture = _backdrop(page, layers, factor)

    def draw(name: str, lines: np.ndarray) -> None:
        lines = shrink(lines, factor) > 0 if factor > 1 else lines
        is_wide = factor == 1 and max(lines.shape) > _THIN_UP_TO
        if is_wide:
            lines = lines | np.roll(lines, 1, 0) | np.roll(lines, 1, 1)
        picture[lines] = COLORS[name]

    labels = layers["objects"][::factor, ::factor]
    is_filled = labels > 0 if positives is None else np.isin(labels, positives)
    fills = _FILLS[labels[is_filled] % len(_FILLS)] if positives is None else COLORS["positive"]
    picture[is_filled] = (2 * picture[is_filled].astype(np.uint16) + fills) // 3
    if page.valid is not None:
        draw("region", _edges(page.valid))
    if "cells" in layers:
        draw("cell", _edges(layers["cells"]))
    draw("set aside", _edges(layers["set_aside"]))
    draw("counted", edges := _edges(layers["objects"]))
    if positives is not None:
        draw("positive", edges & np.isin(layers["objects"], positives))
    if "spots" in layers:
        spots = layers["spots"].view(np.uint8)
        draw("spot", dilate(spots, 5) > dilate(spots, 3))
    return picture


def _edges(labels: np.ndarray) -> np.ndarray:
    """Return the pixels of each label that have a neighbor outside it."""
    edges = np.zeros(labels.shape, np.bool_)
    down, across = labels[1:] != labels[:-1], labels[:, 1:] != labels[:, :-1]
    edges[1:] |= down
    edges[:-1] |= down
    edges[:, 1:] |= across
    edges[:, :-1] |= across
    return edges & (labels > 0)
