"""OME-Zarr 0.4 and 0.5 in a local folder, with the `microscopy` extra."""

import math
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

import numpy as np

from segtool.core.calibration import Calibration, converted, unit_name
from segtool.core.lazy import extra
from segtool.core.source import Box
from segtool.files.frame import Frame, ReadOptions, ignored_warnings, unsupported
from segtool.files.frame_source import at_place
from segtool.files.named_axes import Index, Series, frames_of
from segtool.files.readers.zarr_planes import ZarrPlanes
from segtool.files.streams import Folder

_TYPES = {"time": "T", "channel": "C"}


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    zarr = extra("zarr", "microscopy", "reading OME-Zarr")
    with ignored_warnings("zarr|numcodecs"):
        store = zarr.storage.LocalStore(cast(Folder, file).path, read_only=True)
        root = zarr.open(store, mode="r")
        about = root.attrs.get("ome") or root.attrs.asdict()
        if not about.get("multiscales"):
            raise unsupported("Zarr without OME's metadata", "convert it to OME-Zarr or TIFF first")
        names = [channel.get("label") for channel in about.get("omero", {}).get("channels", [])]
        yield frames_of(
            [
                _series(root, cast(Folder, file).path, each, names, reading)
                for each in about["multiscales"]
            ],
            reading,
        )


def _series(
    root: Any, folder: str, image: Any, names: list[str | None], reading: ReadOptions
) -> Series:
    reading.check_level(len(image["datasets"]))
    level = image["datasets"][reading.level]
    array = root[level["path"]]
    if "pickle" in repr(array.metadata).lower():  # decoding it would run code from the file
        raise unsupported("a Zarr array of pickled data", "save it with a standard codec")
    # Older versions have five fixed axes, or only their names.
    described: list[Any] = [
        {"name": axis} if isinstance(axis, str) else axis for axis in image.get("axes", "tczyx")
    ]
    order = [_TYPES.get(axis.get("type"), axis["name"].upper()) for axis in described]
    rows, columns = ("Y", "X") if {"Y", "X"} <= set(order) else order[-2:]
    others = [
        n
        for n, axis in enumerate(described)
        if axis.get("type") == "space" and order[n] not in (rows, columns)
    ]
    if others and "Z" not in order:  # a third axis of space is the depth, whatever its name
        order[others[0]] = "Z"
    axes = dict(zip(order, array.shape, strict=True))
    height, width = axes.pop(rows), axes.pop(columns)
    reading.check_size(width, height, len(image["datasets"]), in_boxes=True)
    reading.check_buffer(math.prod(array.chunks), 1)

    planes = ZarrPlanes(array, folder, order.index("C") if "C" in order else None)

    def read(index: Index, reading: ReadOptions, box: Box | None = None) -> np.ndarray:
        if box is None:
            plane = planes.plane(tuple(index.get(axis, slice(None)) for axis in order))
        else:
            spans = index | dict(zip((rows, columns), box.slices, strict=True))
            with at_place(box):
                plane = planes.read(tuple(spans[axis] for axis in order))
        return reading.gray(plane if order.index(rows) < order.index(columns) else plane.T)

    scale = _scale(level, len(order)) * _scale(image, len(order))
    full = image["datasets"][0]
    ratios = _scale(level, len(order)) / _scale(full, len(order))
    if reading.level and (ratios == 1).all():  # older versions have no scales
        ratios = np.divide(root[full["path"]].shape, array.shape)
    across, down, deep = (
        float(ratios[order.index(a)]) if a in order else 1 for a in (columns, rows, "Z")
    )
    sizes = {a: (n, d.get("unit")) for a, n, d in zip(order, scale, described, strict=True)}
    unit = unit_name(sizes[columns][1] or "")
    x, y, z = (
        converted(size, own, unit) if unit else None
        for size, own in (sizes.get(a, (None, None)) for a in (columns, rows, "Z"))
    )
    interval, time_unit = sizes.get("T", (None, None))
    calibration = Calibration.of(x, y, z, unit, time_unit and interval, time_unit or "s")
    cost = 3 * array.dtype.itemsize
    return Series(
        axes,
        width,
        height,
        cost,
        read,
        calibration,
        names,
        levels=len(image["datasets"]),
        reduction=(across, down, deep),
        read_box=read,
    )


def _scale(owner: Any, count: int) -> np.ndarray:
    scale = np.ones(count)
    for step in owner.get("coordinateTransformations", []):
        scale *= step.get("scale", 1)
    return scale
