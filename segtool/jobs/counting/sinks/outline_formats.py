"""Outlines of labels, as GeoJSON (RFC 7946) with QuPath's properties, or as ImageJ ROIs."""

import json
import zipfile
from typing import Any, BinaryIO

import numpy as np

from segtool.core.source import Place
from segtool.errors import SegtoolError
from segtool.files.signatures import SOFTWARE
from segtool.jobs.counting.sinks.polygons import Labels, Outlines, Polygon, outlines_of

_MOVE, _LINE, _CLOSE = 0, 1, 4  # the steps of a path in Java
_LARGEST_SHORT = 60535  # ImageJ reads a box beyond this as negative


class GeoJsonWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._separator = file, b""
        file.write(b'{"type":"FeatureCollection","generator":"%s","features":[' % SOFTWARE.encode())

    def add(self, objects: Labels, cells: Labels | None, page: int, place: Place) -> None:
        """Add a plane's objects. With `cells`, they are the nuclei of those."""
        for part in outlines_of(objects, cells):
            self._add(*part, page, place)

    def _add(self, nuclei: Outlines, cells: Outlines | None, page: int, place: Place) -> None:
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


class _Archive(zipfile.ZipFile):
    def __del__(self) -> None:
        """After a failure its file is gone, and there is nothing to finish."""


class RoiSetWriter:
    """A ZIP file for the ROI Manager. `has_pages` puts the page into each ROI's name."""

    def __init__(self, file: BinaryIO, has_pages: bool) -> None:
        self._archive, self._has_pages = _Archive(file, "w"), has_pages
        self._archive.comment = SOFTWARE.encode()

    def add(self, objects: Labels, cells: Labels | None, page: int, place: Place) -> None:
        for part in outlines_of(objects, cells):
            self._add(*part, page, place)

    def _add(self, nuclei: Outlines, cells: Outlines | None, page: int, place: Place) -> None:
        for ending, outlines in (("", nuclei), ("-cell", cells or {})):
            for number, polygons in outlines.items():
                name = (f"{page}-" if self._has_pages else "") + f"{number}{ending}"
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
