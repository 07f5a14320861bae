"""What the pipeline reads: a source of planes with named axes, and the pages that it gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from segtool.core.calibration import Calibration
from segtool.core.lazy import np
from segtool.errors import SegtoolError

Dpi = tuple[float, float]
Place = dict[str, int]  # a position along each axis, counted from 1


class Box(NamedTuple):
    """A rectangle of pixels. `bottom` and `right` lie just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def area(self) -> int:
        return max(self.bottom - self.top, 0) * max(self.right - self.left, 0)

    def slices_in(self, outer: Box) -> tuple[slice, slice]:
        """Return where it lies in an array that holds the box `outer`."""
        return self.moved(-outer.top, -outer.left).slices

    def inside(self, other: Box) -> Box:
        """Return the part that lies in another box. Its `area` is 0 if there is none."""
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def joined(self, other: Box) -> Box:
        """Return the smallest box that holds both."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def grown(self, margin: int) -> Box:
        return Box(self.top - margin, self.left - margin, self.bottom + margin, self.right + margin)

    def tiles(self, size: int) -> list[Box]:
        """Return its parts in a grid of squares that starts at the origin, row by row."""
        return [
            Box(top, left, top + size, left + size).inside(self)
            for top in range(self.top - self.top % size, self.bottom, size)
            for left in range(self.left - self.left % size, self.right, size)
        ]

    def as_report(self) -> dict[str, int]:
        return {"left": self.left, "top": self.top, "width": self.shape[1], "height": self.shape[0]}

    @classmethod
    def from_report(cls, box: dict[str, int]) -> Box:
        return cls(0, 0, box["height"], box["width"]).moved(box["top"], box["left"])

    def moved(self, down: int, across: int) -> Box:
        return Box(self.top + down, self.left + across, self.bottom + down, self.right + across)


# Where the page of a PDF has text: left, top, right and bottom, in fractions of the page.
TextBoxes = tuple[tuple[float, ...], ...]


class Plane(NamedTuple):
    """What is known of a plane before it is read. Its shape is that of the upright page."""

    shape: tuple[int, int]
    place: Place | None = None
    channel_name: str | None = None
    warnings: tuple[tuple[str, str], ...] = ()  # the code and the message of each
    unnamed_axes: tuple[int, ...] = ()  # their sizes, if the file has several and names none
    is_scan: bool = True  # false for the page of a PDF that is drawn, and holds no scan
    text_boxes: Callable[[], TextBoxes] = tuple

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.shape)


def white_of(dtype: np.dtype) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def unnamed_axes_error(sizes: tuple[int, ...]) -> SegtoolError:
    return SegtoolError(
        f"it holds {'×'.join(map(str, sizes))} planes, and does not say which axis is Z; name its "
        f"axes, as in --axes {'TCZ'[-len(sizes) :]}YX",
        "unknown-axes",
    )


@dataclass(frozen=True, eq=False, repr=False)
class Page:
    """One page of a file, or one plane of a stack. It can be passed straight to `segment`.

    Attributes
    ----------
    pixels : ndarray of shape (height, width)
        The gray pixels, upright and in the file's own bit depth.
    number : int
        The page's number in the file, counted from 1.
    dpi : tuple of float or None
        The horizontal and vertical resolution, if the file records one.
    plane : dict or None
        The position in a stack along each axis, counted from 1, such as ``{"Z": 2, "C": 1}``.
    calibration : Calibration or None
        The pixel size ``x`` and ``y`` and the plane spacing ``z`` in ``unit``, and the time step
        ``t`` in ``time_unit``, if the file records them.
    channels : tuple of ndarray
        The separate channels, if there are several and ``all_channels`` was given.
    valid : ndarray of bool or None
        False where the file marks pixels as padding. `segment` treats them as outside the region.
    origin : tuple of int
        The row and column of the first pixel, if this is only a part of a plane.
    reduction : tuple of float
        How many pixels of the full resolution one pixel spans along X, Y and Z, at its level.
    channel_names : tuple of str or None
        The names of the `channels`. If there are three and no names, they are red, green and blue.
    picture_height : int
        The height above the instrument's data bar if the file states it, and otherwise 0.
    white : float or None
        The value of white in its colors, if that is not the usual one of their type.

    Examples
    --------
    >>> import segtool
    >>> next(segtool.read(b"P2 3 1 255 0 128 255"))
    <Page 1, 3×1 uint8>
    """

    pixels: np.ndarray
    number: int = 1
    dpi: Dpi | None = None
    plane: Place | None = None
    calibration: Calibration | None = None
    channels: tuple[np.ndarray, ...] = ()
    valid: np.ndarray | None = None
    origin: tuple[int, int] = (0, 0)
    reduction: tuple[float, float, float] = (1, 1, 1)
    channel_names: tuple[str | None, ...] = ()
    picture_height: int = 0
    white: float | None = None

    @property
    def is_color(self) -> bool:
        return len(self.channels) == 3 and not self.channel_names

    @property
    def box(self) -> Box:
        """Where it lies in its plane."""
        (top, left), (height, width) = self.origin, self.pixels.shape
        return Box(top, left, top + height, left + width)

    def part(self, box: Box) -> Page:
        """Return a box of this whole plane."""
        return replace(
            self,
            pixels=self.pixels[box.slices],
            channels=tuple(channel[box.slices] for channel in self.channels),
            valid=None if self.valid is None else self.valid[box.slices],
            origin=(box.top, box.left),
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.pixels, dtype, copy=copy)

    def __repr__(self) -> str:
        (height, width), plane = self.pixels.shape, (f", plane={self.plane}" if self.plane else "")
        return f"<Page {self.number}, {width}×{height} {self.pixels.dtype}{plane}>"


class Source(Protocol):
    """The planes of one file or array, at one level of its pyramid."""

    @property
    def planes(self) -> Sequence[Plane]: ...

    def read(self, index: int, box: Box | None = None, channels: bool = True) -> Page:
        """Return a plane or a box of it. Without `channels`, the others need not be read.

        Several threads may read boxes at once.
        """


class Region(Protocol):
    """A region of interest."""

    @property
    def sha256(self) -> str:
        """What identifies it in a report."""

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        """Return where a `box` of a plane of this `shape` is inside the region."""
