"""A caller's array as a source of planes."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.core.channels import CHANNEL_NAMES, NAMED_CHANNELS
from segtool.core.source import Box, Page, Plane, Source
from segtool.errors import SegtoolError, UsageError
from segtool.files.arranging import arranged
from segtool.files.frame import ReadOptions
from segtool.files.frame_source import FrameSource
from segtool.files.named_axes import Index, Series, frames_of
from segtool.kernels.color import to_gray

TWO_PLANES = (
    "the image has two planes, which were read as gray and alpha; if they are two channels, pick "
    "one with channel=1 or channel=2"
)


class PageSource:
    """One page that is in memory already."""

    def __init__(self, page: Page) -> None:
        height, width = page.pixels.shape
        self._page, self.planes = page, [Plane((height, width), page.plane)]

    def read(self, index: int, box: Box | None = None, channels: bool = True) -> Page:
        page = self._page if channels else replace(self._page, channels=())
        return page if box is None else page.part(box)


def checked_array(image: Any) -> np.ndarray:
    if isinstance(image, str | bytes | os.PathLike):
        raise UsageError(
            "Expected an array but got a path or a file's bytes. Load it with segtool.read(), "
            "and give each page to segment()."
        )
    if isinstance(image, Iterator):
        raise UsageError("Expected one image but got an iterator; give one page at a time.")
    array = np.asarray(image)
    if array.dtype.kind not in "buif":
        raise UsageError(
            f"The image has the type {array.dtype}; give integers, floats or booleans."
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def image_source(image: Any, channel: str | int, all_channels: bool) -> Source:
    """Return the source for a page, or for an array of gray or color pixels."""
    array = checked_array(image)
    if not array.size or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise UsageError(
            f"The image has the shape {array.shape}; give (height, width), or (height, width, 3 or "
            '4) for color. For a stack, name its axes, as in axes="ZYX".'
        )
    count = min(array.shape[2], 3) if array.ndim == 3 else 1
    if channel not in (*NAMED_CHANNELS, *range(1, count + 1)):
        raise UsageError(f"channel must be {CHANNEL_NAMES} or 1 to {count}, not {channel!r}")
    is_picked = count == 2 and isinstance(channel, int)
    gray = to_gray(array[..., int(channel) - 1]) if is_picked else to_gray(array, channel)
    if isinstance(image, Page):
        return PageSource(replace(image, pixels=gray, channels=image.channels * all_channels))
    channels: tuple[np.ndarray, ...] = ()
    if all_channels and count > 1:
        channels = tuple(
            array[..., n] if count == 2 else to_gray(array, n + 1) for n in range(count)
        )
    return PageSource(Page(gray, channels=channels))


def stack_source(image: Any, axes: str, reading: ReadOptions) -> Source:
    """Return the source for an array whose `axes` are named."""
    array, names = checked_array(image), axes
    sizes = dict(zip(names, array.shape, strict=False))
    if len(names) != array.ndim or not array.size or sizes.get("S", 1) > 4:
        raise UsageError(
            f"The image has the shape {array.shape}, which does not fit axes={axes!r}; give a "
            "letter for each axis, with C for channels and S for the samples of RGB."
        )
    inner = [axis for axis in "YXS" if axis in sizes]
    outer = {axis: size for axis, size in sizes.items() if axis not in inner}
    array = array.transpose([names.index(axis) for axis in (*outer, *inner)])

    def read(index: Index, reading: ReadOptions, box: Box | None = None) -> np.ndarray:
        plane = array[tuple(index.values())]
        return reading.gray(plane[box.slices] if box else plane)

    series = Series(
        outer,
        sizes["X"],
        sizes["Y"],
        array.itemsize,
        read,
        is_color=sizes.get("S", 1) > 2,
        read_box=read,
    )
    try:
        return FrameSource(arranged(frames_of([series], reading), replace(reading, axes=None)))
    except SegtoolError as error:
        raise UsageError(f"The image cannot be used: {error}", error.code) from None
