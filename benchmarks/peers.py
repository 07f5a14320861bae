"""The other tools, each as a function from a gray page to a mask."""

from collections.abc import Callable

import cv2
import doxapy
import numpy as np
import SimpleITK as sitk
from scipy import ndimage
from skimage import feature, filters, measure, segmentation

Peer = Callable[[np.ndarray], np.ndarray]
_SMALLEST_OBJECT = 30  # pixels
PACKAGES = ("doxapy", "opencv-python-headless", "scikit-image", "SimpleITK")


def doxa(name: str, **parameters: float) -> Peer:
    def run(page: np.ndarray) -> np.ndarray:
        out = np.empty_like(page)
        binarizer = doxapy.Binarization(getattr(doxapy.Binarization.Algorithms, name.upper()))
        binarizer.initialize(page)
        binarizer.to_binary(out, parameters)
        return out

    return run


def scikit(name: str, **parameters: object) -> Peer:
    return lambda page: page > getattr(filters, f"threshold_{name}")(page, **parameters)


def opencv(flag: int, level: float = 0) -> Peer:
    return lambda page: cv2.threshold(page, level, 255, flag)[1]


def opencv_local(flag: int, window: int) -> Peer:
    return lambda page: cv2.adaptiveThreshold(page, 255, flag, cv2.THRESH_BINARY, window, 0)


def scikit_local_otsu(window: int) -> Peer:
    return lambda page: page > filters.rank.otsu(page, np.ones((window, window), bool))


def opencv_local_contrast(window: int) -> Peer:
    square = np.ones((window, window), np.uint8)
    return lambda page: cv2.dilate(page, square) - page <= page - cv2.erode(page, square)


def itk_filter(name: str) -> sitk.ImageFilter:
    tool = getattr(sitk, f"{name}ThresholdImageFilter")()
    tool.SetNumberOfHistogramBins(256)
    tool.SetNumberOfThreads(1)
    return tool


def itk(name: str) -> Peer:
    return lambda page: itk_filter(name).Execute(sitk.GetImageFromArray(page))


def scikit_watershed(mask: np.ndarray) -> np.ndarray:
    """Split objects as scikit-image's gallery does, with seeds about one radius apart."""
    distance = ndimage.gaussian_filter(ndimage.distance_transform_edt(mask), 1)
    parts, count = ndimage.label(mask, np.ones((3, 3)))
    if not count:
        return parts
    radii = ndimage.maximum(distance, parts, np.arange(1, count + 1))
    spacing = max(round(0.7 * np.average(radii, weights=np.bincount(parts.ravel())[1:] ** 0.5)), 2)
    peaks = feature.peak_local_max(distance * mask, spacing, exclude_border=False)
    seeds = np.zeros(mask.shape, np.int32)
    seeds[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    labels = segmentation.watershed(-distance, seeds, mask=mask)
    return np.where(labels > 0, labels, (parts + len(peaks)) * mask)


def scikit_count(image: np.ndarray, dark: bool, threshold: str) -> np.ndarray:
    """Label objects as a careful user would: blur, threshold, fill holes, split, drop specks."""
    smooth = filters.gaussian(image, 1, preserve_range=True)
    mask = ndimage.binary_fill_holes(scikit(threshold)(smooth) != dark)
    parts = ndimage.label(mask)[0]
    labels = scikit_watershed(mask & (np.bincount(parts.ravel()) >= _SMALLEST_OBJECT)[parts])
    return labels * (np.bincount(labels.ravel()) >= _SMALLEST_OBJECT)[labels]


def scikit_split_and_measure(image: np.ndarray) -> dict[str, np.ndarray]:
    return _regionprops(scikit_watershed(image > filters.threshold_otsu(image)), image)


def scikit_after_the_mask(image: np.ndarray, mask: np.ndarray) -> dict[str, np.ndarray]:
    labels = scikit_watershed(mask)
    labels *= (np.bincount(labels.ravel()) >= _SMALLEST_OBJECT)[labels]
    return _regionprops(labels, image, "orientation", "intensity_median")


def _regionprops(labels: np.ndarray, image: np.ndarray, *more: str) -> dict[str, np.ndarray]:
    properties = (
        "area", "centroid", "bbox", "equivalent_diameter_area", "perimeter", "solidity",
        "axis_major_length", "axis_minor_length", "feret_diameter_max", "intensity_mean",
        "intensity_min", "intensity_max", "intensity_std",
    )  # fmt: skip
    return measure.regionprops_table(labels, image, properties + more)
