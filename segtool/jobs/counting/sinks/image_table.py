"""`images.csv` and `regions.csv`: a row for each plane that is counted, or each region of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, BinaryIO

from segtool.batch.atomic import file_state
from segtool.core.lazy import np
from segtool.core.wording import first_few, pluralize
from segtool.errors import SegtoolError
from segtool.files.tables import read_columns
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.summaries import SUMMARIZED, summarize
from segtool.pipeline.result import Table
from segtool.sinks.base import FileResult, Report
from segtool.sinks.csv_writer import CsvWriter, as_text
from segtool.sinks.tables import POSITION, TABLE_ENDING

Row = dict[str, Any]
REASONS = ("debris", "lettering", "data_bar", "marks", "size", "border", "keep", "outside")
_STATISTICS = ("count", "set_aside", "cover", "density", "d10", "d50", "d90", "unit", "extent")


def image_columns(config: CountConfig) -> list[str]:
    reasons = [f"set_aside_{reason}" for reason in REASONS]
    last = _asked_for(config) + (["agreement"] if config.network else [])
    return [*POSITION, "page", *_STATISTICS, *reasons, "warnings", "error", *last]


def region_columns(config: CountConfig) -> list[str]:
    statistics = (name for name in _STATISTICS if name != "set_aside")
    return [*POSITION, "page", "region", *statistics, *_asked_for(config)]


def _asked_for(config: CountConfig) -> list[str]:
    wanted = {"positive_percent": config.positive, "spots": config.spots}
    return [name for name in wanted if wanted[name]]


def own_objects(done: FileResult, *more: str) -> dict[str, np.ndarray]:
    """Read a file's table, which the user may have edited, so that the batch's tables agree."""
    path = done.stem + TABLE_ENDING
    try:
        objects = _read_objects(path, file_state(path), more)
        if {"page", "area", "equivalent_diameter"} <= objects.keys():
            return objects
    except (OSError, ValueError):
        pass
    raise SegtoolError(
        f"{path} is no longer a table of objects, so its image has no count; rename it to keep "
        "it, and run again with --resume"
    )


@lru_cache(1)
def _read_objects(path: str, _state: tuple[int, ...], more: tuple[str, ...]) -> Table:
    """Several sinks ask for one table in turn."""
    return read_columns(path, (*SUMMARIZED, "region", *more), texts=["region"])


def _counted_together(
    pages: list[Report], objects: Table, is_volume: bool
) -> Iterator[tuple[list[Report], Row, Report, Table]]:
    """Yield the pages of each plane or volume, with its place, its summary and its objects."""
    groups: dict[Any, list[Report]] = {}
    for page in pages:
        key = frozenset((page.get("plane", {}) | {"Z": 0}).items())
        groups.setdefault(key if is_volume else page["page"], []).append(page)
    for group in groups.values():
        first = next(page for page in group if "summary" in page)
        is_own = np.isin(objects["page"], [page["page"] for page in group])
        place = {a: n for a, n in first.get("plane", {}).items() if not (is_volume and a == "Z")}
        own = objects if is_own.all() else {name: each[is_own] for name, each in objects.items()}
        yield group, place | {"page": first["page"]}, first["summary"], own


def image_rows(pages: list[Report], objects: Table, is_volume: bool) -> Iterator[Row]:
    for group, place, summary, own in _counted_together(pages, objects, is_volume):
        yield {
            **place,
            **{name: value for name, value in summary.items() if name != "regions"},
            **summarize(own, summary["extent"]),
            "set_aside": sum(summary["set_aside"].values()),
            **{f"set_aside_{reason}": summary["set_aside"].get(reason, 0) for reason in REASONS},
            "warnings": " ".join({w["code"]: 0 for page in group for w in page["warnings"]}),
        }


def region_rows(pages: list[Report], objects: Table, is_volume: bool) -> Iterator[Row]:
    for _, place, summary, own in _counted_together(pages, objects, is_volume):
        for name, extent in summary.get("regions", {}).items() if "region" in own else ():
            inside = {column: values[own["region"] == name] for column, values in own.items()}
            yield place | {"region": name, "unit": summary["unit"]} | summarize(inside, extent)


class ImageTableSink:
    """Its rows are made from each file's own table, so they follow the user's edits."""

    columns, rows = staticmethod(image_columns), staticmethod(image_rows)

    def __init__(self, file: BinaryIO, config: CountConfig, scratch: str | None) -> None:
        self._writer, self._config = CsvWriter(file, scratch, self.columns(config)), config
        # By channel and polarity, the number of images and the first of them.
        self._polarities: dict[Any, dict[str, tuple[int, str]]] = defaultdict(dict)
        self._unmatched: list[str] = []

    def add(self, done: FileResult) -> None:
        path, error = done.report["input"]["path"], done.report["error"]
        try:
            if not error:
                for row in self.rows(done.report["pages"], own_objects(done), self._config.volume):
                    self._add_row(path, row)
                self._note_polarities(path, done.report["pages"])
        except SegtoolError as problem:
            error = {"message": str(problem)}
            raise
        finally:
            if error:
                self._add_failure(path, error["message"])
        if self._config.metadata and not self._config.metadata.values(path):
            self._unmatched.append(path)

    def _add_row(self, path: str, row: Row) -> None:
        row = {"file": path} | row | self._config.columns_from_name(path)
        self._writer.add(list(row), [map(_cell, row.values())])

    def _add_failure(self, path: str, message: str) -> None:
        self._add_row(path, {"error": message})  # its count stays empty, which is not 0

    def _note_polarities(self, path: str, pages: list[Report]) -> None:
        for page in pages:
            if page.get("summary", {}).get("count") and (polarity := page.get("polarity")):
                known = self._polarities[page.get("plane", {}).get("C")]
                count, first = known.get(polarity, (0, path))
                known[polarity] = count + 1, first

    def close(self) -> list[str]:
        self._writer.close()
        warnings = [
            f"the objects were taken to be dark in {pluralize(each['dark'][0], 'image')}, such as "
            f"{each['dark'][1]}, and bright in {each['bright'][0]}, such as {each['bright'][1]}; "
            "if they are of one kind, run `segtool count` with --objects dark or --objects bright"
            for each in self._polarities.values()
            if len(each) > 1
        ]
        if self._unmatched:
            names = first_few(self._unmatched, 3)
            warnings.append(
                f"--metadata does not match the name of {names}, so those cells are empty"
            )
        return warnings


class RegionTableSink(ImageTableSink):
    columns, rows = staticmethod(region_columns), staticmethod(region_rows)

    def _add_failure(self, path: str, message: str) -> None:
        """`images.csv` has the failures, and gives the warnings."""

    def close(self) -> list[str]:
        self._writer.close()
        return []


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.8g}"
    return as_text(value) if isinstance(value, str) and value else value
