"""The tables of `--measure` and `--table`, with a row for each object."""

from collections.abc import Callable
from typing import Any, BinaryIO

from segtool.errors import SegtoolError
from segtool.files.tables import read_rows
from segtool.files.writers.base import NotKept
from segtool.options.config import Config
from segtool.pipeline.result import Result
from segtool.sinks.base import Context, FileResult, FileSink, Names
from segtool.sinks.csv_writer import CsvWriter, as_cells, as_text

TABLE_ENDING = ".objects.csv"
_ROWS_AT_ONCE = 10_000
POSITION = ("file", "series", "T", "Z", "C")  # the first columns of a batch's table


class TableSink(FileSink):
    """`NAME.objects.csv`."""

    table = "objects"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._file = self._destination.open(*self._endings)
        self._writer = CsvWriter(self._file, self._destination.scratch)

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        return [TABLE_ENDING] if config.measure else []

    def add(self, result: Result) -> None:
        for part in result.paged_table(self.table):
            # As Python's numbers, a column takes four times the memory.
            for start in range(0, max(len(part["page"]), 1), _ROWS_AT_ONCE):
                cells = (as_cells(each[start : start + _ROWS_AT_ONCE]) for each in part.values())
                self._writer.add(list(part), zip(*cells, strict=True))

    def close(self) -> list[NotKept]:
        self._writer.close()
        self._destination.finish(self._file)
        return []


class BatchTableSink:
    """`--table`. It reads each file's own table, so that it has the files that were skipped too."""

    def __init__(
        self,
        file: BinaryIO,
        scratch: str | None,
        ending: str = TABLE_ENDING,
        more: Callable[[str], dict[str, str]] = lambda path: {},
    ) -> None:
        """`more` gives the last columns of an input's rows, from its path."""
        self._writer, self._ending, self._more = CsvWriter(file, scratch, POSITION), ending, more

    def add(self, done: FileResult) -> None:
        if done.report["error"]:
            return
        planes = {str(page["page"]): page.get("plane", {}) for page in done.report["pages"]}
        axes = list(dict.fromkeys([*POSITION[1:], *(a for own in planes.values() for a in own)]))
        name, path = as_text(done.report["input"]["path"]), done.stem + self._ending
        more = self._more(done.report["input"]["path"])
        last = [text and as_text(text) for text in more.values()]
        try:
            rows = read_rows(path)
            header = next(rows)
            page = header.index("page")

            def placed(row: list[str]) -> list[Any]:
                row = (row + [""] * len(header))[: len(header)]
                return [
                    name,
                    *(planes.get(row[page], {}).get(axis, "") for axis in axes),
                    *row,
                    *last,
                ]

            self._writer.add(("file", *axes, *header, *more), map(placed, rows))
        except (FileNotFoundError, PermissionError, StopIteration, ValueError):
            raise SegtoolError(
                f"{path} is no longer a table of objects with a page column, so it is missing from "
                "the batch's table; rename it to keep it, and run again with --resume"
            ) from None

    def close(self) -> None:
        self._writer.close()
