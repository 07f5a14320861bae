"""The value of `--diameter`."""

import re
from typing import NamedTuple

from segtool.core.calibration import Calibration, converted, parse_pixel_size
from segtool.errors import SegtoolError, UsageError

_PIXELS = re.compile(r"\s*(\d{1,5}(\.\d*)?)\s*(px)?\s*", re.ASCII)
_SMALLEST, _LARGEST = 2, 20_000  # pixels


class Diameter(NamedTuple):
    size: float
    unit: str = "px"

    def __str__(self) -> str:
        return f"{self.size:.10g}{self.unit}"

    def in_pixels(self, calibration: Calibration | None) -> float:
        if self.unit == "px":
            return self.size
        step = calibration and converted(calibration.x, calibration.unit, self.unit)
        if not step:
            raise SegtoolError(
                f"it has no pixel size that --diameter {self} can be measured by; give "
                "--pixel-size, or the diameter in pixels",
                "no-calibration",
            )
        if not _SMALLEST <= self.size / step <= _LARGEST:
            raise SegtoolError(
                f"--diameter {self} is {self.size / step:.3g} of its pixels; check its pixel size",
                "no-calibration",
            )
        return self.size / step


def parse_diameter(given: object) -> Diameter:
    try:
        if (found := _PIXELS.fullmatch(str(given))) and _SMALLEST <= float(found[1]) <= _LARGEST:
            return Diameter(float(found[1]))
        if (
            not found
            and (size := parse_pixel_size(str(given))).x
            and size.x == size.y
            and not size.z
        ):
            return Diameter(size.x, str(size.unit))
    except UsageError:
        pass
    raise UsageError(
        f"--diameter must be from {_SMALLEST} to {_LARGEST} pixels, or a length such as 12um, "
        f"not {given!r}"
    )
