"""TIFF: opens the file, and reads it as a stack, a slide or plain pages."""

import html
import math
import os
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

import tifffile

from segtool.files import formats
from segtool.files.frame import Frame, ReadOptions, corrupt, truncated, unsupported
from segtool.files.named_axes import Series, frames_of
from segtool.files.readers.tiff import ome_xml, stacks
from segtool.files.readers.tiff.boxes import has_boxes
from segtool.files.readers.tiff.calibration import maker_calibration, picture_height
from segtool.files.readers.tiff.planes import TiffPlanes
from segtool.files.readers.tiff.pyramids import full_size_pages, is_slide, scans_of
from segtool.files.readers.tiff.stacks import UnusableHeader

_RAW_PHOTOMETRICS = (32803, 34892)
_NDPI_FORMAT = (65420).to_bytes(2, "little")  # a tag
_DNG_VERSION = 50706
_CUT_HEADER = "its header is cut short, so its axes and pixel size may be lost; copy the file again"


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    directories = _check_directories(file, reading)
    with _open(file) as tiff:
        first = tiff.pages.first
        if not reading.level:
            has_levels = first.is_tiled and (directories > 1 or bool(first.subifds))
            size = first.imagewidth, first.imagelength
            reading.check_size(*size, 1 + has_levels, has_boxes(first))
        if _is_camera_raw(first):
            raise unsupported("camera raw", formats.RAW_ADVICE)
        if len(tiff.pages) < directories:
            raise corrupt(f"only {len(tiff.pages)} of its {directories} pages can be read")
        xml = tiff.ome_metadata
        if not xml:
            is_cut = "<OME" in first.description[:2000] or _has_cut_tag(file, tiff)
            yield _other_frames(TiffPlanes(file, tiff, reading), ([_CUT_HEADER] if is_cut else []))
            return
    with ExitStack() as stack:
        try:
            header, images = ome_xml.own_part(xml, os.path.basename(str(getattr(file, "name", ""))))
            planes = TiffPlanes(file, stack.enter_context(_open(file, omexml=header)), reading)
            found = frames_of(stacks.ome_series(planes, images, "FileName=" in xml), reading)
        except (UnusableHeader, LookupError, ValueError) as error:
            planes = TiffPlanes(file, stack.enter_context(_open(file, is_ome=False)), reading)
            found = _other_frames(planes, [f"its OME header cannot be used ({error})"])
        yield found


def _open(file: BinaryIO, **options: Any) -> Any:
    """Open only this file, although its header may name others."""
    options |= {"is_ndpi": True} if _is_ndpi(file) else {}
    file.seek(0)
    # tifffile would guess the pages of a ScanImage file from its size, and miss the last one.
    return tifffile.TiffFile(
        file, name="image.tif", _multifile=False, is_scanimage=False, is_mmstack=False, **options
    )


def _is_ndpi(file: BinaryIO) -> bool:
    """Hamamatsu's files look like classic TIFF, but their directories have offsets of 64 bits."""
    size, head = file.seek(0, 2), (file.seek(0), file.read(12))[1]
    if not head.startswith(b"II*\0") or (at := int.from_bytes(head[4:], "little")) >= size:
        return False
    file.seek(at)
    entries = file.read(12 * int.from_bytes(file.read(2), "little"))
    return any(entries[n : n + 2] == _NDPI_FORMAT for n in range(0, len(entries), 12))


def _other_frames(planes: TiffPlanes, warnings: list[str]) -> list[Frame]:
    if all_series := stacks.micro_manager_series(planes):
        return frames_of(all_series, planes.reading)
    try:
        all_series = stacks.imagej_series(planes) or stacks.named_series(planes)
    except UnusableHeader as error:
        warnings.append(str(error))
    found = frames_of(all_series, planes.reading)
    if not found:
        for series in _plain_series(planes):
            found += frames_of([series], planes.reading)
            planes.reading.check_pages(len(found))
        found = _as_saved_array(found, planes)
        if height := picture_height(planes.tiff):
            found = [replace(frame, picture_height=height) for frame in found]
    return [replace(f, warnings=(*warnings, *f.warnings)) for f in found] if warnings else found


def _as_saved_array(frames: list[Frame], planes: TiffPlanes) -> list[Frame]:
    """Note the shape of an array that tifffile saved as plain pages, without naming its axes."""
    key = planes.page(0)
    shape = planes.stored_shape(key)
    outer = shape[: len(shape) - len(key.shape)]
    channels = max((frame.plane or {}).get("C", 1) for frame in frames)
    if not outer or math.prod(outer) * channels != len(frames):
        return frames
    if channels == 1:
        return [replace(frame, stack_shape=tuple(outer)) for frame in frames]
    # Each page has its channels as samples, so only its place along Z is not stated.
    depths = [
        {"Z": 1 + n // channels} if len(frames) > channels else {} for n in range(len(frames))
    ]
    return [
        replace(frame, plane=depth | (frame.plane or {}), stack_shape=(*outer, channels))
        for frame, depth in zip(frames, depths, strict=True)
    ]


def _has_cut_tag(file: BinaryIO, tiff: Any) -> bool:
    """Return whether a value of the first page lies beyond the end. tifffile drops it quietly."""
    layout, size = tiff.tiff, file.seek(0, 2)
    if layout.is_ndpi:  # its tags have only the lower halves of their offsets
        return False
    file.seek(tiff.pages.first.offset)
    (count,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    entries = struct.iter_unpack(layout.tagheaderformat, file.read(count * layout.tagsize))
    for _, kind, values, place in entries:
        length = values * struct.calcsize("<" + tifffile.TIFF.DATA_FORMATS.get(kind, "0B"))
        start = int.from_bytes(place, "little" if layout.byteorder == "<" else "big")
        if length > layout.tagoffsetthreshold and start + length > size:
            return True
    return False


def _plain_series(planes: TiffPlanes) -> Iterator[Series]:
    """Yield a series for each page."""
    tiff, calibration = planes.tiff, maker_calibration(planes.tiff)
    if is_slide(tiff) or planes.reading.level:
        for scan in scans_of(tiff):
            names = _qptiff_names(scan) if tiff.is_qpi else ()
            yield planes.from_library(scan, calibration=calibration, channel_names=names)
        return
    for index in full_size_pages(planes):
        key = planes.page(index)
        axes = stacks.hidden_axes(tiff, key)
        series = planes.from_block(key, axes) if axes else planes.from_pages(key, {}, {0: index})
        yield replace(series, calibration=calibration)


def _qptiff_names(scan: Any) -> list[str | None]:
    """Each channel of an Akoya slide has its name in its own page."""
    names: list[str | None] = []
    for page in scan.pages if scan.axes.startswith("C") else ():
        text = page.aspage().description
        found = (re.search(f"<{tag}>([^<]+)</{tag}>", text) for tag in ("Name", "Biomarker"))
        names.append(next((html.unescape(each[1]) for each in found if each), None))
    return names


def _check_directories(file: BinaryIO, reading: ReadOptions) -> int:
    """Count the pages. tifffile ends their chain quietly if it is cut."""
    size, head = file.seek(0, 2), (file.seek(0), file.read(4))[1]
    order = "<" if head.startswith(b"II") else ">"
    offset_code, count_code, entry = ("Q", "Q", 20) if b"+" in head else ("I", "H", 12)
    first, offset_code = struct.calcsize(offset_code), "Q" if _is_ndpi(file) else offset_code

    def number(code: str, at: int) -> int:
        if at + struct.calcsize(code) > size:
            raise truncated()
        file.seek(at)
        return int(struct.unpack(order + code, file.read(struct.calcsize(code)))[0])

    seen: set[int] = set()
    at = number(offset_code, first)
    while at:
        if at in seen:
            raise corrupt("its pages form a loop")
        seen.add(at)
        reading.check_pages(len(seen))
        at = number(offset_code, at + struct.calcsize(count_code) + entry * number(count_code, at))
    return len(seen)


def _is_camera_raw(page: Any) -> bool:
    images = [page, *(page.pages or ())]
    return _DNG_VERSION in page.tags or any(
        image.photometric in _RAW_PHOTOMETRICS for image in images
    )
