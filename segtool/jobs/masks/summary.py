"""The CSV summary: one row for each page, and one for each file that failed."""

import codecs
import csv
from collections.abc import Iterator
from typing import Any, BinaryIO

from segtool.sinks.base import FileResult, Report
from segtool.sinks.csv_writer import as_text

_THRESHOLDS = ("gray", "neighborhood", "sum", "projection", "depth", "flattened")
COLUMNS = (
    "input", "page", "status", "method", "output", "width", "height", "white_fraction",
    *(f"threshold_{name}" for name in _THRESHOLDS), "warnings", "error",
)  # fmt: skip
_MEASURES = ("objects", "area_fraction")


class SummarySink:
    def __init__(self, file: BinaryIO, measure: bool) -> None:
        text = codecs.getwriter("utf-8")(file, "backslashreplace")
        self._table = csv.DictWriter(text, COLUMNS + _MEASURES * measure)
        self._table.writeheader()

    def add(self, done: FileResult) -> None:
        self._table.writerows(_rows(done.report))

    def close(self) -> None:
        pass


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
