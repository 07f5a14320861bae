"""Decides whether an earlier run has already done a job."""

import json
import os

from segtool.batch.naming import FIGURE_ENDING, REPORT_ENDING, page_ending
from segtool.batch.report import FORMAT_VERSION, Report
from segtool.batch.task import Job, Task
from segtool.files.formats import written_by_segtool


def finished_report(job: Job, task: Task, sha256: str) -> Report | None:
    """The job's report, if it shows these input bytes and settings and its outputs are there."""
    path = task.output(job, REPORT_ENDING)
    if not written_by_segtool(path):
        return None
    try:
        with open(path, "rb") as file:
            report: Report = json.load(file)
        made = (
            report["format_version"],
            report["status"],
            report["input"]["sha256"],
            report["method"],
        )
        if made != (FORMAT_VERSION, "ok", sha256, task.method) or report["options"] != task.options:
            return None
        pages = report["pages"]
        outputs = {os.path.join(os.path.dirname(path), page["output"]) for page in pages}
        if task.explain:
            outputs |= {
                task.output(job, page_ending(page["page"], len(pages)) + FIGURE_ENDING)
                for page in pages
            }
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return (
        report
        if outputs and all(os.path.isfile(o) and os.path.getsize(o) for o in outputs)
        else None
    )
