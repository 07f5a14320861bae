"""The calibration of values in an ImageJ header, such as that of signed 16-bit images.

The numbers of the functions are those of ImageJ's `CurveFitter` and `Calibration`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Convert = Callable[[np.ndarray], np.ndarray]
_NONE = 20
_SIGNED = [-32768, 1]  # the coefficients with which ImageJ stores signed values as unsigned ones
_FUNCTIONS: dict[int, Callable[..., Any]] = {
    **dict.fromkeys(range(4), lambda x, *c: np.polynomial.polynomial.polyval(x, c)),
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * np.maximum(x, 0.5)),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),
    9: lambda x, a, b, c: a + b * np.log(np.maximum(x - c, 0.001)),
    11: lambda x, a, b, c: a * np.exp(-b * x) + c,
    21: lambda x, *_: np.log10(255 / np.maximum(x, 0.5)),  # uncalibrated optical density
}


def value_calibration(fields: dict[str, Any], dtype: Any) -> Convert | None:
    """Return what converts stored values, if anything. Raise a ValueError for an unknown one."""
    if (function := fields.get("cf", _NONE)) == _NONE or str(dtype) not in ("uint8", "uint16"):
        return None
    coefficients = [float(fields[f"c{n}"]) for n in range(5) if f"c{n}" in fields]
    if (function, coefficients, dtype) == (0, _SIGNED, np.uint16):
        return lambda stored: (stored ^ np.uint16(0x8000)).view(np.int16)
    try:
        with np.errstate(all="ignore"):
            table = _FUNCTIONS[function](np.arange(np.iinfo(dtype).max + 1.0), *coefficients)
            table = (np.maximum(table, 0) if fields.get("zeroclip") else table).astype(np.float32)
    except (KeyError, TypeError, IndexError):
        raise ValueError(
            "the calibration of values in its ImageJ header cannot be used, so they are as stored"
        ) from None
    return lambda stored: table[stored]
