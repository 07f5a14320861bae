"""ImageJ stacks of masks or labels, with the input's axes and calibration."""

import math
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.writers.base import Contents, Mask, NotKept
from segtool.files.writers.tiff.chain import INCH, LARGEST, NO_UNIT, TiffChain, dpi_fractions
from segtool.files.writers.tiff.gray import compressed_plane, description_tag, plane_tags
from segtool.files.writers.tiff.stack_axes import Grid, calibration_on, fits_imagej, grid_of

_RAW = 1
_DIRECTORY_BYTES = 256
_IMAGEJ_AXES = {"C": "channels", "Z": "slices", "T": "frames"}


class ImageJWriter:
    """Writes masks that come in `imagej_order`, in one contiguous piece as ImageJ expects."""

    def __init__(self, file: BinaryIO, contents: Contents) -> None:
        self._file, self._chain, self._contents = file, TiffChain(file), contents
        self._shape: tuple[int, ...] = ()

    def add(self, mask: Mask) -> None:
        if not self._shape:
            self._begin(mask)
        if mask.pixels.shape != self._shape:
            raise _not_one_stack()
        self._file.write((mask.pixels * np.uint8(255)).tobytes())

    def _begin(self, mask: Mask) -> None:
        file, chain, grid = self._file, self._chain, grid_of(self._contents.planes)
        if not fits_imagej(self._contents.planes, {mask.pixels.shape}):
            raise _not_one_stack()
        self._shape, self._resolution = mask.pixels.shape, _imagej_resolution(chain, mask)
        header = description_tag(chain, _imagej_header(grid, mask))
        header |= _slice_labels(chain, self._contents)
        self._start, self._losses = file.tell() + _DIRECTORY_BYTES, _losses(grid, mask)
        chain.add_page(self._tags(0) | header)
        file.write(bytes(self._start - file.tell()))

    def _tags(self, index: int) -> fax.Tags:
        size = math.prod(self._shape)
        start = self._start + index * size
        return plane_tags(self._shape, start, min(size, LARGEST), _RAW) | self._resolution

    def close(self) -> list[NotKept]:
        file, count = self._file, len(self._contents.frames)
        # Beyond 4 GB, ImageJ's own way is one directory for all the planes.
        if count > 1 and file.tell() + count * _DIRECTORY_BYTES < LARGEST:
            file.write(bytes(file.tell() % 2))
            for index in range(1, count):
                self._chain.add_page(self._tags(index))
        return self._losses


class ImageJLabelWriter:
    """Writes planes of labels that come in `imagej_order`, as a compressed ImageJ stack."""

    def __init__(self, file: BinaryIO, contents: Contents, largest: int) -> None:
        self._chain, self._contents, self._largest = TiffChain(file), contents, largest
        self._losses: list[NotKept] | None = None

    def add(self, mask: Mask) -> None:
        chain = self._chain
        tags = compressed_plane(chain, mask.pixels) | _imagej_resolution(chain, mask)
        if self._losses is None:
            grid = grid_of(self._contents.planes)
            tags |= description_tag(chain, _imagej_header(grid, mask, self._largest))
            tags |= _slice_labels(chain, self._contents)
            self._losses = _losses(grid, mask)
        chain.add_page(tags)

    def close(self) -> list[NotKept]:
        return self._losses or []


def _not_one_stack() -> SegtoolError:
    return SegtoolError(
        "its pages are not one stack of one size, as ImageJ needs; use --format ome-tiff",
        "multi-page",
    )


def _slice_labels(chain: TiffChain, contents: Contents) -> fax.Tags:
    """Return the tags that label each plane with its channel's name, as ImageJ shows it."""
    names = [frame.channel_name or "" for frame in contents.frames]
    if not any(names):
        return {}
    import tifffile

    labels = ["".join(filter(str.isprintable, name)) for name in names]
    tags = tifffile.imagej_metadata_tag({"Labels": labels}, "<")
    return {code: (kind, count, chain.put(data)) for code, kind, count, data, _ in tags}


def _losses(grid: Grid, mask: Mask) -> list[NotKept]:
    sizes, messages = mask.calibration or UNCALIBRATED, [grid.lost]
    if sizes.z and not sizes.x:
        messages.append(
            "ImageJ cannot hold a plane spacing without a pixel size; give --pixel-size, or use "
            "--format ome-tiff"
        )
    return [NotKept(0, message) for message in messages if message]


def _imagej_resolution(chain: TiffChain, mask: Mask) -> fax.Tags:
    sizes = mask.calibration
    if not (sizes and sizes.x and sizes.y):
        return chain.resolution(dpi_fractions(mask.dpi), INCH)
    dots = [min(max(1 / size, 2**-30), 2**31) for size in (sizes.x, sizes.y)]
    fractions = [Fraction(n).limit_denominator(int(2**31 / max(n, 1))) for n in dots]
    return chain.resolution([each.as_integer_ratio() for each in fractions], NO_UNIT)


def _imagej_header(grid: Grid, mask: Mask, white: int = 255) -> str:
    axes, sizes = grid.sizes, calibration_on(grid, mask.calibration)
    if not sizes.x:  # with a unit, ImageJ would take a pixel to be one unit wide
        sizes = sizes._replace(z=None, unit=None)
    fields = {
        "ImageJ": "1.11a",
        "images": math.prod(axes.values()),
        **{name: axes[axis] for axis, name in _IMAGEJ_AXES.items() if axes.get(axis, 1) > 1},
        "hyperstack": "true",
        "mode": "grayscale" if axes.get("C", 1) > 1 else None,
        "unit": {"µm": "um", "in": "inch", None: mask.dpi and "inch"}.get(sizes.unit, sizes.unit),
        "spacing": sizes.z,
        "finterval": sizes.t,
        "tunit": None if sizes.time_unit == "s" else sizes.time_unit,
        "min": 0,
        "max": white,
    }
    text = "".join(f"{name}={value}\n" for name, value in fields.items() if value is not None)
    return "".join(letter if letter.isascii() else f"\\u{ord(letter):04X}" for letter in text)
