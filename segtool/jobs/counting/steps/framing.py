"""Settles where on a page objects are counted: inside the region, and outside any data bar."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from segtool.core.source import Box, Page
from segtool.errors import SegtoolError
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.regions import region_on
from segtool.jobs.counting.steps.data_bar import find_data_bar
from segtool.jobs.counting.steps.dish import find_dishes
from segtool.jobs.counting.subregions import Subregions


class Framing(NamedTuple):
    page: Page  # its `valid` is the place
    bar: Box | None = None
    details: Mapping[str, Any] = {}
    subregions: Subregions | None = None


def find_frame(page: Page, config: CountConfig) -> Framing:
    (height, width), gray = page.pixels.shape, finite(page.pixels)
    details: dict[str, Any] = {}
    is_dish, inside, bar = config.is_in_dish, None, None
    region, subregions = region_on(page, config.roi)
    if is_dish:
        dishes = find_dishes(gray)
        circles = [{name: round(n, 1) for name, n in each._asdict().items()} for each in dishes]
        details |= {"dish": circles[0], "dishes": circles}
        subregions = Subregions([(f"dish {n}", each) for n, each in enumerate(dishes, 1)])
        inside = subregions.numbers(page.box) > 0
    elif region and not (inside := region.mask((height, width), page.box)).any():
        check_region(config.roi, page.box, [page.box])
    if not (config.keep_lettering or config.from_labels or is_dish):
        stated = page.picture_height
        bar = Box(stated, 0, height, width) if 0 < stated < height else find_data_bar(gray)
    if bar:
        details["data_bar"] = bar.as_report()
    return Framing(restrict_to_roi(page, inside, bar), bar, details, subregions)


def restrict_to_roi(page: Page, inside: np.ndarray | None, bar: Box | None) -> Page:
    """Return a page that is only valid `inside` a region, and outside a data bar."""
    masks = [each for each in (page.valid, inside) if each is not None]
    if bar and (shared := bar.inside(page.box)).area:
        masks.append(np.ones(page.pixels.shape, np.bool_))
        masks[-1][shared.slices_in(page.box)] = False
    return replace(page, valid=np.logical_and.reduce(masks) if masks else None)


def finite(gray: np.ndarray) -> np.ndarray:
    if gray.dtype.kind == "f" and not (is_finite := np.isfinite(gray)).all():
        return np.where(is_finite, gray, 0)
    return gray


def check_region(region: Any, plane: Box, parts: list[Box]) -> None:
    """Refuse a region that misses the image. One that is only on other planes is in order."""
    if not any(region.mask(plane.shape, box).any() for box in parts):
        message = "the region of interest has no pixel of it; check --roi, which is in pixels"
        raise SegtoolError(message, "roi-mismatch")
