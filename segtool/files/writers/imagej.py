"""ImageJ stacks of masks or labels, with the input's axes and calibration."""

import math
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from segtool.calibration import UNCALIBRATED
from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.writers import Mask, Masks, NotKept
from segtool.files.writers.gray_tiff import compressed_plane, description_tag, plane_tags
from segtool.files.writers.stack_axes import Grid, calibration_on, grid_of
from segtool.files.writers.tiff import INCH, LARGEST, TiffChain, dpi_fractions
from segtool.lazy import Deferred

_tifffile = Deferred("tifffile")
_RAW = 1
_NO_UNIT = 1
_DIRECTORY_BYTES = 256
_IMAGEJ_AXES = {"C": "channels", "Z": "slices", "T": "frames"}


def write_imagej(file: BinaryIO, masks: Masks) -> list[NotKept]:
    """Write pages that come in `imagej_order`, in one contiguous piece as ImageJ expects."""
    chain, count, shape, start = TiffChain(file), len(masks.planes), (), 0
    grid, warnings = grid_of(masks.planes), []
    is_one_series = len({(plane or {}).get("series") for plane in masks.planes}) == 1
    for mask in masks.pages:
        if not shape:
            shape, size, resolution = (
                mask.pixels.shape,
                mask.pixels.size,
                _imagej_resolution(chain, mask),
            )
            header = description_tag(chain, _imagej_header(grid, mask)) | _slice_labels(
                chain, masks
            )
            warnings = _losses(grid, mask)
            start = file.tell() + _DIRECTORY_BYTES
            chain.add_page(plane_tags(shape, start, min(size, LARGEST), _RAW) | resolution | header)
            file.write(bytes(start - file.tell()))
        if mask.pixels.shape != shape or not is_one_series:
            raise SegtoolError(
                "its pages are not one stack of one size, as ImageJ needs; use --format ome-tiff",
                "multi-page",
            )
        file.write((mask.pixels * np.uint8(255)).tobytes())
    # Beyond 4 GB, ImageJ's own way is one directory for all the planes.
    if count > 1 and file.tell() + count * _DIRECTORY_BYTES < LARGEST:
        file.write(bytes(file.tell() % 2))
        for index in range(1, count):
            chain.add_page(plane_tags(shape, start + index * size, size, _RAW) | resolution)
    return warnings


def write_imagej_labels(file: BinaryIO, masks: Masks, largest: int) -> list[NotKept]:
    """Write planes of labels that come in `imagej_order`, as a compressed ImageJ stack."""
    chain, grid, warnings = TiffChain(file), grid_of(masks.planes), list[NotKept]()
    for index, mask in enumerate(masks.pages):
        tags = compressed_plane(chain, mask.pixels) | _imagej_resolution(chain, mask)
        if index == 0:
            tags |= description_tag(chain, _imagej_header(grid, mask, largest))
            tags |= _slice_labels(chain, masks)
            warnings = _losses(grid, mask)
        chain.add_page(tags)
    return warnings


def _slice_labels(chain: TiffChain, masks: Masks) -> fax.Tags:
    """Return the tags that label each plane with its channel's name, as ImageJ shows it."""
    if not any(masks.channel_names):
        return {}
    labels = ["".join(filter(str.isprintable, name or "")) for name in masks.channel_names]
    tags = _tifffile.imagej_metadata_tag({"Labels": labels}, "<")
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
    return chain.resolution([each.as_integer_ratio() for each in fractions], _NO_UNIT)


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
