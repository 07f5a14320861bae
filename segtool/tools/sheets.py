"""Where a sheet of `compare` or `review` goes."""

import os
from collections.abc import Callable, Iterable

from segtool.batch.atomic import AtomicWriter
from segtool.errors import UsageError
from segtool.files.formats import read_head
from segtool.files.signatures import has_signature
from segtool.sinks.panels import Comparison
from segtool.tools.contact_sheet import contact_sheet
from segtool.tools.html_sheet import html_sheet

Draw = Callable[[list[Comparison], str, bool], bytes]
_DRAWERS: dict[str, Draw] = {".html": html_sheet, ".htm": html_sheet, ".png": contact_sheet}
# in a PNG's header; a mask is gray
_COLOR_TYPE = 25
_RGB = b"\2"


class Sheet:
    def __init__(self, path: str) -> None:
        if not (draw := _DRAWERS.get(os.path.splitext(path)[1].lower())):
            raise UsageError(f"-o {path}: give a name that ends in .html or .png")
        self._path, self._draw, self._writer = path, draw, AtomicWriter(path, [])

    def is_earlier_sheet(self) -> bool:
        return has_signature(self._path) and read_head(self._path)[_COLOR_TYPE:][:1] == _RGB

    def guard(self, inputs: Iterable[str], overwrite: bool) -> None:
        """Raise an error at once if writing the sheet would replace an input or a user's file."""
        self._writer = AtomicWriter(self._path, inputs, overwrite)
        self._writer.check(self._path)

    def write(self, pages: list[Comparison], title: str, outlines: bool) -> None:
        content = self._draw(pages, title, outlines)
        with self._writer.single_file() as file:
            file.write(content)
