"""Writes tables as CSV, so that a spreadsheet takes no name for a formula."""

import codecs
import csv
import io
import re
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

_IN_MEMORY = 1 << 20  # bytes of rows; the rest wait on disk
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*[=+\-@]|[\t\r]|([\d\s.,/:%eE+-]+|(?i:true|false))\Z")
# Where the separator is ; or a tab, a cell can start in the middle of a name.
_INNER_FORMULA = re.compile(r"""([;\t\r\n])(?=[\s"]*[=+\-@])""")


def as_text(name: str) -> str:
    """Quote a name that a spreadsheet would take for a formula, a number or a date."""
    name = _INNER_FORMULA.sub(r"\1'", name)
    return "'" + name if _NOT_TEXT.match(name) else name


def as_cells(column: Any) -> Iterable[Any]:
    """Return the text of each value in an array."""
    values = column.tolist()
    if column.dtype.kind == "b":
        return ("true" if value else "false" for value in values)
    if column.dtype.kind == "U":
        texts = {text: as_text(text).replace('"', "").replace(",", " ") for text in set(values)}
        return map(texts.get, values)
    # Integers, such as large sums, keep all their digits.
    return (f"{v:.0f}" if 1e10 <= v < 1e16 and v == int(v) else f"{v:.10g}" for v in values)


class CsvWriter:
    """Streams rows whose columns are only known at the end, as when files differ in channels."""

    def __init__(self, file: BinaryIO, scratch: str | None, first: Sequence[str] = ()) -> None:
        raw = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=scratch)  # noqa: SIM115
        self._spool = io.TextIOWrapper(raw, "utf-8", "surrogateescape", newline="")
        weakref.finalize(self, self._spool.close)
        self._file, self._first_columns, self._rows = file, first, csv.writer(self._spool)
        self._headers: dict[tuple[str, ...], int] = {}

    def add(self, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        number = self._headers.setdefault(tuple(header), len(self._headers))
        self._rows.writerows((number, *row) for row in rows)

    def close(self) -> None:
        columns = list(
            dict.fromkeys([*self._first_columns, *(n for each in self._headers for n in each)])
        )
        # A column that a row lacks is taken from the end of the row, where an empty cell is added.
        picks = [
            [header.index(name) + 1 if name in header else -1 for name in columns]
            for header in self._headers
        ]
        out = csv.writer(codecs.getwriter("utf-8")(self._file, "backslashreplace"))
        out.writerow(columns)
        self._spool.seek(0)
        for row in csv.reader(self._spool):
            row.append("")
            out.writerow([row[index] for index in picks[int(row[0])]])
        self._spool.close()
