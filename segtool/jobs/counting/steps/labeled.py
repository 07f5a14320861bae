"""Pages with the labels of their objects: a whole field, or one tile of a slide."""

from dataclasses import dataclass

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.channels import PRIMARIES
from segtool.core.source import Page
from segtool.errors import SegtoolError
from segtool.kernels.growing import Spacing
from segtool.pipeline.grouping import labeled_pixels


@dataclass(eq=False)
class Labeled:
    """Its arrays have the shape (depth, height, width), also for a single plane."""

    pages: list[Page]  # each one's `valid` is where objects are counted
    calibration: Calibration
    labels: np.ndarray  # numbered from 1, without gaps
    counted: np.ndarray | None = None  # the pixels that count in totals, without a tile's halo

    @property
    def count(self) -> int:
        return int(self.labels.max())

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

    def total(
        self, values: np.ndarray | None = None, labels: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the sum of `values` over each object, or over its part of other `labels`."""
        labels = self.labels if labels is None else labels
        totals = np.zeros(self.count, np.int64 if values is None else np.float64)
        flat = None if values is None else values.ravel()
        for at, owners in labeled_pixels(labels, self.counted):
            np.add.at(totals, owners, 1 if flat is None else flat[at].astype(np.float64))
        return totals

    def largest_sections(self, labels: np.ndarray) -> np.ndarray:
        """Return the pixels of each object's largest cross-section in some labels."""
        return np.max([self.total(labels=plane[None]) for plane in labels], 0)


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
