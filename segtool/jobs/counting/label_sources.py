"""The labels that `--from-labels` gives, from a file or from an array."""

import hashlib
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from segtool.core.source import Place
from segtool.errors import SegtoolError, UsageError
from segtool.files.digests import sha256_of
from segtool.files.frame import ReadOptions
from segtool.files.label_images import label_pages
from segtool.files.reader import open_input
from segtool.files.signatures import has_signature


class Labels(NamedTuple):
    """The objects that `--from-labels` gives for one file."""

    planes: Sequence[np.ndarray]
    places: list[Place | None]
    is_mask: bool  # the objects are marked, and have no numbers


class LabelSource(Protocol):
    @property
    def sha256(self) -> str:
        """What identifies it in a report."""

    def load(self) -> Labels: ...


class LabelFile(NamedTuple):
    path: str
    sha256: str
    limits: ReadOptions

    def load(self) -> Labels:
        try:
            pages = list(label_pages(self.path, self.limits))
        except SegtoolError as error:
            raise SegtoolError(f"its labels cannot be used: {error}", error.code) from None
        is_numbered = self.path.endswith(".labels.tif") and has_signature(self.path)
        return _labels([page.pixels for page in pages], [page.plane for page in pages], is_numbered)


class LabelArray:
    def __init__(self, values: Any) -> None:
        self._values = np.asarray(values)
        if self._values.ndim < 2 or self._values.dtype.kind not in "buif":
            raise UsageError(
                "from_labels must be a path, or an array of numbers of the image's size"
            )

    @property
    def sha256(self) -> str:
        return hashlib.sha256(b"%a" % (self._values.shape,) + self._values.tobytes()).hexdigest()

    def load(self) -> Labels:
        planes = list(self._values.reshape(-1, *self._values.shape[-2:]))
        return _labels(planes, [None] * len(planes), self._values.dtype.kind != "b")


def _labels(planes: list[np.ndarray], places: list[Place | None], is_numbered: bool) -> Labels:
    values = np.unique(np.concatenate([np.unique(plane) for plane in planes]))
    if not (np.isfinite(values).all() and (values >= 0).all() and (values % 1 == 0).all()):
        raise SegtoolError(
            "its labels are not whole numbers from 0 up; give labels with 0 for the background",
            "labels-mismatch",
        )
    marks = values[values != 0].tolist()
    return Labels(planes, places, not is_numbered and marks in ([1], [255], [65535]))


def open_labels(given: Any, limits: ReadOptions) -> LabelSource:
    if not isinstance(given, str):
        return LabelArray(given)
    try:
        with open_input(given, limits) as file:
            return LabelFile(os.path.join(os.getcwd(), given), sha256_of(file), limits)
    except SegtoolError as error:
        raise UsageError(f"--from-labels {given}: {error}") from None
