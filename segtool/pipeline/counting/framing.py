"""Settles where on a page objects are counted: inside the region, and outside any data bar."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from segtool.config import Config
from segtool.errors import SegtoolError
from segtool.pipeline.counting.data_bar import find_data_bar
from segtool.pipeline.counting.dish import find_dish
from segtool.source import Box, Dish, Page


class Framed(NamedTuple):
    page: Page  # its `valid` is the place
    bar: Box | None
    is_dish: bool
    details: dict[str, Any]


def framed(page: Page, config: Config) -> Framed:
    (height, width), limits = page.pixels.shape, [page.valid]
    details: dict[str, Any] = {}
    is_dish, bar = isinstance(config.roi, Dish), None
    gray = page.pixels
    if gray.dtype.kind == "f" and not (is_finite := np.isfinite(gray)).all():
        gray = np.where(is_finite, gray, 0)
    if is_dish:
        dish = find_dish(gray)
        details["dish"] = {name: round(value, 1) for name, value in dish._asdict().items()}
        limits.append(dish.mask(height, width))
    elif config.roi:
        limits.append(inside := config.roi.mask((height, width), page.box))
        if not inside.any():
            message = "the region of interest has no pixel of it; check --roi, which is in pixels"
            raise SegtoolError(message, "roi-mismatch")
    if not (config.keep_lettering or config.from_labels or is_dish):
        stated = page.picture_height
        bar = Box(stated, 0, height, width) if 0 < stated < height else find_data_bar(gray)
    if bar:
        details["data_bar"] = bar.as_report()
        limits.append(outside := np.ones((height, width), np.bool_))
        outside[bar.slices] = False
    masks = [each for each in limits if each is not None]
    valid = np.logical_and.reduce(masks) if masks else None
    return Framed(replace(page, valid=valid), bar, is_dish, details)
