"""The tables of `--measure` and `--table`, with a row for each object."""

from __future__ import annotations

import codecs
import csv
import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

from segtool.batch.report import Report
from segtool.batch.summary import as_text
from segtool.errors import SegtoolError

if TYPE_CHECKING:
    from segtool.pipeline.measuring import Table

_POSITION = ("file", "series", "T", "Z", "C")  # the first columns of a batch's table
_IN_MEMORY = 1 << 20  # bytes of rows; the rest wait on disk


class TableWriter:
    """Streams rows whose columns are only known at the end, as when files differ in channels."""

    def __init__(self, spool: io.TextIOWrapper) -> None:
        self._spool, self._rows = spool, csv.writer(spool)
        self._headers: dict[tuple[str, ...], int] = {}

    def add(self, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        number = self._headers.setdefault(tuple(header), len(self._headers))
        self._rows.writerows((number, *row) for row in rows)

    def copy_to(self, file: BinaryIO, first_columns: Sequence[str]) -> None:
        columns = list(
            dict.fromkeys([*first_columns, *(n for each in self._headers for n in each)])
        )
        # A column that a row lacks is taken from the end of the row, where an empty cell is added.
        picks = [
            [header.index(name) + 1 if name in header else -1 for name in columns]
            for header in self._headers
        ]
        out = csv.writer(codecs.getwriter("utf-8")(file, "backslashreplace"))
        out.writerow(columns)
        self._spool.seek(0)
        for row in csv.reader(self._spool):
            row.append("")
            out.writerow([row[index] for index in picks[int(row[0])]])


@contextmanager
def table_writer(
    file: BinaryIO, folder: str | None, is_batch: bool = False
) -> Iterator[TableWriter]:
    """Yield a writer whose rows wait in `folder`, and reach `file` if the block ends well."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder) as raw:
        spool = io.TextIOWrapper(raw, "utf-8", "surrogateescape", newline="")
        yield (writer := TableWriter(spool))
        writer.copy_to(file, _POSITION if is_batch else ())


def add_objects(writer: TableWriter, pages: Sequence[int], table: Table) -> None:
    """Add measurements to a file's own table. `pages` has the page of each row."""

    def cells(column: Any) -> Iterable[Any]:
        values = column.tolist()
        if column.dtype.kind == "b":
            return ("true" if value else "false" for value in values)
        if column.dtype.kind == "U":
            texts = {unit: as_text(unit).replace('"', "").replace(",", " ") for unit in set(values)}
            return map(texts.get, values)
        # Integers, such as large sums, keep all their digits.
        return (f"{v:.0f}" if 1e10 <= v < 1e16 and v == int(v) else f"{v:.10g}" for v in values)

    writer.add(("page", *table), zip(pages, *map(cells, table.values()), strict=True))


def add_file(writer: TableWriter, report: Report, path: str) -> None:
    """Add a file's own table at `path` to the batch's, with its name and its planes' axes."""
    planes = {str(page["page"]): page.get("plane", {}) for page in report["pages"]}
    axes = list(dict.fromkeys([*_POSITION[1:], *(a for plane in planes.values() for a in plane)]))
    name = as_text(report["input"]["path"])
    try:
        with open(path, encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            rows = filter(None, csv.reader(file))
            header = next(rows)
            page = header.index("page")

            def placed(row: list[str]) -> list[Any]:
                row = (row + [""] * len(header))[: len(header)]
                return [name, *(planes.get(row[page], {}).get(axis, "") for axis in axes), *row]

            writer.add(("file", *axes, *header), map(placed, rows))
    except (FileNotFoundError, PermissionError, StopIteration, ValueError, csv.Error):
        raise SegtoolError(
            f"{path} is no longer a table of objects with a page column, so it is missing from "
            "--table; delete it and run again with --resume"
        ) from None
