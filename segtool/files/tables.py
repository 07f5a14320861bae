"""Reads one of segtool's tables, also after a spreadsheet has saved it in its own way."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice

from segtool.core.lazy import np

_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_TRUTH = {"TRUE": "true", "FALSE": "false", "WAHR": "true", "FALSCH": "false"}
_GUARD = re.compile(
    r"(\A|(?<=[;\t\r\n]))'(?=[\s\"]*[=+\-@])"
    r"|\A'(?=[\t\r]|([\d\s.,/:%eE+-]+|(?i:true|false))\Z)"
)
_COUNTS = ("series", "T", "Z", "C", "page", "object", "spot", "spots", "count")
_ROWS_AT_ONCE = 10_000
_STRAY_BYTES = re.compile("[\udc80-\udcff]")


def read_rows(path: str) -> Iterator[list[str]]:
    """Yield the rows that are not empty, as segtool would write their cells.

    Raises a ValueError if the file is no table.
    """
    with open(path, "rb") as raw:
        is_wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding = "utf-16" if is_wide else "utf-8-sig"
    with open(path, encoding=encoding, errors="surrogateescape", newline="") as file:
        first = file.readline(1 << 16)
        separator = first[4] if re.match(r"sep=.\s*\Z", first) else max(",;\t", key=first.count)
        if not first.startswith("sep="):
            file.seek(0)
        try:
            for row in csv.reader(file, delimiter=separator):
                if any(row):
                    is_ours = separator == "," and "TRUE" not in row and "FALSE" not in row
                    yield row if is_ours and all(map(str.isascii, row)) else list(map(_cell, row))
        except csv.Error as error:
            raise ValueError(error) from None


def _cell(text: str) -> str:
    if _STRAY_BYTES.search(text):  # Excel's plain CSV is in the Windows code page, as in "µm"
        return text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else _TRUTH.get(text, text)


def read_columns(
    path: str, wanted: Collection[str] | None = None, texts: Collection[str] = ()
) -> dict[str, np.ndarray]:
    """Return the columns as arrays of integers, floats or booleans. An empty cell is NaN.

    The `texts` stay text, without the apostrophe that guards them in a spreadsheet.
    """
    rows = read_rows(path)
    header = next(rows, [])
    places = {name: n for n, name in enumerate(header) if wanted is None or name in wanted}
    parts: dict[str, list[np.ndarray]] = {name: [] for name in places}
    # A slide has millions of rows, and a cell takes ten times the memory as text.
    while (chunk := list(islice(rows, _ROWS_AT_ONCE))) or not all(parts.values()):
        for name, place in places.items():
            cells = [row[place] if place < len(row) else "" for row in chunk]
            is_text = name in texts
            parts[name].append(
                np.array([_GUARD.sub("", cell) for cell in cells], str)
                if is_text
                else _array(name, cells)
            )
    return {name: np.concatenate(own) for name, own in parts.items()}


def _array(name: str, cells: list[str]) -> np.ndarray:
    if name in ("touches_border", "positive") and set(cells) <= {"true", "false"}:
        return np.array(cells, str) == "true"
    values = np.array([cell or "nan" for cell in cells], np.float64)
    is_whole = name in _COUNTS or name.startswith("set_aside")
    return values.astype(np.int64) if is_whole and np.isfinite(values).all() else values
