"""What is counted as one: a plane, or with `--3d` a stack of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from segtool.calibration import UNCALIBRATED, Calibration
from segtool.channels import PRIMARIES
from segtool.errors import SegtoolError
from segtool.kernels.growing import Spacing
from segtool.pipeline.result import Result
from segtool.source import Page


@dataclass(eq=False)
class Field:
    """Its arrays have the shape (depth, height, width), also for a single plane."""

    pages: list[Page]  # each one's `valid` is where objects are counted
    results: list[Result]  # of thresholding the pages
    labels: np.ndarray  # numbered from 1, without gaps
    numbers: np.ndarray | None = None  # what the labels are called, if a file has given them
    tally: dict[str, int] = field(default_factory=dict)  # what has been set aside, by reason
    counted: np.ndarray | None = (
        None  # of a tile: the pixels that count in totals, without its halo
    )
    aside: np.ndarray = field(init=False)  # labels of what has been set aside

    def __post_init__(self) -> None:
        self.aside = np.zeros(self.labels.shape, np.int32)

    @property
    def count(self) -> int:
        return int(self.labels.max())

    @property
    def calibration(self) -> Calibration:
        return self.results[0].calibration or UNCALIBRATED

    @property
    def z_spacing(self) -> float:
        return self.calibration.z_spacing

    @property
    def spacing(self) -> Spacing:
        """The size of a voxel, in widths of a pixel."""
        sizes, (dx, dy, _) = self.calibration, self.calibration.spacing
        return sizes.z / dx if sizes.x and sizes.z else 1, dy / dx, 1

    @property
    def gray(self) -> np.ndarray:
        return stacked([page.pixels for page in self.pages])

    @property
    def valid(self) -> np.ndarray:
        everywhere = np.ones(self.labels.shape[1:], np.bool_)
        return stacked([everywhere if page.valid is None else page.valid for page in self.pages])

    @property
    def details(self) -> dict[str, Any]:
        return self.results[0].details

    def channel(self, wanted: str | int, flag: str) -> np.ndarray:
        return channel_of(self.pages, wanted, flag)

    def set_aside(self, reason: str, chosen: np.ndarray) -> None:
        """Move the `chosen` objects out of the labels. The others keep their order."""
        if not chosen.any():
            return
        is_moved = np.append(False, chosen)[self.labels]
        self.aside[is_moved] = self.labels[is_moved] + self.aside.max()
        self.labels = np.append(0, np.cumsum(~chosen) * ~chosen).astype(np.int32)[self.labels]
        self.numbers = None if self.numbers is None else self.numbers[~chosen]
        self.tally[reason] = self.tally.get(reason, 0) + int(np.count_nonzero(chosen))

    def total(
        self, values: np.ndarray | None = None, labels: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the sum of `values` over each object, or over its part of other `labels`."""
        labels = self.labels if labels is None else labels
        inside = labels > 0 if self.counted is None else (labels > 0) & self.counted
        weights = None if values is None else values[inside]
        return np.bincount(labels[inside] - 1, weights, self.count)


def stacked(planes: list[np.ndarray]) -> np.ndarray:
    return planes[0][None] if len(planes) == 1 else np.stack(planes)


def channel_of(pages: list[Page], wanted: str | int, flag: str) -> np.ndarray:
    """Return a channel by its number or name. A gray image is its own first channel."""
    first = pages[0]
    count = max(len(first.channels), 1)
    names = dict(PRIMARIES) if first.is_color else {}
    names |= {f"c{number}": number for number in range(1, count + 1)}
    names |= {name: number for number, name in enumerate(first.channel_names, 1) if name}
    folded = {name.casefold(): number for name, number in names.items()}
    number = wanted if isinstance(wanted, int) else names.get(wanted, folded.get(wanted.casefold()))
    if number is None or number > count:
        raise SegtoolError(
            f"it has no channel {wanted}; give {flag} one of {', '.join(names)}",
            "no-such-channel",
        )
    planes = [(page.channels or (page.pixels,))[number - 1] for page in pages]
    return np.nan_to_num(stacked(planes).astype(np.float32), posinf=0, neginf=0)
