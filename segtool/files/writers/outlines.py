"""Outlines of labels, as GeoJSON (RFC 7946) with QuPath's properties, or as ImageJ ROIs."""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from segtool.errors import SegtoolError
from segtool.files.signatures import SOFTWARE
from segtool.kernels.tracing import Rings, trace_rings
from segtool.source import Place

Polygon = list[np.ndarray]  # an outer ring and its holes, each open
Outlines = dict[int, list[Polygon]]  # by label
_MOVE, _LINE, _CLOSE = 0, 1, 4  # the steps of a path in Java
_LARGEST_SHORT = 60535  # ImageJ reads a box beyond this as negative


def polygons_of(labels: np.ndarray) -> Outlines:
    """Return the polygons of each label. They are valid simple features, which QuPath needs."""
    numbers = None
    if labels.dtype.itemsize > 4:
        numbers = np.unique(np.append(labels, 0))
        labels = np.searchsorted(numbers, labels)
    return polygons_from(trace_rings(labels, diagonal=False), numbers)


def polygons_from(rings: Rings, numbers: np.ndarray | None) -> Outlines:
    """`numbers` are what the rings' labels stand for."""
    loops: dict[int, list[np.ndarray]] = defaultdict(list)
    for index, label in enumerate(rings.labels.tolist()):
        loops[label if numbers is None else int(numbers[label])] += _simple_loops(rings.ring(index))
    return {label: _nested(loops[label]) for label in sorted(loops)}


def _simple_loops(ring: np.ndarray) -> Iterator[np.ndarray]:
    """Cut a ring wherever it touches itself."""
    keys = np.ascontiguousarray(ring).view(np.int64).ravel().tolist()
    if len(set(keys)) == len(keys):
        yield ring
        return
    path: dict[int, int] = {}
    for index, key in enumerate(keys):
        if key in path:
            loop = [path.pop(each) for each in list(path)[list(path).index(key) :]]
            yield ring[loop]
        path[key] = index
    yield ring[list(path.values())]


def _area(ring: np.ndarray) -> int:
    return int(ring[:, 0].astype(np.int64) @ (np.roll(ring[:, 1], -1) - ring[:, 1]))


def _nested(loops: list[np.ndarray]) -> list[Polygon]:
    if len(loops) == 1:
        return [loops]
    polygons = [[loop] for loop in sorted(loops, key=_area) if _area(loop) > 0]
    # A hole belongs to the smallest ring around it. The largest need not be tested.
    lows, highs = (np.array([pick(ring, 0) for (ring,) in polygons]) for pick in (np.min, np.max))
    for hole in (loop for loop in loops if _area(loop) < 0):
        inside = hole[np.lexsort(hole.T)[0]] + 0.5
        near = np.flatnonzero(((lows < inside) & (inside < highs)).all(1)[:-1])
        polygons[next((n for n in near if _surrounds(polygons[n][0], *inside)), -1)].append(hole)
    return polygons


def _surrounds(ring: np.ndarray, x: float, y: float) -> bool:
    crosses = (ring[:, 1] < y) != (np.roll(ring[:, 1], -1) < y)
    return bool(np.count_nonzero(crosses & (ring[:, 0] > x)) % 2)


class GeoJsonWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._separator = file, b""
        file.write(b'{"type":"FeatureCollection","generator":"%s","features":[' % SOFTWARE.encode())

    def add(self, nuclei: Outlines, cells: Outlines | None, page: int, place: Place) -> None:
        """Add objects of a plane. With `cells`, they are the nuclei of those."""
        for number, polygons in (nuclei if cells is None else cells).items():
            is_cell = cells is not None and number in nuclei
            feature = {
                "type": "Feature",
                "geometry": _geometry(polygons, place),
                **({"nucleusGeometry": _geometry(nuclei[number], place)} if is_cell else {}),
                "properties": {
                    "objectType": "cell" if is_cell else "detection",
                    "name": str(number),
                    "measurements": {"object": number, "page": page},
                },
            }
            text = json.dumps(feature, separators=(",", ":")).encode()
            self._file.write(self._separator + b"\n" + text)
            self._separator = b","

    def close(self) -> None:
        self._file.write(b"\n]}\n")


def _geometry(polygons: list[Polygon], place: Place) -> dict[str, Any]:
    closed = [[[*ring.tolist(), ring[0].tolist()] for ring in polygon] for polygon in polygons]
    geometry: dict[str, Any] = (
        {"type": "MultiPolygon", "coordinates": closed}
        if closed[1:]
        else {"type": "Polygon", "coordinates": closed[0]}
    )
    z, t = (place.get(axis, 1) - 1 for axis in "ZT")
    return geometry | ({"plane": {"c": -1, "z": z, "t": t}} if z or t else {})


def check_roi_size(width: int, height: int) -> None:
    if max(width, height) > _LARGEST_SHORT:
        message = "it is too large for ImageJ's ROIs; use --outlines geojson, or a smaller --level"
        raise SegtoolError(message, "too-large")


class RoiSetWriter:
    """A ZIP file for the ROI Manager. `has_pages` puts the page into each ROI's name."""

    def __init__(self, file: BinaryIO, has_pages: bool) -> None:
        self._archive, self._has_pages = zipfile.ZipFile(file, "w"), has_pages
        self._archive.comment = SOFTWARE.encode()

    def add(self, nuclei: Outlines, cells: Outlines | None, page: int, place: Place) -> None:
        for ending, outlines in (("", nuclei), ("-cell", cells or {})):
            for number, polygons in outlines.items():
                name = f"{page}-" * self._has_pages + f"{number}{ending}"
                roi = _roi([ring for polygon in polygons for ring in polygon], name)
                if sum(place.get(axis, 0) > 0 for axis in "CZT") > 1:
                    roi.z_position, roi.t_position = place.get("Z", 1), place.get("T", 1)
                elif self._has_pages:
                    roi.position = place.get("Z") or place.get("T") or page
                # The entry has no time, so that the same input gives the same bytes.
                self._archive.writestr(zipfile.ZipInfo(name + ".roi"), roi.tobytes())

    def close(self) -> None:
        self._archive.close()


def _roi(rings: list[np.ndarray], name: str) -> Any:
    from roifile import ROI_TYPE, ImagejRoi

    points = np.concatenate(rings)
    (left, top), (right, bottom) = points.min(0).tolist(), points.max(0).tolist()
    roi = ImagejRoi(name=name, left=left, top=top, right=right, bottom=bottom)
    if len(rings) == 1:
        roi.roitype, roi.n_coordinates = ROI_TYPE.TRACED, len(points)
        roi.integer_coordinates = points - np.array([left, top], np.int32)
        return roi
    steps = [np.column_stack([[_MOVE] + [_LINE] * (len(ring) - 1), ring]) for ring in rings]
    path = np.concatenate([np.append(each, _CLOSE) for each in steps]).astype(np.float32)
    roi.roitype, roi.multi_coordinates, roi.shape_roi_size = ROI_TYPE.RECT, path, path.size
    return roi
