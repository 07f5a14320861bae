"""The statistics of a whole image, from the rows of its objects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from segtool.core.lazy import np

PERCENTILES = (10, 50, 90)
SUMMARIZED = ("page", "area", "volume", "equivalent_diameter", "positive", "spots")  # columns


def summarize(objects: Mapping[str, np.ndarray], extent: float) -> dict[str, Any]:
    """`extent` is the area in which the objects were counted, or in three dimensions the volume.

    A statistic that no object gives a meaning to is None.
    """
    diameters = objects["equivalent_diameter"]
    count, covered = diameters.size, objects["volume" if "volume" in objects else "area"].sum()
    percentiles = np.percentile(diameters, PERCENTILES).tolist() if count else [None] * 3
    summary = {
        "count": count,
        "cover": float(covered / extent) if extent else None,
        "density": count / extent if extent else None,
        **{f"d{n}": value for n, value in zip(PERCENTILES, percentiles, strict=True)},
        "extent": float(extent),
    }
    if "positive" in objects:
        summary["positive_percent"] = float(100 * objects["positive"].mean()) if count else None
    if "spots" in objects:
        summary["spots"] = int(objects["spots"].sum())
    return summary
