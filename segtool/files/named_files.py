"""Opens the files that options name: the region of interest, and the labels to measure."""

import os
from dataclasses import replace
from typing import Any

from segtool.config import Config
from segtool.files.companions import Companions
from segtool.files.formats import is_zarr_image
from segtool.files.frame import ReadOptions
from segtool.files.label_sources import open_labels
from segtool.files.regions import open_any_region, open_region


def with_files_open(config: Config, run: str | None = None) -> Config:
    """Replace paths and arrays by what they stand for. In a batch's `run`, folders will do too."""
    limits = ReadOptions.of(config)

    def folder(flag: str, given: Any) -> Any:
        is_folder = isinstance(given, str) and os.path.isdir(given) and not is_zarr_image(given)
        if is_folder and run and config.command == "count" and given != "dish":
            return Companions(flag, os.path.abspath(given), flag == "--roi", run)
        return None

    roi, labels = config.roi, config.from_labels
    if roi is not None:
        opener = open_any_region if config.command == "count" else open_region
        roi = folder("--roi", roi) or opener(roi, limits)
    if labels is not None:
        labels = folder("--from-labels", labels) or open_labels(labels, limits)
    return replace(config, roi=roi, from_labels=labels)


def with_companions(config: Config, *stems: str) -> Config:
    """Replace each folder by its file for the input that goes by these stems."""
    limits, roi, labels = ReadOptions.of(config), config.roi, config.from_labels
    if isinstance(roi, Companions):
        roi = open_any_region(roi.find(*stems), limits)
    if isinstance(labels, Companions):
        labels = open_labels(labels.find(*stems), limits)
    return replace(config, roi=roi, from_labels=labels)
