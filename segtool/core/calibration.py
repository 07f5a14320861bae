"""The physical size of a pixel, and the units of length."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from segtool.errors import UsageError

METERS = {
    "pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3,
    "in": 0.0254,
}  # fmt: skip
_SPELLINGS = {
    **dict.fromkeys(("um", "μm", "micron", "microns", "micrometer", "micrometre"), "µm"),
    "\u212b": "Å", "å": "Å", "angstrom": "Å", "picometer": "pm", "nanometer": "nm",
    "millimeter": "mm", "centimeter": "cm", "meter": "m", "kilometer": "km", "inch": "in",
    "sec": "s", "second": "s", "msec": "ms", "millisecond": "ms", "usec": "µs", "us": "µs",
    "microsecond": "µs", "nanosecond": "ns", "picosecond": "ps", "minute": "min", "hour": "h",
    "day": "d",
}  # fmt: skip
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class Calibration(NamedTuple):
    """The size of a pixel and the step between planes, in `unit`, and the time between frames."""

    x: float | None
    y: float | None
    z: float | None
    unit: str | None
    t: float | None = None
    time_unit: str | None = None

    @classmethod
    def of(
        cls, x: Any, y: Any, z: Any, unit: str, t: Any = None, time_unit: str = "s"
    ) -> Calibration | None:
        """Build a calibration from a file's fields, any of which may be missing or meaningless."""
        x, y, z, t = map(_positive, (x, y, z, t))
        unit, time_unit = unit_name(unit), unit_name(time_unit)
        lengths = x or y, y or x, z, unit if x or y or z else None
        return cls(*lengths, t, time_unit if t else None) if x or y or z or t else None

    @property
    def spacing(self) -> tuple[float, float, str]:
        """The width and height of a pixel, and their unit, which is "px" if they are unknown."""
        return (self.x, self.y, str(self.unit)) if self.x and self.y else (1, 1, "px")

    @property
    def z_spacing(self) -> float:
        """The step between planes in the unit of `spacing`, which is 1 if it is unknown."""
        return self.z if self.x and self.z else 1

    def overriding(self, other: Calibration | None) -> Calibration:
        """Return this calibration, with the time step and any missing spacing from `other`."""
        other = other or UNCALIBRATED
        z = self.z or _positive(converted(other.z, other.unit, str(self.unit)))
        return Calibration(self.x, self.y, z, self.unit, other.t, other.time_unit)

    def reduced(self, x: float, y: float, z: float = 1) -> Calibration:
        """Return it for a level of a pyramid, whose pixels are so many times as large."""
        return self._replace(
            x=self.x and _positive(self.x * x),
            y=self.y and _positive(self.y * y),
            z=self.z and _positive(self.z * z),
        )

    def scaled(self, factor: float) -> Calibration:
        return self._replace(x=self.x and self.x / factor, y=self.y and self.y / factor)


def _positive(value: Any) -> float | None:
    try:
        size = abs(float(value))
    except (TypeError, ValueError):
        return None
    return float(f"{size:.12g}") if 1e-30 < size < 1e30 else None


UNCALIBRATED = Calibration(None, None, None, None)


def unit_name(name: object) -> str:
    """Return a unit's usual symbol. Control characters would break a table, so they go."""
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(name))
    text = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return _SPELLINGS.get(text.lower(), text)


def converted(size: Any, unit: object, wanted: str) -> float | None:
    """Convert a length to the `wanted` unit. Return None if that is not possible."""
    unit, wanted = unit_name(unit), unit_name(wanted)
    try:
        return float(size) if unit == wanted else float(size) * METERS[unit] / METERS[wanted]
    except (TypeError, ValueError, KeyError):
        return None


class PixelSize(Calibration):
    """The calibration that `--pixel-size` gave, whose text reads back as the same."""

    def __str__(self) -> str:
        return "x".join(str(size) for size in self[:3] if size) + str(self.unit)


def parse_pixel_size(text: str) -> PixelSize:
    """Parse a size such as "0.65um", or "0.65x0.65x2um" for the width, height and plane spacing."""
    match = re.fullmatch(rf"\s*({_NUMBER}(?:\s*[x×]\s*{_NUMBER}){{0,2}})\s*(\S+)\s*", str(text))
    sizes = [_positive(size) for size in re.findall(_NUMBER, match[1])] if match else [None]
    if not match or not all(sizes) or unit_name(match[2]) not in METERS:
        raise UsageError(
            f"--pixel-size must be a size with a unit, such as 0.65um or 0.65x0.65x2um, not "
            f"{text!r}; the units are {', '.join(METERS)}"
        )
    x, y, z = (*sizes, None, None)[:3]
    return PixelSize(x, y or x, z, unit_name(match[2]))
