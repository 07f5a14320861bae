"""Finds the pages of a finished batch that most need a look, for `segtool review`."""

import json
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from segtool.batch.combining import combine_inputs
from segtool.batch.naming import Input
from segtool.core.file_pattern import FilePattern
from segtool.errors import SegtoolError, UsageError
from segtool.files.digests import sha256_of
from segtool.files.frame import ReadOptions
from segtool.files.reader import open_input
from segtool.files.signatures import has_signature
from segtool.files.streams import Members, Readable
from segtool.files.writers.tiff.stack_axes import imagej_order
from segtool.sinks.base import Report
from segtool.sinks.panels import (
    Comparison,
    Panel,
    as_png,
    close_up,
    for_display,
    reduced,
    surroundings,
    with_boxes,
)
from segtool.sinks.report import REPORT_ENDING
from segtool.tools.excerpts import Excerpts

_FAILED, _LEFT_OUT, _LOST_CONTENT, _WARNED, _QUIET = range(5)
# These warnings are worse than a page that is just blank.
_LOSSES = {"uncertain", "outlier", "not-kept", "fallback", "unfamiliar", "hidden-text", "not-read"}
_LONGEST_SIDE = 1600  # so that fifty pages make a sheet that a browser opens
# Each measure, with the least spread that is assumed of it, so that twins are not unusual.
_MEASURES = {
    "fraction of white": 0.15,
    "threshold": 0.03,
    "stroke or object width": 0.1,
    "number of objects": 0.1,
    "size": 0.1,
}
_RARE_CHOICE = 0.2  # of the pages


class Entry(NamedTuple):
    """A page, or a file that failed. It is small, since a batch may have a million."""

    report: str
    page: int
    rank: int
    choice: str
    measures: tuple[float, ...]


class Review(NamedTuple):
    shown: list[Comparison]
    read: list[str]  # every file that the sheet must not replace
    pages: int
    failed: int
    warned: int


def review_folder(folder: str, limit: int, limits: ReadOptions) -> Review:
    entries = [entry for path in _reports(folder) for entry in _entries(path)]
    if not entries:
        raise UsageError(f"{folder}: no reports of segtool are there; give the -o of a batch")
    outlier_scores, reasons = _outlier_scores(entries)
    order = sorted(range(len(entries)), key=lambda i: (entries[i].rank, -outlier_scores[i]))
    by_report: dict[str, dict[int, tuple[int, str]]] = defaultdict(dict)
    for i in order[:limit]:
        by_report[entries[i].report][i] = entries[i].page, reasons[i]
    comparisons: dict[int, Comparison] = {}
    for path, pages in by_report.items():
        comparisons.update(
            zip(pages, _comparisons(path, list(pages.values()), limits), strict=True)
        )
    shown = [comparisons[i] for i in order[:limit]]
    shown = [each for page in shown for each in (page.detail, page) if each]
    ranks = Counter(entry.rank for entry in entries)
    read = [path for report in dict.fromkeys(e.report for e in entries) for path in _files(report)]
    return Review(
        shown, read, len(entries), ranks[_FAILED], len(entries) - ranks[_FAILED] - ranks[_QUIET]
    )


def _reports(folder: str) -> Iterator[str]:
    if not os.path.exists(folder):
        raise UsageError(f"{folder}: no such folder; give the -o of a batch")
    walk = sorted(os.walk(folder)) if os.path.isdir(folder) else [("", [], [folder])]
    paths = (os.path.join(home, name) for home, _, names in walk for name in sorted(names))
    return (path for path in paths if path.endswith(REPORT_ENDING) and has_signature(path))


def _load(path: str) -> Report:
    """Read a report. One that is damaged is turned into the report of a failure."""
    try:
        with open(path, "rb") as file:
            report: Report = json.load(file)
        for page in report["pages"]:
            _measures(page), page["output"] + "", [each["code"] for each in page["warnings"]]
        if report["input"]["path"] + "" and (report["pages"] or report["error"]["message"]):
            return report
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        pass
    message = f"{path}: the report is damaged; run the batch again with --resume"
    return {"input": {"path": path}, "error": {"message": message}, "pages": []}


def _entries(path: str) -> Iterator[Entry]:
    pages = _load(path)["pages"]
    if not pages:
        yield Entry(path, 0, _FAILED, "", (math.nan,) * len(_MEASURES))
    for index, page in enumerate(pages):
        codes = {warning["code"] for warning in page["warnings"]}
        rank = _LOST_CONTENT if codes & _LOSSES else _WARNED if codes else _QUIET
        rank = _LEFT_OUT if "left-out" in codes else rank
        yield Entry(path, index, rank, _choice(page), _measures(page))


def _measures(page: Report) -> tuple[float, ...]:
    """Return a page's statistics, on scales where equal steps are about equally surprising."""
    white, details = min(max(page["white_fraction"], 1e-4), 1 - 1e-4), page["details"]
    sizes = (
        next(iter((page["threshold"] or {}).values()), math.nan),
        details.get("stroke_width", details.get("object_width", math.nan)),
        page.get("measurements", {}).get("count", math.nan),
        page["width"] * page["height"],
    )
    return math.log(white / (1 - white)), *map(math.asinh, sizes)


def _outlier_scores(entries: list[Entry]) -> tuple[np.ndarray, list[str]]:
    """Score how far each page lies from the batch's median, and name the main reason."""
    values = np.array([entry.measures for entry in entries])
    scores = np.zeros((len(entries), len(_MEASURES) + 1))
    for column, least in enumerate(_MEASURES.values()):
        if (known := ~np.isnan(values[:, column])).any():
            distance = np.abs(values[known, column] - np.median(values[known, column]))
            scores[known, column] = distance / max(1.48 * np.median(distance), least)
    scores[:, len(_MEASURES) - 1] = np.minimum(scores[:, len(_MEASURES) - 1], 3)  # size is no fault
    uses = Counter(entry.choice for entry in entries)
    fractions = np.array([uses[entry.choice] / len(entries) for entry in entries])
    scores[:, -1] = np.where(fractions < _RARE_CHOICE, 3 - np.log(fractions), 0)
    names = [*_MEASURES, "choice of method or polarity"]
    reasons = [f"unusual {names[row.argmax()]}" if row.max() >= 3 else "" for row in scores]
    return np.linalg.norm(scores, axis=1), reasons


def _find_input(report_path: str, path: str) -> str:
    """Find a report's input. The batch ran in this folder, or in one above the report."""
    home = os.path.abspath(report_path)
    homes = [""]
    while home != (home := os.path.dirname(home)):
        homes.append(home)
    return str(next(filter(os.path.exists, (os.path.join(each, path) for each in homes)), path))


def _members(report_path: str, report: Report) -> Members | None:
    """Return the files of an input that `--combine` joined."""
    if not (names := report["input"].get("files")):
        return None
    inputs = [Input(_find_input(report_path, name), 0) for name in names]
    return combine_inputs(inputs, FilePattern(report["options"]["combine"]))[0].members


def _digest(readable: Readable, reading: ReadOptions) -> str | None:
    with suppress(SegtoolError, OSError), open_input(readable, reading) as file:
        return sha256_of(file)
    return None


def _files(report_path: str) -> Iterator[str]:
    report = _load(report_path)
    given = report["input"]
    yield from (_find_input(report_path, path) for path in given.get("files", [given["path"]]))
    yield from {
        os.path.join(os.path.dirname(report_path), page["output"]) for page in report["pages"]
    }


def _comparisons(path: str, wanted: list[tuple[int, str]], limits: ReadOptions) -> list[Comparison]:
    """Show pages of one report. `wanted` has each one's index, and the reason it is shown."""
    report = _load(path)
    name, pages, options = report["input"]["path"], report["pages"], report.get("options", {})
    if not pages:
        return [Comparison(name, failure=report["error"]["message"])]
    source, shown = _find_input(path, name), []
    reading = replace(
        limits,
        channel=options.get("channel", "luma"),
        dpi=options.get("dpi"),
        level=options.get("level", 0),
        axes=options.get("axes"),
        project=options.get("project"),
    )
    readable = _members(path, report) or source
    has_changed = _digest(readable, reading) != report["input"].get("sha256")
    order = list(range(len(pages)))
    # Release 0.2 left planes in their own order if they had an axis that ImageJ lacks.
    is_sorted = "level" in options or set(pages[0].get("plane", ())) <= set("TZC")
    if options.get("format") == "imagej" and is_sorted:
        order = imagej_order([page.get("plane") for page in pages])
    with ExitStack() as stack:
        original = stack.enter_context(Excerpts(source, reading, readable))
        masks = cache(lambda mask: stack.enter_context(Excerpts(mask, limits)))
        for index, reason in wanted:
            page = pages[index]
            warnings = [f"{each.get('message')} [{each['code']}]" for each in page["warnings"]]
            title = name + (f", page {index + 1}" if len(pages) > 1 else "")
            panel = Panel(page["output"], "", _facts(report, page))
            remarks = warnings + ([reason] if reason else [])
            comparison = Comparison(
                title, (page["width"], page["height"]), panels=[panel], remarks=remarks
            )
            shown.append(comparison)
            boxes = [box for each in page["warnings"] for box in each.get("boxes", ())]
            size, near = comparison.size, None
            try:
                pixels = original.whole(index, _LONGEST_SIDE)
                comparison.original = _as_picture(pixels, boxes, size)
                near = original.part(index, surroundings(boxes[0]), size) if boxes else None
                remarks += ["the input has changed since this mask was made"] if has_changed else []
            except SegtoolError as error:
                remarks.append(f"{source}: {error}")
            mask = os.path.join(os.path.dirname(path), page["output"])
            position = sum(
                pages[i]["output"] == page["output"] for i in order[: order.index(index)]
            )
            try:
                panel.mask = _as_picture(masks(mask).whole(position, _LONGEST_SIDE), [], size)
                if near is not None:
                    white = masks(mask).part(position, surroundings(boxes[0]), size)
                    comparison.detail = close_up(near, white, boxes[0], page["output"])
            except SegtoolError as error:
                panel.failure = f"{mask}: {error}"
    return shown


def _as_picture(pixels: np.ndarray, boxes: list[dict[str, int]], size: tuple[int, int]) -> bytes:
    return as_png(with_boxes(reduced(for_display(pixels), _LONGEST_SIDE), boxes, size))


def _facts(report: Report, page: Report) -> str:
    count = page.get("measurements", {}).get("count")
    objects = None if count is None else f"{count} object{'s' if count != 1 else ''}"
    facts = report.get("method"), _choice(page), f"{page['white_fraction']:.1%} white", objects
    return "; ".join(filter(None, facts))


def _choice(page: Report) -> str:
    return " ".join(
        str(page["details"][key]) for key in ("chose", "objects") if key in page["details"]
    )
