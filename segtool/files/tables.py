"""Reads one of segtool's tables, also after a spreadsheet has saved it in its own way."""

import codecs
import csv
import re
from collections.abc import Iterator

_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_TRUTH = {"TRUE": "true", "FALSE": "false", "WAHR": "true", "FALSCH": "false"}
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
