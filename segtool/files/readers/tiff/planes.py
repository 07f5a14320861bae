"""Builds a series from TIFF pages, each of which may hold several planes itself."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np

from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions, corrupt, read_values, truncated, unsupported
from segtool.files.frame_source import as_file_errors
from segtool.files.named_axes import Index, Series, all_indices, flat_index
from segtool.files.readers.tiff.boxes import TiffBoxes, has_boxes
from segtool.files.readers.tiff.calibration import dpi_of
from segtool.files.readers.tiff.gaps import Gaps
from segtool.files.readers.tiff.pixels import (
    check_buffers,
    colors_of,
    gray_of,
    interleaved,
    is_like_alpha,
    may_hide_a_channel,
    planes_of,
    rgb_of_ycc,
    stays_ycc,
    stored_samples,
)

_LUMA_HINT = (
    "its three 16-bit channels were mixed to one gray; if they are separate stains, pick one with "
    "--channel 1, 2 or 3"
)
_RGB = 2
_RECENT_PAGES = 64  # a large page takes long to parse, and is asked for with every box
_RECENT_GAPS = 8  # pages
_PROBED_SIDE = 4096  # pixels of a huge page that show whether it has alpha
_ORIENTATION = 274
REDUCED = 0b101  # the subfile bits of a thumbnail or pyramid level, and of a transparency mask


class TiffPlanes:
    """`key` is the page whose size and type all planes of a series share."""

    def __init__(self, file: BinaryIO, tiff: Any, reading: ReadOptions) -> None:
        self.tiff, self.reading = tiff, reading
        self._file, self._size = file, file.seek(0, 2)
        self._boxes = TiffBoxes(file, self._size, reading)
        self._recent_pages: dict[object, Any] = {}

    def page(self, index: int) -> Any:
        return self.tiff.pages.get(index).aspage()

    def samples(self, page: Any) -> np.ndarray:
        try:
            with as_file_errors():
                return stored_samples(page, self._file, self._size, self.reading)
        except SegtoolError as error:
            if error.code in ("corrupt", "truncated") and page.is_tiled and has_boxes(page):
                raise self._boxes.find_damage(page) or error from None
            raise

    def _page_of(self, given: Any) -> Any:
        return self.page(given) if isinstance(given, int) else given.aspage()

    def _page_for_boxes(self, given: Any, shape: tuple[int, ...]) -> Any:
        name = given if isinstance(given, int) else (id(given),)
        with self._boxes.lock:
            if name not in self._recent_pages:
                if (page := self._page_of(given)).shaped != shape or not has_boxes(page):
                    raise corrupt("a plane is cut short, or not stored like the first")
                if len(self._recent_pages) == _RECENT_PAGES:
                    self._recent_pages.clear()
                self._recent_pages[name] = page
            return self._recent_pages[name]

    def from_pages(
        self, key: Any, axes: dict[str, int], pages: dict[int, Any], levels: int = 1
    ) -> Series:
        """Build a series from pages by their flat index, or from their numbers in the file.

        With numbers, a long file does not hold the tags of every page.
        """
        shape = key.shaped

        def load(flat: int, box: Box | None) -> tuple[Any, np.ndarray]:
            if box is None:
                return (page := self._page_of(pages[flat])), self.samples(page)
            page = self._page_for_boxes(pages[flat], shape)
            return page, self._boxes.read(page, box)[None]

        return self._series(key, axes, load, list(pages), levels)

    def from_block(self, key: Any, axes: dict[str, int]) -> Series:
        """Build a series whose planes all follow the first, as ImageJ stores a large stack."""
        self.reading.check_pages(count := math.prod(axes.values()))
        if not key.is_final and not (key.is_contiguous and key.predictor == 1):
            raise unsupported("a compressed stack with one directory", "save it uncompressed")
        start, dtype = key.dataoffsets[0], key.dtype.newbyteorder(self.tiff.byteorder)
        if start + count * key.nbytes > self._size:
            raise truncated()

        def load(flat: int, box: Box | None) -> tuple[Any, np.ndarray]:
            offset = start + flat * key.nbytes
            if box:
                return key, self._boxes.read(key, box, offset)[None]
            return key, interleaved(read_values(self._file, offset, dtype, key.shaped))

        return self._series(key, axes, load, range(count), 1)

    def _series(
        self,
        key: Any,
        outer: dict[str, int],
        load: Callable[[int, Box | None], tuple[Any, np.ndarray]],
        present: Sequence[int],
        levels: int,
    ) -> Series:
        is_split, is_ycc = self._has_channels(key), stays_ycc(key, self._file)
        gaps_of = lru_cache(_RECENT_GAPS)(Gaps)
        inner = {"Z": key.imagedepth, "C": key.samplesperpixel if is_split else planes_of(key)}
        self.reading.check_pages(len(present) * math.prod(inner.values()))
        in_boxes = has_boxes(key)
        self.reading.check_size(key.imagewidth, key.imagelength, levels, in_boxes)
        check_buffers(key, self.reading, in_boxes)
        axes = outer | {axis: outer.get(axis, 1) * size for axis, size in inner.items()}

        def read(index: Index, reading: ReadOptions, box: Box | None = None) -> np.ndarray:
            of_page = {axis: index[axis] // inner.get(axis, 1) for axis in outer}
            page, samples = load(flat_index(outer, of_page), box)
            samples = samples[index["Z"] % inner["Z"]]
            if is_split or inner["C"] > 1:
                samples = samples[..., [index["C"] % inner["C"]]]
            if is_split:
                gray = reading.gray(np.ascontiguousarray(samples[..., 0]))
            else:
                gray = gray_of(page, rgb_of_ycc(samples) if is_ycc else samples, reading)
            return gaps_of(page).marked(gray, samples, box)

        stored: list[Index] = []
        for flat in present:
            index = (
                dict(
                    zip(outer, map(int, np.unravel_index(flat, tuple(outer.values()))), strict=True)
                )
                if outer
                else {}
            )
            stored += (
                index | {axis: index.get(axis, 0) * inner[axis] + n for axis, n in within.items()}
                for within in all_indices(inner)
            )
        item = max(key.dtype.itemsize if key.dtype else 4, 1)
        is_color = colors_of(key) > 1 and not is_split
        is_deep_color = is_color and colors_of(key) == 3 and np.max(key.bitspersample) > 8
        return Series(
            axes,
            key.imagewidth,
            key.imagelength,
            3 * key.samplesperpixel * key.imagedepth * item,
            read,
            stored=stored,
            levels=levels,
            dpi=dpi_of(key),
            orientation=key.tags.valueof(_ORIENTATION),
            hint=_LUMA_HINT if is_deep_color and self.reading.channel == "luma" else "",
            is_color=is_color,
            read_box=read if in_boxes else None,
        )

    def _has_channels(self, key: Any) -> bool:
        """Return whether the samples of a page that is tagged as color are separate planes."""
        if colors_of(key) == 1 or key.photometric != _RGB:
            return False
        axes = self.reading.axes
        if self.tiff.is_lsm or (axes and self._names_samples(key, axes)):
            return True
        return may_hide_a_channel(key) and not is_like_alpha(key, self._probe(key)[..., 3])

    def _probe(self, key: Any) -> np.ndarray:
        """Return the samples of a page, or of the middle of a huge one."""
        whole = Box(0, 0, key.imagelength, key.imagewidth)
        if whole.area <= 4 * _PROBED_SIDE**2 or not has_boxes(key):
            return self.samples(key)
        middle = Box(0, 0, 0, 0).moved(whole.bottom // 2, whole.right // 2)
        return self._boxes.read(key, middle.grown(_PROBED_SIDE // 2).inside(whole))

    def _names_samples(self, key: Any, axes: str) -> bool:
        """Return whether `--axes` has a letter other than S for the samples of a pixel."""
        stored_axes = len(self.stored_shape(key)) or 3 + (len(self.tiff.pages) > 1)
        return "S" not in axes and len(axes) >= stored_axes

    def stored_shape(self, key: Any) -> list[int]:
        """Return the shape of the array that tifffile saved, if it did."""
        with suppress(ValueError, LookupError, TypeError):
            return [int(size) for size in json.loads(key.shaped_description)["shape"]]
        return []

    def from_library(self, series: Any, **facts: Any) -> Series:
        """Build a series from one of tifffile's, at the pyramid level that is asked for."""
        self.reading.check_level(len(series.levels))
        level = series.levels[self.reading.level]
        key = level.keyframe
        sizes = list(zip(level.axes, level.shape, strict=True))[: level.ndim - key.ndim]
        axes = (
            dict(sizes) if len(dict(sizes)) == len(sizes) else {"Z": math.prod(n for _, n in sizes)}
        )
        pages = {flat: page for flat, page in enumerate(level.pages) if page is not None}
        found = replace(self.from_pages(key, axes, pages, len(series.levels)), **facts)
        if not self.reading.level:
            return found
        ratio, dpi = key.imagewidth / series.keyframe.imagewidth, dpi_of(series.keyframe)
        return replace(
            found,
            calibration=found.calibration and found.calibration.reduced(1 / ratio, 1 / ratio),
            reduction=(1 / ratio, 1 / ratio, 1),
            dpi=dpi and (dpi[0] * ratio, dpi[1] * ratio),
        )
