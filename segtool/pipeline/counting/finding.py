"""Finds the objects of a field, and sets aside what is no object."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from segtool.config import Config, polarity_name
from segtool.kernels.components import Components
from segtool.kernels.watershed import renumbered
from segtool.methods import find_method
from segtool.methods.diagnostics import warning_of
from segtool.pipeline.counting.debris import find_debris
from segtool.pipeline.counting.field import Field, stacked
from segtool.pipeline.counting.formulas import has_dark_objects, is_only_noise
from segtool.pipeline.counting.framing import framed
from segtool.pipeline.counting.lettering import find_lettering
from segtool.pipeline.counting.marker_ink import find_marks
from segtool.pipeline.counting.volume_labels import label_volume
from segtool.pipeline.result import Result
from segtool.source import Page, Source

Segment = Callable[[int, Page, Config], Result]  # thresholds the page of a plane's index


def find_objects(source: Source, indices: list[int], segment: Segment, config: Config) -> Field:
    frames = [framed(source.read(index), config) for index in indices]
    pages = [frame.page for frame in frames]
    plain, is_formula = unfiltered(config), find_method(config.method).is_formula
    if is_formula and not config.polarity:
        plain = replace(plain, polarity=polarity_name(has_dark_objects(pages, plain)))
    results = [segment(index, page, plain) for index, page in zip(indices, pages, strict=True)]
    field = Field(pages, results, stacked([result.layers["objects"] for result in results]))
    if is_formula and config.method != "fixed" and all(is_only_noise(p, plain) for p in pages):
        field.labels[:] = 0
        warn_of_noise(results[0])
    for depth, frame in enumerate(frames):
        if frame.is_dish and not config.keep_debris:
            _set_marks_aside(field, depth, partial(segment, indices[depth]), plain)
        elif not (frame.is_dish or config.keep_lettering):
            _set_lettering_aside(field, depth)
        field.results[depth].details.update(frame.details)
    if config.volume:
        field.labels = label_volume(field.labels, field.spacing, config)
    if not config.keep_debris:
        field.set_aside("debris", find_debris(field))
    for depth, frame in enumerate(frames):
        if frame.bar:
            field.aside[depth][frame.bar.slices] = field.aside.max() + 1
            field.tally["data_bar"] = 1
    return field


def unfiltered(config: Config) -> Config:
    """The region is in the pages already, and the filters come later so that they are tallied."""
    return replace(config, roi=None, min_size=0, max_size=None, clear_border=False, measure=False)


def warn_of_noise(result: Result) -> None:
    message = "nothing stands out from the noise, so no object is counted"
    others = [warning for warning in result.warnings if warning["code"] != "blank"]
    result.warnings[:] = [*others, warning_of("blank", message)]


def _set_lettering_aside(field: Field, depth: int) -> None:
    page, labels = field.pages[depth], field.labels[depth]
    dark = not field.results[depth].objects_are_white
    if (printed := find_lettering(page.pixels, labels > 0, page.valid, dark)) is not None:
        is_letter = _lies_in(labels, printed)
        _tally_pixels(field, depth, "lettering", is_letter[labels])
        field.labels[depth] = renumbered(labels, np.arange(is_letter.size) * ~is_letter)


def _set_marks_aside(
    field: Field, depth: int, segment: Callable[[Page, Config], Result], config: Config
) -> None:
    """Black ink makes the colonies near it look faint. So it is painted out for a second look."""
    page, first, labels = field.pages[depth], field.results[depth], field.labels[depth]
    valid, dark = field.valid[depth], not first.objects_are_white
    marks = find_marks(page.pixels, labels, valid, dark)
    if not marks.objects.any():
        return
    aside = np.append(False, marks.objects)[labels]
    painted = np.where(marks.pixels, marks.agar, page.pixels).astype(page.pixels.dtype)
    second = segment(replace(page, pixels=painted), replace(config, polarity=polarity_name(dark)))
    labels = second.layers["objects"]
    is_mark = np.append(False, find_marks(page.pixels, labels, valid, dark).objects)
    is_mark |= _lies_in(labels, marks.pixels)
    labels = renumbered(labels, np.arange(is_mark.size) * ~is_mark)
    # What lay close to the ink has been painted out with it, and is tallied too.
    is_lost = ~np.append(True, marks.objects) & _lies_in(
        field.labels[depth], marks.pixels & (labels == 0)
    )
    lost = is_lost[field.labels[depth]] & (labels == 0)
    _tally_pixels(field, depth, "marks", aside | lost | is_mark[second.layers["objects"]])
    field.labels[depth], field.results[depth] = labels, second


def _lies_in(labels: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return for each label from 0 whether most of it lies in a place. The background does not."""
    areas = np.bincount(labels.ravel())
    return (2 * np.bincount(labels[place], minlength=areas.size) > areas) & (
        np.arange(areas.size) > 0
    )


def _tally_pixels(field: Field, depth: int, reason: str, pixels: np.ndarray) -> None:
    """In a volume the same marks show in every plane, so the fullest plane gives the tally."""
    if (marks := Components(pixels)).count:
        field.aside[depth] = marks.fill(
            np.arange(marks.count, dtype=np.int32) + field.aside.max() + 1
        )
        field.tally[reason] = max(field.tally.get(reason, 0), marks.count)
