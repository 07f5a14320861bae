"""OME-TIFF, with the input's series, axes, channel names and calibration."""

from collections import defaultdict
from collections.abc import Sequence
from html import escape
from typing import BinaryIO, NamedTuple

import numpy as np

from segtool.files import fax
from segtool.files.frame import Dpi, Frame
from segtool.files.signatures import SOFTWARE
from segtool.files.writers.base import Contents, Mask, NotKept
from segtool.files.writers.tiff.chain import INCH, TiffChain, dpi_fractions
from segtool.files.writers.tiff.gray import compressed_plane, description_tag
from segtool.files.writers.tiff.pyramids import TILE, Pyramids
from segtool.files.writers.tiff.stack_axes import Grid, calibration_on, grid_of

_PREFIXES = (*"YZEPTGMkh", "da", "", *"dcmµnpf")
_UNITS = {prefix + unit for prefix in _PREFIXES for unit in "ms"} | {
    "Å", "thou", "li", "in", "ft", "yd", "mi", "pt", "pixel", "reference frame", "min", "h", "d",
}  # fmt: skip
_NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06"


class _Plane(NamedTuple):
    number: int
    bits: int
    mask: Mask  # without its pixels
    shape: tuple[int, ...]
    channel_name: str


class _Strips:
    """Small planes, each in one strip, which more programs can read than tiles."""

    def __init__(self, file: BinaryIO) -> None:
        self._chain, self._pages = TiffChain(file), list[fax.Tags]()

    def add(self, pixels: np.ndarray, dpi: Dpi | None) -> None:
        tags = compressed_plane(self._chain, pixels)
        self._pages.append(tags | self._chain.resolution(dpi_fractions(dpi), INCH))

    def close(self, description: str) -> None:
        self._pages[0] |= description_tag(self._chain, description)
        for tags in self._pages:
            self._chain.add_page(tags)


def needs_pyramids(frames: Sequence[Frame]) -> bool:
    return any(max(frame.width, frame.height) > TILE for frame in frames)


class OmeTiffWriter:
    """Each series, or each run of pages of one size, becomes an image."""

    def __init__(self, file: BinaryIO, contents: Contents) -> None:
        self._frames, self._planes = contents.frames, list[_Plane]()
        is_tiled = needs_pyramids(contents.frames)
        self._store = Pyramids(file, contents.scratch) if is_tiled else _Strips(file)

    def add(self, mask: Mask) -> None:
        number, pixels = len(self._planes), mask.pixels
        self._store.add(pixels, mask.dpi)
        header, name = mask._replace(pixels=np.empty(0)), self._frames[number].channel_name or ""
        self._planes.append(_Plane(number, 8 * pixels.dtype.itemsize, header, pixels.shape, name))

    def close(self) -> list[NotKept]:
        images, losses = list[str](), []
        for group in self._groups():
            grid = grid_of([plane.mask.plane for plane in group])
            sizes, lost = _physical_sizes(group[0].mask, grid)
            losses += [NotKept(group[0].number, text) for text in (grid.lost, *lost) if text]
            images.append(_image(len(images), group, grid, sizes))
        xml = (
            f'<?xml version="1.0" encoding="UTF-8"?><OME xmlns="{_NAMESPACE}" Creator="{SOFTWARE}">'
            f"{''.join(images)}</OME>"
        )
        self._store.close(xml)
        return losses

    def _groups(self) -> list[list[_Plane]]:
        groups, run = defaultdict(list), 0
        for plane in self._planes:
            series = (plane.mask.plane or {}).get("series")
            run += plane.number > 0 and self._planes[plane.number - 1].shape != plane.shape
            groups[(series, plane.shape) if series else run].append(plane)
        return list(groups.values())


def _physical_sizes(mask: Mask, grid: Grid) -> tuple[dict[str, object], set[str]]:
    """Return the attributes for a calibration, and warnings for what OME cannot express."""
    sizes, fields, lost = calibration_on(grid, mask.calibration), dict[str, object](), set()
    steps = {f"PhysicalSize{axis}": (getattr(sizes, axis.lower()), sizes.unit) for axis in "XYZ"}
    for name, (step, unit) in (steps | {"TimeIncrement": (sizes.t, sizes.time_unit)}).items():
        if step and unit in _UNITS:
            fields |= {name: step, f"{name}Unit": unit}
        elif step:
            lost.add(f"OME-TIFF has no unit {unit!r}, so it was left out; use --format imagej")
    return fields, lost


def _attributes(fields: dict[str, object]) -> str:
    texts = {name: "".join(filter(str.isprintable, str(value))) for name, value in fields.items()}
    return " ".join(f'{name}="{escape(text)}"' for name, text in texts.items() if text)


def _image(number: int, planes: list[_Plane], grid: Grid, sizes: dict[str, object]) -> str:
    (height, width), first = planes[0].shape, planes[0].number
    fields: dict[str, object] = {
        "ID": f"Pixels:{number}",
        "DimensionOrder": "XY" + "".join(dict.fromkeys([*reversed(grid.sizes), *"CZT"])),
        "Type": f"uint{planes[0].bits}",
        "SizeX": width,
        "SizeY": height,
        **{f"Size{axis}": grid.sizes.get(axis, 1) for axis in "CZT"},
    }
    pairs = list(zip(planes, grid.indices, strict=True))
    names = {(index.get("C", 0), plane.channel_name) for plane, index in pairs}
    name_of = dict(names) if len(names) == grid.sizes.get("C", 1) else {}
    channels = "".join(
        f"<Channel {_attributes({'ID': f'Channel:{number}:{n}', 'Name': name_of.get(n, '')})} "
        'SamplesPerPixel="1"/>'
        for n in range(grid.sizes.get("C", 1))
    )
    order = [tuple(index.values()) for index in grid.indices]
    if order == sorted(order) and planes[-1].number - first == len(planes) - 1:
        data = f'<TiffData IFD="{first}" PlaneCount="{len(planes)}"/>'
    else:
        data = "".join(
            f'<TiffData IFD="{plane.number}" PlaneCount="1" '
            f"{_attributes({f'First{axis}': n for axis, n in index.items()})}/>"
            for plane, index in pairs
        )
    pixels = f"<Pixels {_attributes(fields | sizes)}>{channels}{data}</Pixels>"
    return f'<Image ID="Image:{number}">{pixels}</Image>'
