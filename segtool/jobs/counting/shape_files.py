"""Reads the outlines in GeoJSON and ImageJ ROI files, with their names and planes."""

import json
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from segtool.errors import SegtoolError
from segtool.jobs.counting.shapes import Outline, Shape, ShapeRegion

SHAPE_SUFFIXES = (".geojson", ".json", ".roi", ".zip")
_AREA_TYPES = ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED")
_LARGEST_FILE = 1 << 28  # bytes, inside a ZIP archive
_CURVE_POINTS = 16  # for each segment
_MALFORMED = (
    ValueError, LookupError, TypeError, AttributeError, RuntimeError, ArithmeticError, EOFError,
    struct.error, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read_shapes(path: str) -> ShapeRegion:
    is_json = path.lower().endswith("json")
    try:
        with open(path, "rb") as file, np.errstate(all="ignore"):
            found = (
                _from_geojson(file.read())
                if is_json
                else _from_imagej(file, os.path.basename(path))
            )
            outlines = [_checked(each, n) for n, each in enumerate(found, 1) if len(each.rings)]
    except OSError as error:
        cause = f"it cannot be read ({error.strerror or error}); check the path"
    except _MALFORMED as error:
        cause = (
            f"it is no usable {'GeoJSON' if is_json else 'ImageJ ROI'} ({error}); export it again"
        )
    else:
        if outlines:
            return ShapeRegion(outlines)
        cause = "it has no shape with an area; draw polygons, rectangles or ovals"
    raise SegtoolError(f"{os.path.basename(path)}: {cause}", "roi-mismatch")


def _checked(outline: Outline, number: int) -> Outline:
    rings = [np.array([point[:2] for point in ring], np.float64) for ring in outline.rings]
    if any(
        each.shape[1:] != (2,) or len(each) < 3 or not (np.abs(each) < 1e9).all() for each in rings
    ):
        raise ValueError("an outline has fewer than three points, or one that is no place")
    # The name goes into a table, where these characters would need quotes.
    name = " ".join(
        "".join(c if c.isprintable() and c not in '",' else " " for c in outline.name).split()
    )
    return Outline(rings, name[:200] or f"region {number}", outline.plane)


def _from_geojson(data: bytes) -> list[Outline]:
    """QuPath leaves out the plane of a shape on the first one."""
    outlines = list(_geojson_outlines(json.loads(data)))
    if any(each.plane for each in outlines):
        return [each._replace(plane={"Z": 1, "T": 1, **each.plane}) for each in outlines]
    return outlines


def _geojson_outlines(node: Any, name: str = "") -> Iterator[Outline]:
    """QuPath writes a collection, one feature or a bare list of features."""
    if isinstance(node, list):
        for each in node:
            yield from _geojson_outlines(each, name)
    elif node["type"] in ("Polygon", "MultiPolygon"):
        given, rings = node.get("plane") or {}, node["coordinates"]
        plane = {axis.upper(): int(given[axis]) + 1 for axis in "zt" if axis in given}
        yield Outline(
            rings if node["type"] == "Polygon" else [r for own in rings for r in own], name, plane
        )
    else:
        facts = node.get("properties") or {}
        kind = facts.get("classification") or ""
        name = facts.get("name") or (kind.get("name") if isinstance(kind, dict) else kind) or name
        parts = node.get("features") or node.get("geometries") or node.get("geometry")
        yield from _geojson_outlines(parts or [], str(name))


def _from_imagej(file: BinaryIO, name: str) -> Iterator[Outline]:
    """Read one ROI, a set of them, or QuPath's zipped GeoJSON."""
    if not zipfile.is_zipfile(file):
        file.seek(0)
        yield from _roi_outlines(file.read(_LARGEST_FILE), name)
        return
    archive = zipfile.ZipFile(file)
    for member in archive.namelist():
        if re.search(r"(\.roi|json)\Z", member) and "__MACOSX" not in member:
            data = archive.open(member).read(_LARGEST_FILE)
            yield from (
                _roi_outlines(data, member) if member.endswith(".roi") else _from_geojson(data)
            )


def _roi_outlines(data: bytes, name: str) -> Iterator[Outline]:
    from roifile import ROI_OPTIONS, ImagejRoi

    roi = ImagejRoi.frombytes(data)
    if roi.composite:
        rings: list[Any] = list(_path_rings(np.asarray(roi.multi_coordinates, np.float64).tolist()))
    elif roi.roitype.name in ("RECT", "OVAL"):
        rings = _box_shape(roi)
    elif roi.roitype.name in _AREA_TYPES:
        rings = roi.coordinates(multi=True)
        rings = [_spline(rings[0])] if roi.options & ROI_OPTIONS.SPLINE_FIT else rings
    else:
        return
    plane = {"Z": roi.z_position, "T": roi.t_position}
    plane = plane if any(plane.values()) or roi.c_position else {"page": roi.position}
    yield Outline(rings, roi.name or name[:-4], {axis: n for axis, n in plane.items() if n > 0})


def _path_rings(path: list[float]) -> Iterator[list[Any]]:
    """Follow a path of Java 2D, whose steps move, draw a line or a Bézier curve, or close."""
    ring: list[Any] = []
    at = 0
    while at < len(path):
        kind, count = int(path[at]), (1, 1, 2, 3, 0)[int(path[at])]
        points = np.reshape(path[at + 1 : at + 1 + 2 * count], (count, 2))
        at += 1 + 2 * count
        if kind in (0, 4) and ring:
            if len(ring) > 2:
                yield ring
            ring = []
        if count > 1:  # de Casteljau's construction
            points, steps = (
                np.vstack([ring[-1], points])[:, None],
                np.linspace(0, 1, _CURVE_POINTS)[:, None],
            )
            for _ in range(count):
                points = points[:-1] * (1 - steps) + points[1:] * steps
        ring += points.reshape(-1, 2).tolist()
    if len(ring) > 2:
        yield ring


def _spline(points: np.ndarray) -> np.ndarray:
    """Return ImageJ's closed cubic spline, whose knots are the roots of the distances apart."""
    from scipy.interpolate import CubicSpline

    closed = np.vstack([points, points[:1]]).astype(np.float64)
    knots = np.append(0, np.cumsum(np.maximum(np.sqrt(np.hypot(*np.diff(closed, axis=0).T)), 1e-3)))
    places = np.linspace(0, knots[-1], _CURVE_POINTS * len(closed))
    return np.asarray(CubicSpline(knots, closed, bc_type="periodic")(places))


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
