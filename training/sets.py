"""Folders of labeled sets, and which of their images training never sees.

A set is `SET/images/NAME.*` with `SET/truth/NAME.*`, or numbered objects in `SET/labels/NAME.*`,
or both. In the truth of pages the ink is black, and in the truth of objects they are white.
"""

import csv
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import segtool
from segtool.batch.naming import Input
from segtool.files.masks import read_masks
from segtool.tools.pairing import images_in, pair_by_name

HELD_OUT_SETS = ("dibco2009", "hdibco2010", "mstex", "ctc-gowt1")
PARTLY_LABELED = ("cornea-cells", "cornea-specular")  # there 0 means that nobody looked
_HELD_OUT_PERCENT = 30  # of the sources in every other set of objects


class Sample(NamedTuple):
    name: str
    image: np.ndarray
    truth: np.ndarray  # True on ink or objects
    dark: bool  # whether they are darker than the rest
    held_out: bool = False
    labels: np.ndarray | None = None  # numbered objects, if the set has them
    color: np.ndarray | None = None  # the image in red, green and blue, if it has color


Sets = dict[str, list[Sample]]


def set_folders(folders: Iterable[str]) -> list[Path]:
    """Each of `folders` holds sets, or is one."""
    found = []
    for folder in folders:
        inside = sorted([*Path(folder).glob("images"), *Path(folder).glob("*/images")])
        if not inside:
            raise SystemExit(f"{folder} holds no set: it needs SET/images/, or images/ itself")
        found += [images.parent for images in inside]
    return found


def load_sets(folders: Iterable[str], pages: bool) -> Sets:
    return {home.name: list(_samples(home, pages)) for home in set_folders(folders)}


def select(sets: Sets, held_out: bool) -> Sets:
    chosen = {name: [s for s in sets[name] if s.held_out == held_out] for name in sets}
    return {name: samples for name, samples in chosen.items() if samples}


def _samples(home: Path, pages: bool) -> Iterator[Sample]:
    sources = _sources(home)
    images = images_in(str(home / "images"))
    truths, numbered = (_partners(images, home / folder) for folder in ("truth", "labels"))
    for path in sorted(truths | numbered):
        frames = segtool.read(path, all_channels=True)
        page, name = next(frames), Path(path).stem
        image, color = page.pixels, np.dstack(page.channels) if page.is_color else None
        if next(frames, None):  # a stack, whose objects are numbered in 3-D
            continue
        labels = next(segtool.read(numbered[path])).pixels if path in numbered else None
        truth = (
            next(read_masks(truths[path])) != pages if path in truths else np.asarray(labels) > 0
        )
        if image.shape != truth.shape:
            raise SystemExit(f"the truth of {path} is not the size of the image; mend or remove it")
        dark = pages or (truth.any() and not truth.all() and image[truth].mean() < image.mean())
        # The hash is of the source, so that one paper's figures all fall on one side.
        drawn = zlib.crc32(sources.get(name, name).encode()) % 100 < _HELD_OUT_PERCENT
        held_out = home.name in HELD_OUT_SETS or (drawn and not pages)
        yield Sample(name, image, truth, bool(dark), held_out, labels, color)


def _partners(images: list[Input], folder: Path) -> dict[str, str]:
    pairs = pair_by_name(images, images_in(str(folder)))[0] if folder.is_dir() else []
    return {image.path: partner.path for image, partner in pairs}


def _sources(home: Path) -> dict[str, str]:
    """Read the optional `sources.csv`, whose rows are an image's name and its source."""
    if not (home / "sources.csv").exists():
        return {}
    with open(home / "sources.csv", newline="", encoding="utf-8-sig") as file:
        return {row[0]: row[1] for row in csv.reader(file) if len(row) > 1}
