"""From color to gray, and from transparent to opaque."""

import numpy as np

from segtool.core.channels import MIXTURES, channel_number
from segtool.kernels.bands import fill
from segtool.kernels.compiling import kernel
from segtool.kernels.mixtures import mixture


def to_gray(
    samples: np.ndarray, channel: str | int = "luma", white: float | None = None
) -> np.ndarray:
    """Return one gray plane from (height, width) or (height, width, 1 to 4) samples.

    The samples are gray, gray and alpha, RGB or RGBA. Transparent pixels are laid on `white`,
    by default the type's greatest value. `channel` is a name, or a number from 1.
    """
    if samples.dtype == np.bool_:
        samples = (samples != 0) * np.uint8(255)
    if white is None:
        white = 1.0 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    if channel in MIXTURES:
        primaries = [to_gray(samples, number, white) for number in (1, 2, 3)]
        return mixture(primaries, str(channel), white)
    if samples.ndim == 2:
        return samples
    colors = 3 if samples.shape[2] >= 3 else 1
    if colors == 1:
        gray = samples[..., 0]
    elif channel == "luma":
        gray = _luma(samples)
    else:
        gray = samples[..., channel_number(channel) - 1]
    if samples.shape[2] > colors:
        gray = _on_white(gray, samples[..., colors], white)
    return np.ascontiguousarray(gray)


def _is_widened(samples: np.ndarray) -> bool:
    """Return whether 16-bit samples are 8-bit ones times 257, and must round as those did."""
    return samples.dtype == np.uint16 and not any((row % 257).any() for row in samples)


def _luma(samples: np.ndarray) -> np.ndarray:
    if _is_widened(samples[..., :3]):
        return _luma((samples >> 8).astype(np.uint8)) * np.uint16(257)
    if samples.dtype in (np.uint8, np.uint16):
        rows = np.ascontiguousarray(samples).reshape(samples.shape[0], -1)
        out = np.empty(samples.shape[:2], samples.dtype)
        return fill(out, _weigh_colors, rows, (0,) * samples.shape[2])
    red, green, blue = (samples[..., i].astype(np.float64) for i in range(3))
    with np.errstate(invalid="ignore"):
        gray = green + 0.299 * (red - green) + 0.114 * (blue - green)  # exact where R = G = B
    return (gray if samples.dtype.kind == "f" else np.floor(gray + 0.5)).astype(samples.dtype)


def _on_white(gray: np.ndarray, alpha: np.ndarray, white: float) -> np.ndarray:
    if alpha.min() >= white:
        return gray
    if white == 65535 and _is_widened(gray) and _is_widened(alpha):
        return _on_white(gray >> 8, alpha >> 8, 255) * np.uint16(257)
    out = np.empty(gray.shape, gray.dtype)
    for y, (row, opacity) in enumerate(zip(gray, alpha, strict=True)):
        blend = white + (row.astype(np.float64) - white) * (opacity / white)
        out[y] = blend if gray.dtype.kind == "f" else np.floor(blend + 0.5)
    return out


@kernel
def _weigh_colors(
    rows: np.ndarray, pixel: tuple[int, ...], out: np.ndarray, top: int, bottom: int
) -> None:
    """Only the length of `pixel` counts. That is known when the loop compiles, so it vectorizes."""
    for y in range(top, bottom):
        rgb, gray = rows[y], out[y]
        for x in range(gray.size):  # BT.601, in 16-bit fixed point
            at = len(pixel) * x
            total = 19595 * rgb[at] + 38470 * rgb[at + 1] + 7471 * rgb[at + 2]
            gray[x] = np.uint32(total + 32768) >> 16
