"""What the driver needs of the image in which it counts. A field and a slide both give it."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from segtool.jobs.counting.network.prediction import Counter
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.steps.spots import Spots
from segtool.jobs.counting.subregions import Overlap, Subregions
from segtool.pipeline.result import Result, Table


class Specimen(Protocol):
    """Its objects are numbered from 1. Every array of values has one for each, in that order."""

    results: list[Result]  # one for each plane, with the details and the warnings so far
    tally: dict[str, int]  # what has been set aside, by reason
    numbers: np.ndarray | None  # what the objects are called, if a file has given them
    subregions: Subregions | None  # the named parts of its region

    def has_dark_objects(self, config: CountConfig) -> bool: ...

    def is_only_noise(self, config: CountConfig) -> bool: ...

    def threshold(self, config: CountConfig) -> None:
        """Find the objects with the config's method."""

    def find_with(self, counter: Counter, config: CountConfig) -> None:
        """Find the objects with count's own network."""

    def clear(self) -> None:
        """Drop all objects, and tally none."""

    def set_marks_aside(self, config: CountConfig, plain: CountConfig) -> None:
        """Set aside what is printed or drawn, and then join the objects of a volume's planes."""

    def set_bar_aside(self) -> None: ...

    def set_aside(self, reason: str, chosen: np.ndarray) -> None:
        """Take the `chosen` objects out. The others keep their order."""

    def sizes(self) -> np.ndarray:
        """Return the pixels or the voxels of each object."""

    def debris_sums(self) -> tuple[Table, np.ndarray]:
        """Return the sums that tell debris, and the area of each largest cross-section."""

    def inner_sums(self, config: CountConfig) -> Table:
        """Grow the cells if the config asks for them, and sum up them and the stains."""

    def find_spots(self, channel: str | int) -> Spots: ...

    def overlap(self, subregions: Subregions) -> Overlap: ...

    def measure(self, config: CountConfig) -> Iterator[tuple[Table, np.ndarray]]:
        """Yield the table in parts, each with whether its objects touch a side of the region."""

    def finish(self, numbers: np.ndarray, spots: Spots | None, config: CountConfig) -> list[Result]:
        """Return the results with their images. A measured object is in `numbers`, or has 0."""
