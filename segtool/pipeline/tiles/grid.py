"""The tiles of one plane, and the ways to work through them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from segtool.core.source import Box, Page, Source
from segtool.methods.tile import Halo
from segtool.pipeline.spool import Spool
from segtool.pipeline.tiles.lazy_images import StoredImage
from segtool.pipeline.tiles.running import in_order

T = TypeVar("T")
R = TypeVar("R")
View = Callable[[Page], Page]


class Remote(Protocol):
    """Other machines, which can open the same file."""

    @property
    def threads(self) -> int:
        """How many calls they can take at once."""

    def call(self, task: Callable[[Source], R]) -> R:
        """Run a task that can be pickled, and wait for it."""


class Reader(NamedTuple):
    """Reads the boxes of one plane."""

    source: Source
    plane: int
    view: View | None

    @property
    def box(self) -> Box:
        return self.source.planes[self.plane].box

    def __call__(self, box: Box, channels: bool = False) -> Page:
        page = self.source.read(self.plane, box, channels)
        return self.view(page) if self.view else page


def _with_reader(
    work: Callable[..., R], index: int, view: View | None, arguments: tuple, source: Source
) -> R:
    return work(Reader(source, index, view), *arguments)


@dataclass(frozen=True)
class Tiles:
    source: Source
    index: int  # of the plane
    size: int
    scratch: str | None = None
    remote: Remote | None = None
    view: View | None = None  # changes each page as it is read

    @property
    def box(self) -> Box:
        return self.source.planes[self.index].box

    @property
    def boxes(self) -> list[Box]:
        return self.box.tiles(self.size)

    @property
    def read(self) -> Reader:
        return Reader(self.source, self.index, self.view)

    def suited_to(self, halo: Halo) -> "Tiles":
        """Return the tiles that a method needs. Narrower ones than its halo would save little."""
        return replace(self, size=halo.size or max(self.size, halo.width))

    def around(self, box: Box, margin: int) -> Box:
        return box.grown(margin).inside(self.box)

    def map(
        self, title: str, work: Callable[[Any], R], items: Sequence[Any] | None = None
    ) -> Iterator[R]:
        """Yield the result of `work` for each tile, or for each of the `items`, in order."""
        threads = self.remote.threads if self.remote else 1
        return in_order(title, work, self.boxes if items is None else items, threads)

    def call(self, work: Callable[..., R], *arguments: Any) -> R:
        """Return `work(reader, *arguments)`, from a cluster if there is one."""
        task = partial(_with_reader, work, self.index, self.view, arguments)
        return self.remote.call(task) if self.remote else task(self.source)

    def layer(self, dtype: Any) -> StoredImage:
        return StoredImage(self.box.shape, dtype, self.size, Spool(self.scratch))

    def stored(self, title: str, dtype: Any, make: Callable[[Box], np.ndarray]) -> StoredImage:
        layer = self.layer(dtype)
        list(self.map(title, lambda box: layer.put(box, make(box))))
        return layer
