"""The resolution of a TIFF page, and the size of its pixels as a microscope recorded it."""

import math
import re
from typing import Any

from segtool.core.calibration import Calibration, converted, unit_name
from segtool.files.frame import Dpi, tagged_resolution

_ZEISS_WIDTH = 1024  # pixels: `ap_pixel_size` is that of an image of this width
_QUOTED = r'(?:&quot;|")(\d+\.?\d*(?:[eE]-?\d+)?)(?:&quot;|")'
_PHILIPS_SPACING = re.compile(rf'"DICOM_PIXEL_SPACING"[^>]*>\s*{_QUOTED}\s*{_QUOTED}')
_TESCAN = 50431
# For each ResolutionUnit: its micrometers, and the largest pixel that is taken for a microscope's.
# Scanners of pages and film give inches, and reach 12,800 dpi.
_RESOLUTION_UNITS = {2: (25_400, 1.9), 3: (10_000, 12), 4: (1000, math.inf), 5: (1, math.inf)}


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
    description = tiff.pages.first.description
    if tiff.is_svs and (size := re.search(r"\|MPP = ([\d.,]+)", description)):
        step = size[1].replace(",", ".")  # it is written in the scanner's own locale
        return Calibration.of(step, step, None, "µm")
    if tiff.is_philips and (spacings := _PHILIPS_SPACING.findall(description)):
        finest = min(spacings, key=lambda pair: float(pair[0]))  # the others are of lower levels
        y, x = (converted(each, "mm", "µm") for each in finest)
        return Calibration.of(x, y, None, "µm")
    if tiff.is_lsm and (fields := tiff.lsm_metadata):
        x, y, z = (converted(fields.get(f"VoxelSize{axis}"), "m", "µm") for axis in "XYZ")
        return Calibration.of(x, y, z, "µm", fields.get("TimeIntervall"))
    if tiff.is_fei and isinstance(fields := (tiff.fei_metadata or {}).get("Scan"), dict):
        x, y = (converted(fields.get(name), "m", "nm") for name in ("PixelWidth", "PixelHeight"))
        return Calibration.of(x, y, None, "nm")
    if tiff.is_sem and (fields := tiff.sem_metadata):
        return _zeiss_calibration(fields, tiff.pages.first.imagewidth)
    return _other_makers(tiff) or resolution_calibration(tiff.pages.first)


def _zeiss_calibration(fields: dict[str, Any], width: int) -> Calibration | None:
    _, *step = fields.get("ap_image_pixel_size") or fields.get("ap_pixel_size") or ("",)
    if len(step) != 2 or not (sizes := Calibration.of(step[0], step[0], None, step[1])):
        return None
    if "ap_image_pixel_size" in fields:
        return sizes
    stored = re.match(r"[1-9]\d*", str(fields.get("dp_image_store", ("",))[-1]))
    factor = _ZEISS_WIDTH / (int(stored[0]) if stored else width)
    return sizes.reduced(factor, factor)


def _other_makers(tiff: Any) -> Calibration | None:
    page = tiff.pages.first
    if tiff.is_metaseries and (fields := (tiff.metaseries_metadata or {}).get("PlaneInfo", {})):
        x, y, unit = (fields.get(f"spatial-calibration-{name}") for name in ("x", "y", "units"))
        return Calibration.of(x, y, None, unit) if fields.get("spatial-calibration-state") else None
    if tiff.is_sis and (fields := tiff.sis_metadata):
        x, y = (converted(fields.get(f"pixelsize{axis}"), "m", "µm") for axis in "xy")
        return Calibration.of(x, y, None, "µm") if fields.get("pixelsizex") != 1 else None
    if tiff.is_fluoview and (fields := tiff.fluoview_metadata):
        steps = {name.upper(): (step, unit) for name, _, _, step, unit in fields["Dimensions"]}
        x, y, z = (converted(*steps.get(axis, (None, "")), "µm") for axis in "XYZ")
        return Calibration.of(x, y, z, "µm")
    if isinstance(header := page.tags.valueof(_TESCAN), bytes):
        found = [re.search(rb"PixelSize%b=([\d.e+-]+)" % axis, header) for axis in (b"X", b"Y")]
        x, y = (converted(size and size[1], "m", "nm") for size in found)
        return Calibration.of(x, y, None, "nm")
    return None


def resolution_calibration(page: Any) -> Calibration | None:
    """Return the pixel size for a resolution that is too fine for a scanner of pages."""
    unit, dots = page.tags.valueof(296, 2), _per_unit(page)
    if unit not in _RESOLUTION_UNITS or not dots:
        return None
    micrometers, coarsest = _RESOLUTION_UNITS[unit]
    x, y = (micrometers / each for each in dots)
    return Calibration.of(x, y, None, "µm") if max(x, y) <= coarsest else None


def picture_height(tiff: Any) -> int:
    """Return the height that FEI's header gives for the scan, without the data bar, or 0."""
    fields = (tiff.fei_metadata or {}).get("Image") if tiff.is_fei else None
    if not isinstance(fields, dict) or fields.get("ResolutionX") != tiff.pages.first.imagewidth:
        return 0
    return height if isinstance(height := fields.get("ResolutionY"), int) else 0
