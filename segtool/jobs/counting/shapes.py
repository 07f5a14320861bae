"""Reads the outlines in GeoJSON and ImageJ ROI files, and fills them."""

import json
import os
import struct
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from segtool.core.source import Box
from segtool.errors import SegtoolError

Shape = list[np.ndarray]  # rings of x and y; a point is inside if an odd number surround it
SHAPE_SUFFIXES = (".geojson", ".json", ".roi", ".zip")
_AREA_TYPES = ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED")
_LARGEST_ROI = 1 << 26  # bytes


class ShapeRegion:
    """The pixels whose centers lie in any of the shapes. The first pixel spans 0 to 1."""

    sha256 = ""

    def __init__(self, shapes: list[Shape]) -> None:
        self._shapes = shapes

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        steps = np.zeros((box.shape[0], box.shape[1] + 1), np.int32)
        for rings in self._shapes:
            rows, columns = _crossings(rings, box)
            order = np.lexsort((columns, rows))
            np.add.at(steps, (rows[order], columns[order]), np.resize([1, -1], order.size))
        return np.cumsum(steps, 1, out=steps)[:, :-1] > 0


def _crossings(rings: Shape, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """Return where the edges cross the middle of each row, as the next pixel's row and column."""
    origin = box.left + 0.5, box.top + 0.5
    x0, y0 = (np.concatenate(rings) - origin).T
    x1, y1 = (np.concatenate([np.roll(ring, 1, 0) for ring in rings]) - origin).T
    first, last = np.sort(np.ceil([y0, y1]).clip(0, box.shape[0]).astype(np.int64), 0)
    edges = np.repeat(np.arange(first.size), last - first)
    rows = np.arange(edges.size) - (np.cumsum(last - first) - last)[edges]
    x = x0[edges] + (rows - y0[edges]) * (x1 - x0)[edges] / (y1 - y0)[edges]
    return rows, np.ceil(x).clip(0, box.shape[1]).astype(np.int64)


def rectangle(left: float, top: float, right: float, bottom: float) -> Shape:
    return [np.array([[left, top], [right, top], [right, bottom], [left, bottom]], np.float64)]


def read_shapes(path: str) -> list[Shape]:
    is_json = path.lower().endswith("json")
    try:
        with open(path, "rb") as file:
            found = _geojson_shapes(json.load(file)) if is_json else _imagej_shapes(file)
            shapes = [[_checked(ring) for ring in rings] for rings in found if len(rings)]
    except OSError as error:
        cause = f"it cannot be read ({error.strerror or error}); check the path"
    except (
        ValueError, LookupError, TypeError, AttributeError, RuntimeError, struct.error,
        zipfile.BadZipFile,
    ) as error:  # fmt: skip
        cause = (
            f"it is no usable {'GeoJSON' if is_json else 'ImageJ ROI'} ({error}); export it again"
        )
    else:
        if shapes:
            return shapes
        cause = "it has no shape with an area; draw polygons, rectangles or ovals"
    raise SegtoolError(f"{os.path.basename(path)}: {cause}", "roi-mismatch")


def _checked(ring: Any) -> np.ndarray:
    points = np.array([point[:2] for point in ring], np.float64)
    if points.shape[1:] != (2,) or len(points) < 3 or not (np.abs(points) < 1e9).all():
        raise ValueError("an outline has fewer than three points, or one that is no place")
    return points


def _geojson_shapes(node: Any) -> Iterator[Any]:
    """QuPath writes a collection, one feature or a bare list of features."""
    if isinstance(node, list):
        for each in node:
            yield from _geojson_shapes(each)
    elif node["type"] == "Polygon":
        yield node["coordinates"]
    elif node["type"] == "MultiPolygon":
        yield from node["coordinates"]
    else:
        parts = node.get("features") or node.get("geometries") or node.get("geometry")
        yield from _geojson_shapes(parts or [])


def _imagej_shapes(file: Any) -> Iterator[Any]:
    from roifile import ImagejRoi

    if zipfile.is_zipfile(file):
        archive = zipfile.ZipFile(file)
        names = [n for n in archive.namelist() if n.endswith(".roi") and "__MACOSX" not in n]
        contents = [archive.open(name).read(_LARGEST_ROI) for name in names]
    else:
        file.seek(0)
        contents = [file.read(_LARGEST_ROI)]
    for roi in map(ImagejRoi.frombytes, contents):
        if roi.composite or roi.roitype.name in set(_AREA_TYPES) - {"RECT", "OVAL"}:
            yield roi.coordinates(multi=True)
        elif roi.roitype.name in _AREA_TYPES:
            yield _box_shape(roi)


def _box_shape(roi: Any) -> Shape:
    """Return an oval, or a rectangle whose corners may be rounded."""
    left, top, width, height = roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top
    if roi.subpixelrect:
        left, top, width, height = roi.xd, roi.yd, roi.widthd, roi.heightd
    arc = np.inf if roi.roitype.name == "OVAL" else roi.rounded_rect_arc_size
    half = np.array([width, height]) / 2
    radii, angles = np.minimum(half, arc / 2), (np.arange(720) + 0.5) * (np.pi / 360)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return [(left, top) + half + np.sign(circle) * (half - radii) + circle * radii]
