"""The file formats in which masks are written."""

from typing import NamedTuple


class MaskFormat(NamedTuple):
    suffix: str
    holds_pages: bool
    meaning: str


MASK_FORMATS = {
    "png": MaskFormat(".png", False, "1 bit"),
    "tiff": MaskFormat(".tif", True, "Group 4, for archives and OCR"),
    "pbm": MaskFormat(".pbm", False, "1 bit"),
    "pdf": MaskFormat(".pdf", True, "keeps searchable text"),
    "imagej": MaskFormat(".tif", True, "an 8-bit stack"),
    "ome-tiff": MaskFormat(".ome.tif", True, "an 8-bit stack of tiled pyramids"),
}
# The format that a suffix stands for, which is the first that has it.
MASK_SUFFIXES = {each.suffix: name for name, each in reversed(MASK_FORMATS.items())}
MASK_SUFFIXES[".tiff"] = "tiff"
