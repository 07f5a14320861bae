"""The result of segmenting one image."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Dpi, Page, Place
from segtool.methods.diagnostics import DebugPlot
from segtool.options.config import Polarity

Table = dict[str, np.ndarray]  # columns by name
_PREVIEW_SIDE = 1000  # pixels: a larger mask is shown smaller in a notebook


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A mask, and what the report says about it. A notebook shows it as a picture.

    Attributes
    ----------
    mask : ndarray of bool
        True where the mask is white. The brighter class is white, whichever class is the object.
    foreground : ndarray of bool
        True on objects or ink, whatever their polarity.
    threshold : dict or None
        The threshold in the image's own units, or None if it varies over the image.
    details : dict
        What the method measured or chose.
    warnings : list of dict
        A ``code`` and a ``message`` for each warning.
    labels : ndarray of int32 or None
        The objects numbered from 1, on a background of 0. Split objects have no gap between them.
    objects : dict of ndarray or None
        With ``measure=True``, the columns of a table that has a row for each object.
        ``pandas.DataFrame`` accepts it.
    polarity : {"dark", "bright"} or None
        Whether the objects are black or white in `mask`. It is None if the method merely assumed
        that they are dark.
    scale : float
        The factor by which the image was enlarged.

    Examples
    --------
    >>> import segtool
    >>> result = segtool.segment([[10, 20, 200, 210]], "otsu")
    >>> result.mask.tolist(), result.foreground.tolist()
    ([[False, False, True, True]], [[True, True, False, False]])
    """

    mask: np.ndarray
    threshold: dict[str, float] | None
    details: dict[str, Any]
    warnings: list[dict[str, Any]]
    layers: Mapping[str, np.ndarray] = field(default_factory=dict)  # label images, by name
    tables: Mapping[str, Iterable[Table]] = field(default_factory=dict)  # each in its parts
    polarity: Polarity | None = None
    scale: float = 1
    objects_are_white: bool = False
    valid_area: int = 0  # the pixels that are finite and inside the region of interest
    padding: np.ndarray | None = None  # where the file says that there is no image
    index: int = 0  # of its plane in the source
    plane: Place | None = None
    dtype: str = ""  # of the input
    dpi: Dpi | None = None
    calibration: Calibration | None = None
    new_objects: int | None = None  # in a volume: how many start in this plane
    summary: Mapping[str, Any] = field(default_factory=dict)  # the statistics of the whole image
    timings: Mapping[str, float] = field(default_factory=dict)
    debug_plots: list[DebugPlot] = field(default_factory=list)
    source: Page | None = None  # kept only for the outputs that show it

    @property
    def labels(self) -> np.ndarray | None:
        return self.layers.get("objects")

    @cached_property
    def objects(self) -> Table | None:
        return concatenated(list(self.tables["objects"])) if "objects" in self.tables else None

    def paged_table(self, name: str) -> Iterator[Table]:
        """Yield the parts of a table, each with a first column that gives its rows' pages."""
        for part in self.tables.get(name, ()):
            yield {"page": np.full(len(next(iter(part.values()))), self.index + 1)} | part

    @property
    def foreground(self) -> np.ndarray:
        found = np.asarray(self.mask) == self.objects_are_white
        return found if self.padding is None else found & ~np.asarray(self.padding)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.mask, dtype, copy=copy)

    def __repr__(self) -> str:
        height, width = self.mask.shape
        facts = [f"{width}×{height}", f"{self.foreground.mean():.1%} foreground"]
        facts += [f"threshold={self.threshold}"] if self.threshold else []
        facts += [f"warnings={[each['code'] for each in self.warnings]}"] if self.warnings else []
        return f"<Result {', '.join(facts)}>"

    def _repr_png_(self) -> bytes:
        from PIL import Image

        image, png = Image.fromarray(self.mask).convert("L"), io.BytesIO()
        image.thumbnail((_PREVIEW_SIDE, _PREVIEW_SIDE))
        image.save(png, "PNG")
        return png.getvalue()


def concatenated(parts: list[Table]) -> Table:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
