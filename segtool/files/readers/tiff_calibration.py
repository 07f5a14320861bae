"""The resolution of a TIFF page, and the size of its pixels as a microscope recorded it."""

import re
from typing import Any

from segtool.calibration import Calibration, converted, unit_name
from segtool.files.frame import Dpi, tagged_resolution


def _per_unit(page: Any) -> tuple[float, float] | None:
    x, y = (page.tags.valueof(code) for code in (282, 283))
    if not all(isinstance(value, tuple) and all(value) for value in (x, y)):
        return None
    return x[0] / x[1], y[0] / y[1]


def dpi_of(page: Any) -> Dpi | None:
    dots = _per_unit(page)
    return dots and tagged_resolution(*dots, page.tags.valueof(296))


def imagej_calibration(page: Any, fields: dict[str, Any]) -> Calibration | None:
    unit = unit_name(fields.get("unit", "pixel"))
    across, down = _per_unit(page) or (1, 1)
    if unit in ("pixel", "pixels", ""):
        return Calibration.of(
            None, None, None, "", fields.get("finterval"), unit_name(fields.get("tunit", "s"))
        )
    # ImageJ leaves out a spacing of 1.
    depth = fields.get("spacing", 1 if "slices" in fields else None)
    return Calibration.of(
        1 / across,
        converted(1 / down, fields.get("yunit", unit), unit),
        converted(depth, fields.get("zunit", unit), unit),
        unit,
        fields.get("finterval"),
        unit_name(fields.get("tunit", "s")),
    )


def maker_calibration(tiff: Any) -> Calibration | None:
    """Return the calibration in the private tags of a microscope's or a slide scanner's maker."""
    if tiff.is_stk and (fields := tiff.stk_metadata or {}).get("SpatialCalibration"):
        sizes = fields.get("XCalibration"), fields.get("YCalibration")
        depth = next(iter(fields.get("ZDistance", ())), None)
        return Calibration.of(*sizes, depth, unit_name(fields.get("CalibrationUnits", "µm")))
    if tiff.is_svs and (size := re.search(r"\|MPP = ([\d.]+)", tiff.pages.first.description)):
        return Calibration.of(size[1], size[1], None, "µm")
    if tiff.is_lsm and (fields := tiff.lsm_metadata):
        x, y, z = (converted(fields.get(f"VoxelSize{axis}"), "m", "µm") for axis in "XYZ")
        return Calibration.of(x, y, z, "µm", fields.get("TimeIntervall"))
    if tiff.is_fei and isinstance(fields := (tiff.fei_metadata or {}).get("Scan"), dict):
        x, y = (converted(fields.get(name), "m", "nm") for name in ("PixelWidth", "PixelHeight"))
        return Calibration.of(x, y, None, "nm")
    if tiff.is_sem and (fields := tiff.sem_metadata):
        _, *step = fields.get("ap_image_pixel_size") or fields.get("ap_pixel_size") or ("",)
        return Calibration.of(step[0], step[0], None, step[1]) if len(step) == 2 else None
    return None
