"""The finest detail of a page: its noise, its salt and pepper, and whether it was enlarged."""

import numpy as np

from segtool.kernels import stencil
from segtool.kernels.histogram import look_up_pairs
from segtool.kernels.smoothing import shrink
from segtool.methods.shared.sizes import sample_lines


def noise_level(image: np.ndarray) -> float:
    """The deviation of the noise, from second differences along a sample of the lines."""
    lines = max(sample_lines(image), key=lambda part: part.shape[1]).astype(np.float32)
    ripples = np.abs(np.diff(lines[:: 1 + (lines.size >> 16)], 2)).ravel()
    calm = np.sort(ripples)[: int(0.7 * ripples.size)]  # the rest may lie on edges
    return float(calm.mean(dtype=float)) / 0.474 / 6**0.5 if calm.size else 0.0


def is_enlarged(gray: np.ndarray) -> bool:
    """Whether the page was scaled up twofold or more: it has grain, but none as fine as a pixel."""
    if min(gray.shape) < 128:
        return False
    lines = [
        part[:: 1 + (part.size >> 16), : part.shape[1] // 64 * 64] for part in sample_lines(gray)
    ]
    pieces = np.concatenate([part.reshape(-1, 64) for part in lines]).astype(np.float32)
    pairs = (pieces[:, ::2] + pieces[:, 1::2]) / 2
    if np.mean(np.abs(np.diff(pairs)) > 0.5) < 0.2:  # drawn, not scanned: its pixels are meant
        return False
    taper = np.hanning(64)
    spectra = np.fft.rfft((pieces - pieces.mean(1, keepdims=True)) * taper)
    power = np.mean(np.abs(spectra) ** 2, axis=0) / np.sum(taper**2)
    # Rounding to whole levels alone leaves a power of 1/12. The smoothest scan seen adds 0.27.
    finest, strokes = power[27:].mean() - 1 / 12, power[5:10].mean()
    is_smooth = finest < min(0.12, 0.003 * strokes) or finest < min(0.22, 0.0006 * strokes)
    return bool(is_smooth or (pieces[:, ::2] == pieces[:, 1::2]).all())


def halved(gray: np.ndarray) -> np.ndarray:
    """An enlarged page at half its size, with the sharpness that the two resamplings took."""
    small = shrink(gray, 2, np.uint8)
    level, around = np.arange(256.0)[:, None], np.arange(256.0)
    sharpened = np.clip(level + 0.25 * (level - around) + 0.5, 0, 255).astype(np.uint8)
    return look_up_pairs(sharpened, small, stencil.gaussian(small))


def without_impulses(gray: np.ndarray) -> np.ndarray:
    """An 8-bit image with its salt and pepper replaced by medians, if it has both."""
    step = max(3, gray.shape[0] // 128)
    here, up, down = gray[1:-1:step, 1:-1], gray[:-2:step, 1:-1], gray[2::step, 1:-1]
    if not here.size:
        return gray
    around = np.array([up, down, gray[1:-1:step, :-2], gray[1:-1:step, 2:]], np.int16)
    pepper, salt = (here == 0) & (around.min(0) > 32), (here == 255) & (around.max(0) < 250)
    if min(pepper.mean(), 4 * salt.mean()) < 0.001:
        return gray
    return np.where((gray == 0) | (gray == 255), stencil.median(gray), gray)
