"""Opens the files that options name, such as the region of interest."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from segtool.files.companions import Companions
from segtool.files.formats import is_zarr_image
from segtool.files.frame import ReadOptions
from segtool.options.config import Config

C = TypeVar("C", bound=Config)


class Opener(NamedTuple):
    open: Callable[[Any, ReadOptions], Any]  # takes a path or an array
    suffixes: tuple[str, ...] = ()  # of the files that it takes besides images


def with_files_open(config: C, openers: Mapping[str, Opener], run: str | None = None) -> C:
    """Replace paths and arrays by what they stand for. In a batch's `run`, folders will do too."""
    opened: dict[str, Any] = {}
    for field, opener in openers.items():
        given, option = getattr(config, field), config.options()[field]
        is_folder = isinstance(given, str) and os.path.isdir(given) and not is_zarr_image(given)
        if is_folder and run and not (option.is_literal and option.is_literal(given)):
            opened[field] = Companions(option.flag, os.path.abspath(given), opener.suffixes, run)
        elif given is not None:
            opened[field] = opener.open(given, ReadOptions.of(config))
    return replace(config, **opened) if opened else config


def with_companions(config: C, openers: Mapping[str, Opener], *stems: str) -> C:
    """Replace each folder by its file for the input that goes by these stems."""
    opened = {
        field: opener.open(folder.find(*stems), ReadOptions.of(config))
        for field, opener in openers.items()
        if isinstance(folder := getattr(config, field), Companions)
    }
    return replace(config, **opened) if opened else config
