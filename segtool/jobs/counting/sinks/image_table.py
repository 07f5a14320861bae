"""`images.csv`: a row for each image, or for each plane that is counted on its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, BinaryIO

from segtool.core.lazy import np
from segtool.errors import SegtoolError
from segtool.files.tables import read_columns
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.summaries import SUMMARIZED, summarize
from segtool.sinks.base import FileResult, Report
from segtool.sinks.csv_writer import CsvWriter, as_text
from segtool.sinks.tables import POSITION, TABLE_ENDING

REASONS = ("debris", "lettering", "data_bar", "marks", "size", "border", "keep", "outside")
_STATISTICS = ("count", "set_aside", "cover", "density", "d10", "d50", "d90", "unit", "extent")


def image_columns(config: CountConfig) -> list[str]:
    own = (["positive_percent"] if config.positive else []) + (["spots"] if config.spots else [])
    reasons = [f"set_aside_{reason}" for reason in REASONS]
    return [*POSITION, "page", *_STATISTICS, *reasons, "warnings", "error", *own]


def own_objects(done: FileResult) -> dict[str, np.ndarray]:
    """Read a file's table, which the user may have edited, so that the batch's tables agree."""
    path = done.stem + TABLE_ENDING
    try:
        objects = read_columns(path, SUMMARIZED)
        if {"page", "area", "equivalent_diameter"} <= objects.keys():
            return objects
    except (OSError, ValueError):
        pass
    raise SegtoolError(
        f"{path} is no longer a table of objects, so its image has no figures; rename it to keep "
        "it, and run again with --resume"
    )


def image_rows(
    pages: list[Report], objects: dict[str, np.ndarray], is_volume: bool
) -> Iterator[dict[str, Any]]:
    """Yield a row for each page that has a summary. In a volume, that is the first of its pages."""
    groups: dict[Any, list[Report]] = {}
    for page in pages:
        place = frozenset((page.get("plane", {}) | {"Z": 0}).items())
        groups.setdefault(place if is_volume else page["page"], []).append(page)
    for group in groups.values():
        first = next(page for page in group if "summary" in page)
        is_own = np.isin(objects["page"], [page["page"] for page in group])
        summary, place = first["summary"], first.get("plane", {})
        yield {
            **{axis: n for axis, n in place.items() if not (is_volume and axis == "Z")},
            "page": first["page"],
            **summary,
            **summarize({n: column[is_own] for n, column in objects.items()}, summary["extent"]),
            "set_aside": sum(summary["set_aside"].values()),
            **{f"set_aside_{reason}": summary["set_aside"].get(reason, 0) for reason in REASONS},
            "warnings": " ".join({w["code"]: 0 for page in group for w in page["warnings"]}),
        }


class ImageTableSink:
    def __init__(self, file: BinaryIO, config: CountConfig, scratch: str | None) -> None:
        self._writer, self._is_volume = (
            CsvWriter(file, scratch, image_columns(config)),
            config.volume,
        )

    def add(self, done: FileResult) -> None:
        name, error = as_text(done.report["input"]["path"]), done.report["error"]
        try:
            if not error:
                for row in image_rows(done.report["pages"], own_objects(done), self._is_volume):
                    self._writer.add(("file", *row), [(name, *map(_cell, row.values()))])
        except SegtoolError as problem:
            error = {"message": str(problem)}
            raise
        finally:
            if error:  # its count stays empty, which is not 0
                self._writer.add(("file", "error"), [(name, as_text(error["message"]))])

    def close(self) -> None:
        self._writer.close()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.8g}"
    return as_text(value) if isinstance(value, str) and value else value
