"""What every writer is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, Protocol

from segtool.core.lazy import np

if TYPE_CHECKING:
    from segtool.core.calibration import Calibration
    from segtool.files.frame import Dpi, Frame


class Mask(NamedTuple):
    pixels: np.ndarray  # a mask that is True where white, or unsigned labels; it may be a LazyImage
    dpi: Dpi | None
    plane: dict[str, int] | None
    calibration: Calibration | None
    scale: float


def inverted(rows: np.ndarray, width: int) -> np.ndarray:
    """Swap black and white in packed rows. The bits that fill their last bytes stay 0."""
    return rows ^ np.packbits(np.ones(width, np.bool_))


class NotKept(NamedTuple):
    """A writer's warning that its format could not hold something of a page."""

    page: int  # the index among the pages that the writer was given
    message: str
    code: str = "not-kept"


class Contents(NamedTuple):
    """What is known ahead of the pages that go into one file."""

    frames: Sequence[Frame]  # that the masks are made from
    source: BinaryIO
    no_text: bool = False
    scans_only: bool = False
    scratch: str | None = None  # the folder for large temporary data

    @property
    def planes(self) -> list[dict[str, int] | None]:
        return [frame.plane for frame in self.frames]


class Writer(Protocol):
    def add(self, mask: Mask) -> None: ...

    def close(self) -> list[NotKept]: ...
