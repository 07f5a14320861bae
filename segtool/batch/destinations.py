"""Where the sinks of one task write: to files beside its report, or to standard output."""

import io
import os
from typing import BinaryIO

from segtool.batch.atomic import AtomicWriter
from segtool.batch.naming import STREAM


class Files:
    def __init__(self, writer: AtomicWriter, stem: str, scratch: str | None) -> None:
        self._writer, self._stem, self.scratch = writer, stem, scratch

    def name(self, ending: str) -> str:
        return os.path.basename(self._stem + ending)

    def open(self, ending: str) -> BinaryIO:
        return self._writer.open(self._stem + ending)

    def finish(self, file: BinaryIO, recorded: bool = True) -> None:
        self._writer.finish(file, recorded)


class Stream:
    """Collects the one output that `-o -` allows."""

    scratch = None

    def __init__(self) -> None:
        self.content = io.BytesIO()

    def name(self, ending: str) -> str:
        return STREAM

    def open(self, ending: str) -> BinaryIO:
        return self.content

    def finish(self, file: BinaryIO, recorded: bool = True) -> None:
        pass
