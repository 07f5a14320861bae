"""A page as `scan` has made it, ready for a PDF."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.pipeline.result import Result


class Raster(NamedTuple):
    width: int
    height: int
    channels: int  # 1 or 3 for JPEG, and 0 for JBIG2
    data: bytes


class ScannedPage(NamedTuple):
    size: tuple[float, float]  # width and height in points
    matrix: np.ndarray  # from the input to the page, both as unit squares from their top left
    preview: np.ndarray  # RGB, before and after
    mask: Raster | None = None  # None if the page of a PDF is copied as it is
    background: Raster | None = None
    ink: Raster | None = None
    text: bytes = b""  # a PDF of one page with invisible text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(Result):
    scanned: ScannedPage
