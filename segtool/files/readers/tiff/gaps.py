"""The pixels of a TIFF page that hold no data: tiles that were never stored, and GDAL's nodata."""

from typing import Any

import numpy as np

from segtool.core.source import Box

_GDAL_NODATA = 42113


class Gaps:
    def __init__(self, page: Any) -> None:
        self._page, self._nodata, self._empty = page, _nodata_of(page), np.zeros((1, 1), np.bool_)
        if page.is_tiled and page.imagedepth == 1 and 0 in page.databytecounts:
            grid = -(-page.imagelength // page.tilelength), -(-page.imagewidth // page.tilewidth)
            is_empty = np.array(page.databytecounts) == 0
            if is_empty.size % (grid[0] * grid[1]) == 0:
                self._empty = is_empty.reshape(-1, *grid).all(0)

    def marked(self, gray: np.ndarray, samples: np.ndarray, box: Box | None) -> np.ndarray:
        """Return the gray of some samples with its gaps masked. Floats have NaN for nodata."""
        gaps = np.zeros((), np.bool_)
        if self._nodata is not None:
            gaps = (samples == self._nodata).all(2)
            if samples.dtype.kind == "f":
                gray = gray.copy()
                gray[gaps] = np.nan
                gaps = np.zeros((), np.bool_)
        if self._empty.any():
            top, left, bottom, right = box or Box(0, 0, *gray.shape[:2])
            rows, columns = np.arange(top, bottom), np.arange(left, right)
            gaps = (
                gaps
                | self._empty[rows // self._page.tilelength][:, columns // self._page.tilewidth]
            )
        if not gaps.any():
            return gray
        return np.ma.MaskedArray(gray, np.broadcast_to(gaps.T, gray.shape[::-1]).T)


def _nodata_of(page: Any) -> Any:
    """Return the value as the samples hold it. tifffile takes one that it cannot use for 0."""
    try:
        value = float(str(page.tags.valueof(_GDAL_NODATA)).replace(",", "."))
    except ValueError:
        return None
    with np.errstate(over="ignore"):
        return (
            page.dtype.type(value) if page.dtype is not None and page.dtype.kind == "f" else value
        )
