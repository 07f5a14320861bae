"""Small operations on 8-bit images of shape (height, width, 1 or 3)."""

import numpy as np
from PIL import Image

from segtool.core.source import Page
from segtool.kernels.smoothing import blur, enlarge, shrink


def eight_bit(page: Page) -> np.ndarray:
    """Return a page in color, or in gray if it has none."""
    planes = page.channels if page.is_color else (page.pixels,)
    if all(np.array_equal(planes[0], plane) for plane in planes[1:]):
        planes = planes[:1]
    image = np.dstack(planes)
    if image.dtype != np.uint8:
        values = np.nan_to_num(image.astype(np.float32), posinf=0, neginf=0)
        low, high = min(float(values.min()), 0), max(float(values.max()), 1)
        white = high if image.dtype.kind == "f" else 2 ** int(high).bit_length() - 1
        image = np.rint((values - low) * (255 / (white - low))).astype(np.uint8)
    return image


def as_pillow(image: np.ndarray) -> Image.Image:
    return Image.fromarray(image[..., 0] if image.shape[2] == 1 else image)


def from_pillow(image: Image.Image) -> np.ndarray:
    return np.atleast_3d(np.array(image))


def factor_for(image: np.ndarray, side: int) -> int:
    """Return the whole factor that reduces an image's longer side to about `side` pixels."""
    return max(round(max(image.shape) / side), 1)


def reduced(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of blocks, as floats."""
    planes = (np.ascontiguousarray(plane) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([shrink(plane, factor) for plane in planes])


def enlarged(image: np.ndarray, factor: float, shape: tuple[int, ...]) -> np.ndarray:
    planes = (np.ascontiguousarray(plane, np.float32) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([enlarge(plane, factor, shape[:2]) for plane in planes])


def filled(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return `sums` over `weights`, and a smooth continuation where the weights fall short of 1.

    This is the pull and push of Gortler et al. (1996).
    """
    if max(weights.shape) == 1 or weights.min() >= 1:
        return sums / np.maximum(weights, 1e-6)[..., None]
    coarse = shrink(weights, 2)
    gain = np.minimum(4, 1 / np.maximum(coarse, 1e-6))
    around = filled(reduced(sums, 2) * gain[..., None], np.minimum(4 * coarse, 1))
    return sums + (1 - weights)[..., None] * enlarged(around, 2, weights.shape)


def smoothed(image: np.ndarray, sigma: float) -> np.ndarray:
    planes = (np.ascontiguousarray(plane) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([blur(plane, sigma) for plane in planes])


def paper_color(image: np.ndarray) -> np.ndarray:
    """Return the usual color of the brighter pixels."""
    sample = image[::7, ::7].reshape(-1, image.shape[2])
    light = sample.sum(1)
    return np.median(sample[light >= np.percentile(light, 35)], 0).astype(np.uint8)
