"""ImageJ stacks and OME-TIFF: 8 bits, 0 and 255, with the input's axes and calibration."""

import math
from fractions import Fraction
from html import escape
from itertools import groupby, product
from typing import BinaryIO, NamedTuple

import numpy as np
from imagecodecs import deflate_encode

from segtool.calibration import UNCALIBRATED, Calibration
from segtool.errors import SegtoolError
from segtool.files import fax
from segtool.files.signatures import SOFTWARE
from segtool.files.writers import Mask, Masks, NotKept
from segtool.files.writers.tiff import INCH, LARGEST, TiffChain, dpi_fractions

Place = dict[str, int] | None
_RAW = 1
_DEFLATE = 8
_NO_UNIT = 1
_DIRECTORY_BYTES = 256
_IMAGEJ_AXES = {"C": "channels", "Z": "slices", "T": "frames"}
_OME_UNITS = ("pm", "Å", "nm", "µm", "mm", "cm", "m", "in", "km", "s", "ms", "µs", "min", "h")
_OME = "http://www.openmicroscopy.org/Schemas/OME/2016-06"


def imagej_order(planes: list[Place]) -> list[int]:
    """Return the indices of the planes in ImageJ's order, where the channel changes fastest."""

    def place(index: int) -> list[int]:
        return [(planes[index] or {}).get(axis, 0) for axis in ("series", "T", "Z", "C")]

    return sorted(range(len(planes)), key=place) if _grid(planes) else list(range(len(planes)))


def _grid(planes: list[Place]) -> dict[str, int]:
    """Return the size of each axis, slowest first, or nothing unless the planes fill a grid."""
    plane_positions = [
        {a: n for a, n in (plane or {}).items() if a != "series"} for plane in planes
    ]
    used = {
        axis: sorted({place.get(axis, 0) for place in plane_positions})
        for axis in plane_positions[0]
    }
    found = sorted(tuple(place.get(axis, 0) for axis in used) for place in plane_positions)
    fits = set(used) <= set("TZC") and math.prod(map(len, used.values())) == len(planes)
    return (
        {a: len(n) for a, n in used.items()}
        if fits and found == list(product(*used.values()))
        else {}
    )


def _tags(
    mask_shape: tuple[int, ...], start: int, length: int, compression: int, bits: int = 8
) -> fax.Tags:
    gray = {258: (fax.SHORT, 1, bits), 262: (fax.SHORT, 1, 1)}
    return fax.strip_tags(mask_shape[1], mask_shape[0], start, length, compression) | gray


def _compressed(chain: TiffChain, pixels: np.ndarray) -> fax.Tags:
    """Append a mask or a plane of labels to the file, and return its tags."""
    values = pixels * np.uint8(255) if pixels.dtype == np.bool_ else pixels
    data = deflate_encode(np.ascontiguousarray(values, values.dtype.newbyteorder("<")), level=1)
    return _tags(pixels.shape, chain.put(data), len(data), _DEFLATE, 8 * values.itemsize)


def _description(chain: TiffChain, text: str) -> fax.Tags:
    data = text.encode("ascii", "xmlcharrefreplace") + b"\0"
    return {270: (fax.TEXT, len(data), chain.put(data))}


def write_imagej(file: BinaryIO, masks: Masks) -> None:
    """Write pages that come in `imagej_order`, in one contiguous piece as ImageJ expects."""
    chain, count, shape, start = TiffChain(file), len(masks.planes), (), 0
    is_one_series = len({(plane or {}).get("series") for plane in masks.planes}) == 1
    for mask in masks.pages:
        if not shape:
            shape, size, resolution = (
                mask.pixels.shape,
                mask.pixels.size,
                _imagej_resolution(chain, mask),
            )
            header = _description(chain, _imagej_header(_grid(masks.planes) or {"Z": count}, mask))
            start = file.tell() + _DIRECTORY_BYTES
            chain.add_page(_tags(shape, start, min(size, LARGEST), _RAW) | resolution | header)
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
            chain.add_page(_tags(shape, start + index * size, size, _RAW) | resolution)


def write_imagej_labels(file: BinaryIO, masks: Masks, largest: int) -> None:
    """Write planes of labels that come in `imagej_order`, as a compressed ImageJ stack."""
    chain, axes = TiffChain(file), _grid(masks.planes) or {"Z": len(masks.planes)}
    for index, mask in enumerate(masks.pages):
        tags = _compressed(chain, mask.pixels) | _imagej_resolution(chain, mask)
        header = {} if index else _description(chain, _imagej_header(axes, mask, largest))
        chain.add_page(tags | header)


def fits_imagej(planes: list[Place], shapes: set[tuple[int, ...]]) -> bool:
    """Return whether the planes are one stack of one size, with axes that ImageJ has."""
    series = {(plane or {}).get("series") for plane in planes}
    return len(series) == len(shapes) == 1 and (not any(planes) or bool(_grid(planes)))


def _imagej_resolution(chain: TiffChain, mask: Mask) -> fax.Tags:
    sizes = mask.calibration
    if not (sizes and sizes.x and sizes.y):
        return chain.resolution(dpi_fractions(mask.dpi), INCH)
    dots = [min(max(1 / size, 2**-30), 2**31) for size in (sizes.x, sizes.y)]
    fractions = [Fraction(n).limit_denominator(int(2**31 / max(n, 1))) for n in dots]
    return chain.resolution([each.as_integer_ratio() for each in fractions], _NO_UNIT)


def _imagej_header(axes: dict[str, int], mask: Mask, white: int = 255) -> str:
    sizes = mask.calibration or UNCALIBRATED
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


class _Plane(NamedTuple):
    tags: fax.Tags
    place: Place
    shape: tuple[int, ...]
    calibration: Calibration | None


def write_ome(file: BinaryIO, masks: Masks) -> list[NotKept]:
    """Write an OME-TIFF, in which each run of pages of one series and size is an image."""
    chain, planes, warnings = TiffChain(file), [], []
    for index, mask in enumerate(masks.pages):
        sizes = mask.calibration
        if sizes and (unknown := {sizes.unit, sizes.time_unit} - {None, *_OME_UNITS}):
            message = (
                f"OME-TIFF has no unit {unknown.pop()!r}, so the calibration was left out; "
                "use --format imagej"
            )
            warnings.append(NotKept(index, message))
            sizes = None
        tags = _compressed(chain, mask.pixels) | chain.resolution(dpi_fractions(mask.dpi), INCH)
        planes.append(_Plane(tags, mask.plane, mask.pixels.shape, sizes))
    images, first = list[str](), 0
    for _, group in groupby(planes, lambda plane: ((plane.place or {}).get("series"), plane.shape)):
        run = list(group)
        images.append(_ome_image(len(images), first, run))
        first += len(run)
    xml = (
        f'<?xml version="1.0" encoding="UTF-8"?><OME xmlns="{_OME}" Creator="{SOFTWARE}">'
        f"{''.join(images)}</OME>"
    )
    planes[0].tags.update(_description(chain, xml))
    for plane in planes:
        chain.add_page(plane.tags)
    return warnings


def _ome_image(number: int, first: int, planes: list[_Plane]) -> str:
    axes = _grid([plane.place for plane in planes]) or {"Z": len(planes)}
    height, width = planes[0].shape
    fields: dict[str, object] = {
        "ID": f"Pixels:{number}",
        "DimensionOrder": "XY" + "".join(dict.fromkeys([*reversed(axes), *"CZT"])),
        "Type": f"uint{planes[0].tags[258][2]}",
        "SizeX": width,
        "SizeY": height,
        **{f"Size{axis}": axes.get(axis, 1) for axis in "CZT"},
    }
    if sizes := planes[0].calibration:
        steps = {
            f"PhysicalSize{axis}": (getattr(sizes, axis.lower()), sizes.unit) for axis in "XYZ"
        }
        for name, (step, unit) in (steps | {"TimeIncrement": (sizes.t, sizes.time_unit)}).items():
            fields |= {name: step, f"{name}Unit": unit} if step else {}
    attributes = " ".join(f'{name}="{escape(str(value))}"' for name, value in fields.items())
    channels = "".join(
        f'<Channel ID="Channel:{number}:{index}" SamplesPerPixel="1"/>'
        for index in range(axes.get("C", 1))
    )
    return (
        f'<Image ID="Image:{number}"><Pixels {attributes}>{channels}'
        f'<TiffData IFD="{first}" PlaneCount="{len(planes)}"/></Pixels></Image>'
    )
