"""Reads the images and labels for `segtool train`, and finds every fault before training starts."""

import os
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from segtool.core.source import Page
from segtool.errors import UsageError
from segtool.files.frame import ReadOptions
from segtool.files.masks import has_labels
from segtool.files.reader import read_pages
from segtool.kernels.components import Components
from segtool.learning.labeled import Labeled
from segtool.methods.automatic.model_file import MOST_CHANNELS
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.pipeline.arrays import cropped, plain_array, valid_pixels
from segtool.sinks.labels import LABELS_ENDING
from segtool.tools.pairing import images_in, pair_by_name

_SMALLEST_SIDE = 16  # pixels
_NAMED = 3  # files in one message


class Examples(NamedTuple):
    images: list[Labeled]
    white_objects: bool
    channel: str | int
    description: str  # of how the labels were read


class _Pair(NamedTuple):
    name: str
    page: Page
    labels_name: str
    labels: np.ndarray


def pair_files(images: str, labels: str) -> list[tuple[str, str]]:
    ours, theirs = images_in(images), images_in(labels)
    if len(ours) == len(theirs) == 1 and not (os.path.isdir(images) or os.path.isdir(labels)):
        return [(ours[0].path, theirs[0].path)]
    # A folder of segtool's own outputs may have both a mask and numbered objects for an image.
    pairs, unlabeled, spare = pair_by_name(ours, theirs)
    paired = {labels.path.rpartition(".")[0] + LABELS_ENDING for _, labels in pairs}
    problems = [
        f"{item.path} has no single labels file of its name in {labels}" for item in unlabeled
    ]
    problems += [
        f"{item.path} has no single image of its name in {images}"
        for item in spare
        if item.path not in paired
    ]
    if problems:
        more = f"; and {len(problems) - _NAMED} more" if len(problems) > _NAMED else ""
        raise UsageError(
            f"{'; '.join(problems[:_NAMED])}{more}; give each image one labels file of the same "
            "name, or move the others away",
            "unpaired",
        )
    return [(image.path, labels.path) for image, labels in pairs]


def read_examples(
    files: list[tuple[str, str]], reading: ReadOptions, scribbles: bool, objects: str | None
) -> Examples:
    """`objects` says whether those of a mask are dark or bright. By default they are the fewer."""
    if reading.channel == "luma" and "C" in (next(read_pages(files[0][0], reading)).plane or {}):
        reading = replace(reading, channel=1)  # the other channels come along with it
    pairs = [pair for image, labels in files for pair in _read_pair(image, labels, reading)]
    _check_channels(pairs)
    is_gray = not any(map(_has_color, pairs))
    white_objects, known = True, [np.ones(pair.labels.shape, np.bool_) for pair in pairs]
    if scribbles:
        found, known = [_scribbled_objects(p) for p in pairs], [pair.labels > 0 for pair in pairs]
        kind = "scribbles, in which 0 is unlabeled, 1 background and 2 object"
    elif any(np.unique(pair.labels).size > 2 and has_labels(pair.labels) for pair in pairs):
        found = [_numbered(pair.labels) for pair in pairs]
        kind = (
            f"{sum(int(each.max()) for each in found)} numbered objects, which also teach --split"
        )
        if max(int(pair.labels.max()) for pair in pairs) == 2:
            kind += " (if they are scribbles, add --scribbles)"
    else:
        found = [_white(pair.labels) for pair in pairs]
        is_rare = 2 * sum(map(np.count_nonzero, found)) <= sum(each.size for each in found)
        white_objects = objects == "bright" if objects else bool(is_rare)
        found = [each == white_objects for each in found]
        kind = f"masks, with {'white' if white_objects else 'black'} objects"
    images = [_labeled(*each, is_gray) for each in zip(pairs, found, known, strict=True)]
    inside, total = (
        sum(np.count_nonzero(m) for m in masks)
        for masks in ((e.truth & e.known for e in images), (e.known for e in images))
    )
    if inside in (0, total):
        raise UsageError(
            f"{pairs[0].labels_name}{' and the other labels' if len(pairs) > 1 else ''}: read "
            f"as {kind}, there is only one class; label both objects and background",
            "one-class",
        )
    description = f"{kind}; objects are {inside / total:.1%} of the labeled pixels"
    return Examples(images, white_objects, reading.channel, description)


def _read_pair(image: str, labels: str, reading: ReadOptions) -> list[_Pair]:
    pairs = []
    pages = read_pages(image, replace(reading, all_channels=True))
    for page, truth in zip_longest(pages, read_pages(labels, reading.limits_only())):
        if page is None or truth is None:
            raise UsageError(
                f"{labels} has {'more' if truth else 'fewer'} pages than {image}; give one page of "
                "labels for each",
                "size-mismatch",
            )
        sizes = ["{1}×{0}".format(*each.pixels.shape) for each in (page, truth)]
        if sizes[0] != sizes[1]:
            message = (
                f"{image} is {sizes[0]} and {labels} is {sizes[1]}; give labels of the image's size"
            )
            raise UsageError(message, "size-mismatch")
        if min(page.pixels.shape) < _SMALLEST_SIDE:
            raise UsageError(f"{image} is only {sizes[0]}; give larger examples", "too-small")
        pairs.append(_Pair(image, page, labels, np.nan_to_num(truth.pixels)))
    return pairs


def _has_color(pair: _Pair) -> bool:
    """Return False for a gray image, even if it is stored as color."""
    return not all(np.array_equal(each, pair.page.pixels) for each in pair.page.channels)


def _check_channels(pairs: list[_Pair]) -> None:
    def count(pair: _Pair) -> int:
        return max(len(pair.page.channels), 1)

    colored = list(filter(_has_color, pairs))
    for pair in pairs if colored else []:
        if count(pair) != count(colored[0]):
            raise UsageError(
                f"{colored[0].name} has {count(colored[0])} channels and {pair.name} has "
                f"{count(pair)}; give examples of one kind",
                "model-mismatch",
            )
        if count(pair) > MOST_CHANNELS:
            raise UsageError(f"{pair.name} has more than {MOST_CHANNELS} channels; give fewer")


def _scribbled_objects(pair: _Pair) -> np.ndarray:
    if not np.isin(values := np.unique(pair.labels), (0, 1, 2)).all():
        raise UsageError(
            f"{pair.labels_name} has values from {values[0]} to {values[-1]}, but scribbles have "
            "only 0 for unlabeled, 1 for background and 2 for object; export them as such, or "
            "leave out --scribbles",
            "bad-labels",
        )
    return np.asarray(pair.labels == 2)


def _numbered(labels: np.ndarray) -> np.ndarray:
    values = np.union1d(labels[labels > 0], [0])
    numbers = np.searchsorted(values, np.maximum(labels, 0)).astype(np.int32)
    return Components(numbers > 0).label_image() if values.size == 2 else numbers


def _white(labels: np.ndarray) -> np.ndarray:
    """Threshold a mask halfway, since an editor may have softened its edges."""
    low, high = float(labels.min()), float(labels.max())
    if high > 1 and high - low < 16:  # it is of one class, give or take JPEG's noise
        return np.full(labels.shape, low > 127) if low or high > 8 else labels > 0
    return labels > (low + high) / 2 if high > low else labels > 0


def _labeled(pair: _Pair, objects: np.ndarray, known: np.ndarray, is_gray: bool) -> Labeled:
    pixels = plain_array(pair.page.pixels)
    valid = valid_pixels(pixels, pair.page.valid, Diagnostics())
    if valid is not None and not valid.any():
        raise UsageError(f"{pair.name} has no valid pixels; leave it out", "empty")
    box, pixels, inside = cropped(pixels, valid)
    channels = () if is_gray else tuple(np.nan_to_num(each[box]) for each in pair.page.channels)
    known = known[box] if inside is None else known[box] & inside
    return Labeled(Picture(pixels, channels=channels), objects[box], known)
