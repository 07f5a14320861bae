"""The channels that mix the three primaries in other ways than luma does."""

import numpy as np

from segtool.core.channels import STAINS
from segtool.kernels.bands import in_chunks

# The optical densities of hematoxylin, eosin and DAB in red, green and blue (Ruifrok and
# Johnston 2001).
_DENSITIES = np.array([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]])
_DARKEST = 1e-6  # of white. Stains are in units of this density, as in scikit-image's rgb2hed


def mixture(primaries: list[np.ndarray], channel: str, white: float) -> np.ndarray:
    """Mix the primaries. `lightest` and `darkest` keep the type, and the rest are float32."""
    red, green, blue = primaries
    if channel in ("lightest", "darkest"):
        pick = np.maximum if channel == "lightest" else np.minimum
        return pick(pick(red, green), blue)
    out = np.empty(red.shape, np.float32)

    def mix(rows: slice) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            out[rows] = _mixed(channel, *(plane[rows] / np.float32(white) for plane in primaries))

    in_chunks(mix, out.shape)
    return out


def _mixed(channel: str, red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    if channel == "saturation":
        high = np.maximum(np.maximum(red, green), blue)
        return (high - np.minimum(np.minimum(red, green), blue)) / np.maximum(high, _DARKEST)
    if channel == "excess-green":
        return 2 * green - red - blue
    fractions = (np.linalg.inv(_DENSITIES)[:, STAINS.index(channel)] / np.log(_DARKEST)).tolist()
    logs = (np.log(np.maximum(plane, _DARKEST)) for plane in (red, green, blue))
    return np.maximum(sum(fraction * log for fraction, log in zip(fractions, logs, strict=True)), 0)
