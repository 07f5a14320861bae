"""A page as `scan` has made it, ready for a PDF."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from segtool.pipeline.result import Result


class Raster(NamedTuple):
    width: int
    height: int
    channels: int
    coding: Literal["JBIG2", "DCT", "Flate"]  # as PDF names its filters
    data: bytes


class Rasters(NamedTuple):
    """A mask, an image, or all three layers. The page of a PDF that is copied has none."""

    mask: Raster | None = None
    background: Raster | None = None
    ink: Raster | None = None

    @property
    def kind(self) -> str:
        return (
            "layers"
            if self.ink
            else "image"
            if self.background
            else "mask"
            if self.mask
            else "copied"
        )


class ScannedPage(NamedTuple):
    size: tuple[float, float]  # width and height in points
    matrix: np.ndarray  # from the input to the page, both as unit squares from their top left
    rasters: Rasters
    text: bytes = b""  # a PDF of one page with invisible text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(Result):
    scanned: list[ScannedPage]  # one for each sheet, or each half of an open book
    preview: np.ndarray  # RGB, before and after


def pages_made(details: dict[str, Any]) -> int:
    """Return how many pages of the PDF an input's page has become, by its report."""
    return sum("blank" not in part for part in details.get("parts", ())) or 1
