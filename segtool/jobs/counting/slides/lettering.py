"""Finds the scale bars and lines of text on a tiled plane."""

import math

import numpy as np

from segtool.core.source import Box
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.steps import lettering
from segtool.kernels.components import Components
from segtool.pipeline.tiles.grid import Reader
from segtool.pipeline.tiles.objects import LARGEST_WINDOW, Objects, components_of
from segtool.pipeline.tiling import is_large

_MOST_SAMPLES = 1 << 21  # of the background of a large plane


def find_lettering(objects: Objects, dark: bool, config: CountConfig) -> np.ndarray:
    """Return which objects are print."""
    tiles, none = objects.tiles, np.zeros(objects.count, np.bool_)
    if not objects.count or not (tones := _tones(objects, dark, is_large(objects.shape, config))):
        return none

    def grade(box: Box) -> np.ndarray:
        inside = objects.read(box) > 0
        return tiles.call(_grades, box, inside, tones) if inside.any() else inside.view(np.uint8)

    grades = tiles.stored("looking for lettering", np.uint8, grade)
    marks = components_of(tiles, grades.derived(bool, lambda part: part > 0))
    pure = marks.counts("looking for lettering", lambda box: grades.read(box) > 1)
    marks, pure = marks.only(pure > 0), pure[pure > 0]
    if not 0 < marks.count <= lettering.MAX_MARKS:
        return none

    def measure(index: int) -> tuple[np.ndarray, np.ndarray]:
        if (box := Box(*marks.boxes[index].tolist())).area > LARGEST_WINDOW:
            return np.zeros(1), np.zeros(1)  # with no outline, it passes for no letter
        return lettering.outlines_of(Components(marks.read(box) == index + 1))

    found = tiles.map("looking for lettering", measure, range(marks.count))
    outlines = (np.concatenate(each) for each in zip(*found, strict=True))
    printed = lettering.printed_boxes(marks.boxes.T[[1, 0, 3, 2]], marks.areas, pure, *outlines)
    if not printed:
        return none
    inside = objects.counts("looking for lettering", lambda box: lettering.mask_of(printed, box))
    return np.asarray(2 * inside > objects.areas)


def _tones(objects: Objects, dark: bool, is_sparse: bool) -> lettering.Tones | None:
    step = lettering.STEP * (
        1 + math.isqrt(objects.size // _MOST_SAMPLES) // lettering.STEP * is_sparse
    )

    def sample(box: Box) -> tuple[np.ndarray, np.ndarray] | None:
        inside = objects.read(box) > 0
        if is_sparse and not inside.any():
            return None
        return objects.tiles.call(_sample, box, inside, step)

    samples = filter(None, objects.tiles.map("looking for lettering", sample))
    background, extremes = (np.concatenate(each) for each in zip(*samples, strict=True))
    return lettering.tones_of(background, extremes, dark)


def _sample(read: Reader, box: Box, inside: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Return some of the background, and the extremes of the objects."""
    page, grid = read(box), np.s_[-box.top % step :: step, -box.left % step :: step]
    is_free = ~inside if page.valid is None else page.valid & ~inside
    values = page.pixels[inside]
    extremes = np.array([values.min(), values.max()]) if values.size else values
    return page.pixels[grid][is_free[grid]], extremes


def _grades(read: Reader, box: Box, inside: np.ndarray, tones: lettering.Tones) -> np.ndarray:
    ink, pure = tones.masks(read(box).pixels, inside)
    return ink.view(np.uint8) + pure
