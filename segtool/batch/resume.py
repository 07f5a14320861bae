"""What an earlier run left of a task, and whether that is the task done."""

import json
import os
from collections.abc import Iterator

from segtool.batch.atomic import Record, is_image_or_table, may_be_prefix
from segtool.batch.batch import Batch, Task
from segtool.batch.identity import file_identity
from segtool.batch.naming import STREAM, Input, without_extension
from segtool.files.digests import sha256_at
from segtool.files.signatures import has_signature
from segtool.settings.configure import recorded_defaults
from segtool.sinks.base import Report
from segtool.sinks.report import FORMAT_VERSION, REPORT_ENDING


def earlier_report(task: Task, batch: Batch) -> Report | None:
    """Return the report that an earlier run left for this task, if it is well formed."""
    path = batch.output(task, REPORT_ENDING)
    if batch.folder == STREAM or not has_signature(path):
        return None
    try:
        with open(path, "rb") as file:
            report: Report = json.load(file)
        is_sound = (
            report["format_version"] == FORMAT_VERSION
            and {"status", "method", "error"} <= report.keys()
            and isinstance(report["options"], dict)
            and isinstance(report["input"]["path"], str)
            and "sha256" in report["input"]
            and all(isinstance(page["output"], str) for page in report["pages"])
            and all(r["sha256"] and r["bytes"] >= 0 for r in records(report).values())
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return report if is_sound else None


def records(report: Report | None) -> dict[str, Record]:
    """Return by name the files that a report has digests of. Release 0.1 recorded none."""
    known = [*(report or {}).get("earlier_outputs", []), *(report or {}).get("outputs", [])]
    return {record["name"]: record for record in known}


def leftovers(report: Report | None, written: list[Record], folder: str) -> list[Record]:
    """Return the records of the files that earlier runs wrote and this one leaves in place."""
    names = {record["name"] for record in written}
    return [
        record
        for name, record in sorted(records(report).items())
        if name not in names and os.path.isfile(os.path.join(folder, name))
    ]


def has_same_settings(report: Report, batch: Batch) -> bool:
    """Compare the options. One that the report's release did not have counts as its default."""
    options = recorded_defaults(batch.config) | report["options"]
    return (report["method"], options) == (batch.config.method, batch.options)


def is_done(report: Report, task: Task, batch: Batch) -> bool:
    """Return whether a report has this run's settings, and all its outputs are still there.

    The input's bytes are left to the caller, since hashing them is the slow part.
    """
    if report["status"] != "ok" or not report["pages"] or not has_same_settings(report, batch):
        return False
    if (
        batch.config.table and "labels" not in report["options"]
    ):  # its table lacks the later columns
        return False
    pages, known = len(report["pages"]), records(report)
    named = [page["output"] for page in report["pages"]]
    folder = os.path.dirname(batch.output(task))
    listed = (os.path.join(folder, each["name"]) for each in report.get("outputs", ()))
    return named == list(map(os.path.basename, batch.masks(task, pages))) and all(
        _is_there(path, known.get(os.path.basename(path)))
        for path in {*batch.outputs(task, pages), *listed}
    )


def _is_there(path: str, record: Record | None) -> bool:
    """Return whether an output is complete. One that the user has edited counts as complete."""
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return False
    if not record or sha256_at(path) == record["sha256"]:
        return True
    return is_image_or_table(path) and not may_be_prefix(path, record)


def displaced(
    report: Report | None, task: Task, batch: Batch, sha256: str | None, masks: list[str]
) -> Iterator[str]:
    """Yield a notice if one of `masks` is about to replace the mask of a different input."""
    if not report or (before := report["input"]["path"]) == task.source:
        return
    old, new = (file_identity(batch.locate(path)) for path in (before, task.source))
    is_same = old == new if old is not None else report["input"]["sha256"] == sha256
    theirs = {page["output"] for page in report["pages"]} | set(records(report))
    taken = [path for path in masks if os.path.basename(path) in theirs and os.path.exists(path)]
    if taken and not is_same:
        yield (
            f"{task.source}: {batch.shown(taken[0])} was the mask of a different input, {before}, "
            "and has been replaced; give each its own -o to keep both"
        )


def edits_left_behind(item: Input, task: Task, batch: Batch) -> Iterator[str]:
    """Yield a warning if an input's outputs have a new name, and one of the old ones was edited.

    That happens when another input with the same stem comes or goes.
    """
    for stem in sorted({without_extension(item.relative), item.relative} - {task.stem}):
        report = earlier_report(task._replace(stem=stem), batch)
        if report and os.path.normpath(report["input"]["path"]) == os.path.normpath(task.source):
            folder = os.path.dirname(batch.output(task._replace(stem=stem)))
            for name, record in records(report).items():
                if sha256_at(path := os.path.join(folder, name)) not in (None, record["sha256"]):
                    yield (
                        f"{batch.shown(path)} has been edited, but the outputs of {task.source} "
                        f"are now named {task.stem}, so that edit is not used; move it over its "
                        "new namesake, and run again with --resume"
                    )
