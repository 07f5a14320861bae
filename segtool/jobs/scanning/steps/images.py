"""Small operations on 8-bit images of shape (height, width, 1 or 3)."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from segtool.core.source import Page
from segtool.kernels.smoothing import enlarge, shrink


def eight_bit(page: Page) -> np.ndarray:
    """Return a page in color, or in gray if it has none."""
    planes = page.channels if page.is_color else (page.pixels,)
    if all(np.array_equal(planes[0], plane) for plane in planes[1:]):
        planes = planes[:1]
    image = np.dstack(planes) if planes[1:] else planes[0][..., None]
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


def by_plane(work: Callable[[np.ndarray], np.ndarray], image: np.ndarray) -> np.ndarray:
    """Apply a function to each channel. NumPy is slow along so short a last axis."""
    planes = [work(np.ascontiguousarray(plane)) for plane in np.moveaxis(image, 2, 0)]
    return np.dstack(planes) if planes[1:] else planes[0][..., None]


def reduced(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of blocks, as floats."""
    return by_plane(lambda plane: shrink(plane, factor), image)


def filler(weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that divides a plane of sums by these `weights`, in place.

    Where they fall short of 1 it continues the plane smoothly, by the pull and push of Gortler et
    al. (1996).
    """
    if max(weights.shape) == 1 or weights.min() >= 1:
        return lambda sums: np.divide(sums, np.maximum(weights, 1e-6), out=sums)
    coarse, missing = shrink(weights, 2), 1 - weights
    gain = np.minimum(4, 1 / np.maximum(coarse, 1e-6))
    fill_coarse = filler(np.minimum(4 * coarse, 1))

    def fill(sums: np.ndarray) -> np.ndarray:
        around = enlarge(fill_coarse(shrink(sums, 2) * gain), 2, weights.shape)
        around *= missing
        sums += around
        return sums

    return fill


def paper_color(image: np.ndarray) -> np.ndarray:
    """Return the usual color of the brighter pixels."""
    sample = image[::7, ::7].reshape(-1, image.shape[2])
    light = sample.sum(1)
    return np.median(sample[light >= np.percentile(light, 35)], 0).astype(np.uint8)
