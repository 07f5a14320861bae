"""Folders of labeled sets: `FOLDER/SET/images/NAME.*` with `FOLDER/SET/truth/NAME.*`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import segtool
from segtool.batch.pairing import images_in, pair_by_name
from segtool.files.masks import read_masks
from segtool.kernels.bands import usable_cores


class Sample(NamedTuple):
    image: np.ndarray
    truth: np.ndarray
    objects: str  # the truth's smaller class


Sets = dict[str, list[Sample]]


def load_sets(folder: str) -> Sets:
    """`folder` holds sets, or is one."""
    sets: Sets = {}
    for images in sorted([*Path(folder).glob("images"), *Path(folder).glob("*/images")]):
        for image, real in pair_by_name(
            images_in(str(images)), images_in(str(images.with_name("truth")))
        )[0]:
            truth = next(read_masks(real.path))
            sample = Sample(
                next(segtool.read(image.path)).pixels,
                truth,
                "dark" if truth.mean() > 0.5 else "bright",
            )
            sets.setdefault(images.parent.name, []).append(sample)
    if not sets:
        raise SystemExit(f"{folder} holds no set with an images and a truth folder")
    return sets


def f_measure(mask: np.ndarray, sample: Sample) -> float:
    """As `segtool.evaluate` gives it, without the time of the other scores."""
    found, real = ((array != 0) == (sample.objects == "bright") for array in (mask, sample.truth))
    total = np.count_nonzero(found) + np.count_nonzero(real)
    return 200 * np.count_nonzero(found & real) / total if total else 100.0


def set_means(sets: Sets, score: Callable[[Sample], float]) -> np.ndarray:
    with ThreadPoolExecutor(usable_cores()) as pool:
        return np.array([np.mean(list(pool.map(score, samples))) for samples in sets.values()])
