"""The CSV summary: one row for each page, and one for each file that failed."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from segtool.batch.report import Report
from segtool.batch.staging import Staging, sweep_drafts

_THRESHOLDS = ("gray", "neighborhood", "sum", "projection", "depth", "flattened")
COLUMNS = (
    "input", "page", "status", "method", "output", "width", "height", "white_fraction",
    *(f"threshold_{name}" for name in _THRESHOLDS), "warnings", "error",
)  # fmt: skip
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*[=+\-@]|[\t\r]|([\d\s.,/:%eE+-]+|(?i:true|false))\Z")


@contextmanager
def summary_writer(path: str) -> Iterator[Callable[[Report], None]]:
    """Gives a function that adds a report's rows. The file appears when the block ends well."""
    with Staging(path) as staging:
        with (
            staging.create(path) as file,
            io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="") as text,
        ):
            table = csv.DictWriter(text, COLUMNS)
            table.writeheader()
            yield lambda report: table.writerows(_rows(report))
        staging.commit()
    sweep_drafts(os.path.dirname(path), [os.path.basename(path)])


def _as_text(name: str) -> str:
    return "'" + name if _NOT_TEXT.match(name) else name


def _rows(report: Report) -> Iterator[dict[str, Any]]:
    common = {
        "input": _as_text(report["input"]["path"]),
        "status": report["status"],
        "method": report["method"],
    }
    if report["error"]:
        yield common | {"error": _as_text(report["error"]["message"])}
    for page in report["pages"]:
        yield (
            common
            | {name: page[name] for name in ("page", "width", "height", "white_fraction")}
            | {f"threshold_{name}": value for name, value in (page["threshold"] or {}).items()}
            | {
                "output": _as_text(page["output"]),
                "warnings": " ".join(w["code"] for w in page["warnings"]),
            }
        )
