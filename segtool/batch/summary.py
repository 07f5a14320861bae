"""The CSV summary: one row for each page, and one for each file that failed."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from segtool.batch.atomic import AtomicWriter
from segtool.batch.report import Report

_THRESHOLDS = ("gray", "neighborhood", "sum", "projection", "depth", "flattened")
COLUMNS = (
    "input", "page", "status", "method", "output", "width", "height", "white_fraction",
    *(f"threshold_{name}" for name in _THRESHOLDS), "warnings", "error",
)  # fmt: skip
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*[=+\-@]|[\t\r]|([\d\s.,/:%eE+-]+|(?i:true|false))\Z")
_MEASURES = ("objects", "area_fraction")
# Where the separator is ; or a tab, a cell can start in the middle of a name.
_INNER_FORMULA = re.compile(r"""([;\t\r\n])(?=[\s"]*[=+\-@])""")


@contextmanager
def summary_writer(writer: AtomicWriter, measure: bool) -> Iterator[Callable[[Report], None]]:
    """Yield a function that adds a report's rows. The file appears if the block ends well."""
    with writer.single_file() as file:
        text = codecs.getwriter("utf-8")(file, "backslashreplace")
        table = csv.DictWriter(text, COLUMNS + _MEASURES * measure)
        table.writeheader()
        yield lambda report: table.writerows(_rows(report))


def as_text(name: str) -> str:
    """Quote a name that a spreadsheet would take for a formula, a number or a date."""
    name = _INNER_FORMULA.sub(r"\1'", name)
    return "'" + name if _NOT_TEXT.match(name) else name


def _rows(report: Report) -> Iterator[dict[str, Any]]:
    common = {
        "input": as_text(report["input"]["path"]),
        "status": report["status"],
        "method": report["method"],
    }
    if report["error"]:
        yield common | {"error": as_text(report["error"]["message"])}
    for page in report["pages"]:
        found = page.get("measurements")
        yield (
            common
            | (
                {"objects": found["count"], "area_fraction": found["area_fraction"]}
                if found
                else {}
            )
            | {name: page[name] for name in ("page", "width", "height", "white_fraction")}
            | {f"threshold_{name}": value for name, value in (page["threshold"] or {}).items()}
            | {
                "output": as_text(page["output"]),
                "warnings": " ".join(w["code"] for w in page["warnings"]),
            }
        )
