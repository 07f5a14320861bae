"""The resolution of a TIFF page, and the size of its pixels as a microscope recorded it."""

import re
from html import unescape
from typing import Any

from segtool.files.frame import Calibration, Dpi, tagged_resolution

_METERS = {
    "pm": 1e-12,
    "Å": 1e-10,
    "nm": 1e-9,
    "µm": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "m": 1,
    "in": 0.0254,
}
_SPELLINGS = dict.fromkeys(("um", "μm", "micron", "microns", "micrometer"), "µm") | {
    "inch": "in",
    "sec": "s",
}


def _per_unit(page: Any) -> tuple[float, float] | None:
    x, y = (page.tags.valueof(code) for code in (282, 283))
    if not all(isinstance(value, tuple) and all(value) for value in (x, y)):
        return None
    return x[0] / x[1], y[0] / y[1]


def dpi_of(page: Any) -> Dpi | None:
    dots = _per_unit(page)
    return dots and tagged_resolution(*dots, page.tags.valueof(296))


def _unit(name: object) -> str:
    """ImageJ writes what is not ASCII as an escape."""
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(name)).strip()
    return _SPELLINGS.get(text.lower(), text)


def _converted(size: Any, unit: object, wanted: str) -> float | None:
    unit = _unit(unit)
    try:
        return float(size) if unit == wanted else float(size) * _METERS[unit] / _METERS[wanted]
    except (TypeError, ValueError, KeyError):
        return None


def imagej_calibration(page: Any, fields: dict[str, Any]) -> Calibration | None:
    unit = _unit(fields.get("unit", "pixel"))
    across, down = _per_unit(page) or (1, 1)
    if unit in ("pixel", "pixels", ""):
        return Calibration.of(
            None, None, None, "", fields.get("finterval"), _unit(fields.get("tunit", "s"))
        )
    # ImageJ leaves out a spacing of 1.
    depth = fields.get("spacing", 1 if "slices" in fields else None)
    return Calibration.of(
        1 / across,
        _converted(1 / down, fields.get("yunit", unit), unit),
        _converted(depth, fields.get("zunit", unit), unit),
        unit,
        fields.get("finterval"),
        _unit(fields.get("tunit", "s")),
    )


def ome_calibrations(xml: str) -> list[Calibration | None]:
    """Return one for each image."""
    found = []
    for tag in re.findall(r"<(?:\w+:)?Pixels\s([^>]*)", xml):
        fields = {
            name: unescape(value)
            for name, _, value in re.findall(r"""(\w+)\s*=\s*(["'])(.*?)\2""", tag)
        }
        unit = _unit(fields.get("PhysicalSizeXUnit", "µm"))
        x, y, z = (
            _converted(
                fields.get(f"PhysicalSize{axis}"), fields.get(f"PhysicalSize{axis}Unit", "µm"), unit
            )
            for axis in "XYZ"
        )
        interval = fields.get("TimeIncrement"), fields.get("TimeIncrementUnit", "s")
        found.append(Calibration.of(x, y, z, unit, *interval))
    return found


def maker_calibration(tiff: Any) -> Calibration | None:
    """Of a MetaMorph stack or an Aperio slide."""
    if tiff.is_stk and (fields := tiff.stk_metadata or {}).get("SpatialCalibration"):
        sizes = fields.get("XCalibration"), fields.get("YCalibration")
        depth = next(iter(fields.get("ZDistance", ())), None)
        return Calibration.of(*sizes, depth, _unit(fields.get("CalibrationUnits", "µm")))
    if tiff.is_svs and (size := re.search(r"\|MPP = ([\d.]+)", tiff.pages.first.description)):
        return Calibration.of(size[1], size[1], None, "µm")
    return None
