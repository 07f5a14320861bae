"""Which columns `count` will give, so that a misspelled one is refused before any work starts."""

import re

from segtool.channels import STAINS
from segtool.config import Config

_ALWAYS = (
    "object", "area", "centroid_x", "centroid_y", "left", "top", "width", "height",
    "equivalent_diameter", "mean_gray", "touches_border", "perimeter", "circularity", "solidity",
    "major_axis", "minor_axis", "feret_max", "feret_min", "min_gray", "max_gray", "sum_gray",
    "std_gray", "median_gray", "orientation", "aspect_ratio", "circularity_imagej",
)  # fmt: skip


def possible_columns(config: Config) -> list[str]:
    """Return the columns with numbers. Whether a file has a channel shows when it is read."""
    named = " ".join(name for each in config.conditions for name in each.columns)
    channels = sorted({"c1", "c2", *re.findall(r"_(c[1-9]\d*)\b", named)})
    columns = [*_ALWAYS, *["volume", "centroid_z"] * config.volume]
    columns += [f"{kind}_{channel}" for channel in channels for kind in ("mean", "sum")]
    columns += [f"mean_{stain}" for stain in STAINS]
    if config.grow is not None:
        columns += ["cell_area", *["cell_volume"] * config.volume]
        parts, images = ("cell", "cytoplasm"), ("gray", *channels, *STAINS)
        columns += [f"{part}_mean_{image}" for part in parts for image in images]
    return columns + ["spots"] * bool(config.spots)
