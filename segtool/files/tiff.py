"""TIFF: which of its images are pages, and where each lies in a stack."""

import math
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import tifffile

from segtool.files import formats
from segtool.files.frame import (
    Dpi,
    Frame,
    Reading,
    broken,
    tagged_resolution,
    truncated,
    unsupported,
)
from segtool.files.tiff_pixels import colors_of, gray_of, planes_of, stored_samples
from segtool.kernels.channels import channel_number

_NOT_A_PAGE = 0b101  # the subfile bits of a thumbnail or pyramid level, and of a transparency mask
_RAW_PHOTOMETRICS, _DNG_VERSION = (32803, 34892), 50706


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    size = _check_directories(file, reading)
    file.seek(0)
    # _multifile: an OME header may name other files, and only this one was asked for.
    with tifffile.TiffFile(file, name="image.tif", _multifile=False) as tiff:
        first = tiff.pages.first
        reading.check_size(first.imagewidth, first.imagelength)
        if _is_camera_raw(first):
            raise unsupported("camera raw", formats.REFUSED["camera raw"])
        reader = _Reader(file, size, tiff, reading)
        found = reader.stack_frames() or reader.plain_frames()
        if reading.channel != "luma":
            found = _pick_channel(found, reading)
        yield found


def _check_directories(file: BinaryIO, reading: Reading) -> int:
    """Follow the chain of pages, which tifffile ends quietly if it is cut. Gives the size."""
    size, head = file.seek(0, 2), (file.seek(0), file.read(4))[1]
    order = "<" if head.startswith(b"II") else ">"
    offset_code, count_code, entry = ("Q", "Q", 20) if b"+" in head else ("I", "H", 12)

    def number(code: str, at: int) -> int:
        if at + struct.calcsize(code) > size:
            raise truncated()
        file.seek(at)
        return int(struct.unpack(order + code, file.read(struct.calcsize(code)))[0])

    seen: set[int] = set()
    at = number(offset_code, struct.calcsize(offset_code))
    while at:
        if at in seen:
            raise broken("its pages form a loop")
        seen.add(at)
        reading.check_pages(len(seen))
        at = number(offset_code, at + struct.calcsize(count_code) + entry * number(count_code, at))
    return size


def _is_camera_raw(page: Any) -> bool:
    images = [page, *(page.pages or ())]
    return _DNG_VERSION in page.tags or any(
        image.photometric in _RAW_PHOTOMETRICS for image in images
    )


def _pick_channel(found: list[Frame], reading: Reading) -> list[Frame]:
    channels = max((frame.plane or {}).get("C", 0) for frame in found)
    if not channels:
        return found
    number = channel_number(reading.channel)
    Reading(number).check_channels(channels)
    return [frame for frame in found if (frame.plane or {}).get("C", number) == number]


def _dpi(page: Any) -> Dpi | None:
    x, y = (page.tags.valueof(code) for code in (282, 283))
    if not all(isinstance(value, tuple) and value[1] for value in (x, y)):
        return None
    return tagged_resolution(x[0] / x[1], y[0] / y[1], page.tags.valueof(296))


class _Reader:
    def __init__(self, file: BinaryIO, size: int, tiff: Any, reading: Reading) -> None:
        self._file, self._size, self._tiff, self._reading = file, size, tiff, reading

    def plain_frames(self) -> list[Frame]:
        pages = self._tiff.pages
        kept = [i for i in range(len(pages)) if not pages.get(i).subfiletype & _NOT_A_PAGE] or [0]
        found: list[Frame] = []
        for index in kept:
            # Only the index is kept, so that a long file does not hold every page's tags.
            found += self._frames(pages.get(index), partial(self._page_samples, index), {})
            self._reading.check_pages(len(found))
        return found

    def stack_frames(self) -> list[Frame]:
        """The planes of an ImageJ or OME stack, or none if the file is neither."""
        tiff = self._tiff
        if tiff.is_imagej and not tiff.is_ome:
            return self._imagej_frames()
        found: list[Frame] = []
        all_series = tiff.series if tiff.is_ome else []
        for number, series in enumerate(all_series, 1):
            key = series.keyframe
            axes = dict(list(zip(series.axes, series.shape, strict=True))[: series.ndim - key.ndim])
            self._reading.check_pages(len(found) + math.prod(axes.values()))
            if series.kind != "ome" or len(series) != math.prod(axes.values()):
                return []
            for place, page in zip(_places(axes), series, strict=True):
                if page is not None:  # None is a plane that lives in another file
                    place = {"series": number, **place} if len(all_series) > 1 else place
                    found += self._frames(key, partial(self._page_samples, page.index), place)
        return found

    def _imagej_frames(self) -> list[Frame]:
        meta, key = self._tiff.imagej_metadata or {}, self._tiff.pages.first
        count = int(meta.get("images", 1))
        self._reading.check_pages(count)
        axes = {
            axis: int(meta.get(name, 1))
            for axis, name in zip("TZC", ("frames", "slices", "channels"), strict=True)
        }
        if math.prod(axes.values()) != count:
            axes = {"Z": count}
        if len(self._tiff.pages) == count:
            load = self._page_samples
        elif len(self._tiff.pages) == 1 and key.is_contiguous:
            load = self._contiguous_samples
            if key.dataoffsets[0] + count * key.nbytes > self._size:
                raise truncated()
        else:
            return []
        return [
            f
            for i, place in enumerate(_places(axes))
            for f in self._frames(key, partial(load, i), place)
        ]

    def _page_samples(self, index: int) -> tuple[Any, np.ndarray]:
        page = self._tiff.pages.get(index).aspage()
        return page, stored_samples(page, self._file, self._size)

    def _contiguous_samples(self, index: int) -> tuple[Any, np.ndarray]:
        """ImageJ gives a very large stack one directory, with all the planes behind it."""
        key = self._tiff.pages.first
        self._file.seek(key.dataoffsets[0] + index * key.nbytes)
        values = np.frombuffer(
            self._file.read(key.nbytes), key.dtype.newbyteorder(self._tiff.byteorder)
        )
        return key, values.astype(key.dtype).reshape(1, key.imagelength, key.imagewidth, -1)

    def _frames(
        self, key: Any, load: Callable[[], tuple[Any, np.ndarray]], place: dict[str, int]
    ) -> list[Frame]:
        """One frame for a page, or several if it has depth, or samples that are not colors."""
        axes = {"Z": key.imagedepth, "C": planes_of(key)}
        self._reading.check_pages(math.prod(axes.values()))
        is_channel = "C" in place or axes["C"] > 1
        reading = Reading() if is_channel and colors_of(key) == 1 else self._reading

        def decode(inner: dict[str, int]) -> np.ndarray:
            page, samples = load()
            samples = samples[inner.get("Z", 1) - 1]
            return gray_of(
                page, samples[..., [inner["C"] - 1]] if "C" in inner else samples, reading
            )

        cost = (
            3
            * key.samplesperpixel
            * key.imagedepth
            * max(key.dtype.itemsize if key.dtype else 4, 1)
        )
        facts = _dpi(key), key.tags.valueof(274)
        return [
            Frame(
                key.imagewidth,
                key.imagelength,
                cost,
                partial(decode, inner),
                *facts,
                place | inner or None,
            )
            for inner in _places(axes)
        ]


def _places(axes: dict[str, int]) -> Iterator[dict[str, int]]:
    """Each plane's position, from 1, along the axes that have more than one."""
    axes = {axis: size for axis, size in axes.items() if size > 1}
    for index in np.ndindex(*axes.values()):
        yield {axis: i + 1 for axis, i in zip(axes, index, strict=True)}
