"""TIFF: which of its images are pages, and where each lies in a stack."""

import json
import math
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import tifffile

from segtool.calibration import Calibration
from segtool.files import formats
from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    plane_positions,
    read_values,
    truncated,
    unsupported,
)
from segtool.files.readers.tiff_calibration import (
    dpi_of,
    imagej_calibration,
    maker_calibration,
    ome_calibrations,
)
from segtool.files.readers.tiff_pixels import (
    check_buffers,
    colors_of,
    gray_of,
    interleaved,
    planes_of,
    stored_samples,
)

_NOT_A_PAGE = 0b101  # the subfile bits of a thumbnail or pyramid level, and of a transparency mask
_RAW_PHOTOMETRICS = (32803, 34892)
_DNG_VERSION = 50706
_UIC2 = 33629  # MetaMorph's tag with an entry for each plane
_SLIDES = ("svs", "ndpi", "scn", "bif", "qpi", "philips")
_BESIDE_THE_SLIDE = ("thumbnail", "label", "macro", "map", "overview", "probability")
_LUMA_HINT = (
    "its three 16-bit channels were mixed to one gray; if they are separate stains, pick one with "
    "--channel 1, 2 or 3"
)


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    size, directories = _check_directories(file, reading)
    file.seek(0)
    # _multifile: an OME header may name other files, and only this one was asked for.
    # is_scanimage: tifffile would guess the number of pages from the size, and miss the last.
    with tifffile.TiffFile(file, name="image.tif", _multifile=False, is_scanimage=False) as tiff:
        first = tiff.pages.first
        reading.check_size(first.imagewidth, first.imagelength)
        if _is_camera_raw(first):
            raise unsupported("camera raw", formats.REFUSED["camera raw"])
        if len(tiff.pages) < directories:
            raise corrupt(f"only {len(tiff.pages)} of its {directories} pages can be read")
        reader = _Reader(file, size, tiff, reading)
        yield reader.stack_frames() or reader.plain_frames()


def _check_directories(file: BinaryIO, reading: ReadOptions) -> tuple[int, int]:
    """The file's size and number of pages. tifffile ends their chain quietly if it is cut."""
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
            raise corrupt("its pages form a loop")
        seen.add(at)
        reading.check_pages(len(seen))
        at = number(offset_code, at + struct.calcsize(count_code) + entry * number(count_code, at))
    return size, len(seen)


def _is_next_level(size: tuple[int, int] | None, above: tuple[int, int] | None) -> bool:
    """Some writers leave the levels of a tiled pyramid unmarked."""
    return bool(size and above) and any(
        all(
            abs(large / factor - small) < 1
            for small, large in zip(size or (), above or (), strict=True)
        )
        for factor in (2, 4)
    )


def _is_camera_raw(page: Any) -> bool:
    images = [page, *(page.pages or ())]
    return _DNG_VERSION in page.tags or any(
        image.photometric in _RAW_PHOTOMETRICS for image in images
    )


class _Reader:
    def __init__(self, file: BinaryIO, size: int, tiff: Any, reading: ReadOptions) -> None:
        self._file, self._size, self._tiff, self._reading = file, size, tiff, reading

    def plain_frames(self) -> list[Frame]:
        pages, found = self._tiff.pages, list[Frame]()
        sizes = maker_calibration(self._tiff)
        for index in self._full_size_pages() or [0]:
            # Only the index is kept, so that a long file does not hold every page's tags.
            key = pages.get(index).aspage()
            if axes := self._hidden_planes(key):
                found += self._contiguous_frames(key, axes, sizes)
            else:
                found += self._frames(key, partial(self._page_samples, index), {}, sizes)
            self._reading.check_pages(len(found))
        return found

    def _full_size_pages(self) -> list[int]:
        tiff = self._tiff
        if any(getattr(tiff, f"is_{kind}", False) for kind in _SLIDES):
            # A slide's levels, thumbnail and label are not all marked as such.
            scans = [each for each in tiff.series if each.name.lower() not in _BESIDE_THE_SLIDE]
            return sorted(page.index for series in scans for page in series.pages)
        kept, last_tiled = [], None
        for index in range(len(tiff.pages)):
            page = tiff.pages.get(index).aspage()
            size = (page.imagewidth, page.imagelength) if page.is_tiled else None
            if not page.subfiletype & _NOT_A_PAGE and not _is_next_level(size, last_tiled):
                kept.append(index)
            last_tiled = size
        return kept

    def _hidden_planes(self, key: Any) -> dict[str, int]:
        """Return the axes of a stack that has one directory for all its planes."""
        if key.index == 0 and self._tiff.is_stk and _UIC2 in key.tags and key.tags[_UIC2].count > 1:
            is_time = "T" in self._tiff.series[0].axes
            return {"T" if is_time else "Z": key.tags[_UIC2].count}
        if not key.is_shaped or '"truncated": true' not in key.shaped_description:
            return {}
        about = json.loads(key.shaped_description)
        count = math.prod(about["shape"]) // key.size
        axes = dict(zip(about.get("axes", "").partition("Y")[0], about["shape"], strict=False))
        return (
            axes if math.prod(axes.values()) == count and set(axes) <= set("TZC") else {"Z": count}
        )

    def stack_frames(self) -> list[Frame]:
        """Return the planes of an ImageJ or OME stack, or none if the file is neither."""
        tiff = self._tiff
        if tiff.is_imagej and not tiff.is_ome:
            return self._imagej_frames()
        found: list[Frame] = []
        all_series = tiff.series if tiff.is_ome else []
        calibrations = ome_calibrations(tiff.ome_metadata) if all_series else []
        for number, series in enumerate(all_series, 1):
            key = series.keyframe
            axes = dict(list(zip(series.axes, series.shape, strict=True))[: series.ndim - key.ndim])
            self._reading.check_pages(len(found) + math.prod(axes.values()))
            if series.kind != "ome" or len(series) != math.prod(axes.values()):
                return []
            sizes = calibrations[number - 1] if len(calibrations) == len(all_series) else None
            for place, page in zip(plane_positions(axes), series, strict=True):
                if page is not None:
                    place = {"series": number, **place} if len(all_series) > 1 else place
                    found += self._frames(
                        key, partial(self._page_samples, page.index), place, sizes
                    )
                elif "FileName=" not in tiff.ome_metadata:  # or it lives in another file
                    raise corrupt("a plane that its header lists is missing")
        return found

    def _imagej_frames(self) -> list[Frame]:
        meta, key = self._tiff.imagej_metadata or {}, self._tiff.pages.first
        count, stored = int(meta.get("images", 1)), len(self._tiff.pages)
        self._reading.check_pages(count)
        axes = {
            axis: int(meta.get(name, 1))
            for axis, name in zip("TZC", ("frames", "slices", "channels"), strict=True)
        }
        if math.prod(axes.values()) != count:
            axes = {"Z": count}
        sizes = imagej_calibration(key, meta)
        if stored < count:
            return self._contiguous_frames(key, axes, sizes)
        if stored > count:  # pages were added, and the header no longer describes them
            return []
        return [
            frame
            for index, place in enumerate(plane_positions(axes))
            for frame in self._frames(key, partial(self._page_samples, index), place, sizes)
        ]

    def _contiguous_frames(
        self, key: Any, axes: dict[str, int], sizes: Calibration | None
    ) -> list[Frame]:
        """All the planes lie behind the first, as ImageJ and MetaMorph store a large stack."""
        self._reading.check_pages(count := math.prod(axes.values()))
        if not key.is_final and not (key.is_contiguous and key.predictor == 1):
            raise unsupported("a compressed stack with one directory", "save it uncompressed")
        if key.dataoffsets[0] + count * key.nbytes > self._size:
            raise truncated()
        return [
            frame
            for index, place in enumerate(plane_positions(axes))
            for frame in self._frames(key, partial(self._plane_samples, key, index), place, sizes)
        ]

    def _page_samples(self, index: int) -> tuple[Any, np.ndarray]:
        page = self._tiff.pages.get(index).aspage()
        return page, stored_samples(page, self._file, self._size, self._reading)

    def _plane_samples(self, key: Any, index: int) -> tuple[Any, np.ndarray]:
        dtype = key.dtype.newbyteorder(self._tiff.byteorder)
        start = key.dataoffsets[0] + index * key.nbytes
        return key, interleaved(read_values(self._file, start, dtype, key.shaped))

    def _frames(
        self,
        key: Any,
        load: Callable[[], tuple[Any, np.ndarray]],
        place: dict[str, int],
        sizes: Calibration | None,
    ) -> list[Frame]:
        """One frame for a page, or several if it has depth, or samples that are not colors."""
        axes = {"Z": key.imagedepth, "C": planes_of(key)}
        self._reading.check_pages(math.prod(axes.values()))
        check_buffers(key, self._reading)
        is_channel = "C" in place or axes["C"] > 1
        reading = ReadOptions() if is_channel and colors_of(key) == 1 else self._reading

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
        is_mixed = (
            colors_of(key) == 3 and np.max(key.bitspersample) > 8 and reading.channel == "luma"
        )
        facts = dpi_of(key), key.tags.valueof(274)
        return [
            Frame(
                key.imagewidth,
                key.imagelength,
                cost,
                partial(decode, inner),
                *facts,
                place | inner or None,
                sizes,
                hint=_LUMA_HINT if is_mixed else "",
            )
            for inner in plane_positions(axes)
        ]
