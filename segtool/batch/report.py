"""The JSON report of one input file."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from segtool.batch.task import Job, Task
from segtool.errors import SegtoolError
from segtool.files.formats import SOFTWARE
from segtool.version import __version__

if TYPE_CHECKING:
    from segtool.files.reader import Page
    from segtool.pipeline import Result

FORMAT_VERSION = 1
Report = dict[str, Any]


def file_report(
    job: Job, task: Task, sha256: str | None, pages: list[Report], error: SegtoolError | None = None
) -> Report:
    return {
        "format_version": FORMAT_VERSION,
        "tool": SOFTWARE,
        "tool_version": __version__,
        "method": task.method,
        "options": task.options,
        "input": {"path": job.source, "sha256": sha256},
        "status": "error" if error else "ok",
        "error": error and {"code": error.code, "message": f"{job.source}: {error}"},
        "pages": pages,
    }


def page_report(page: Page, result: Result, output: str) -> Report:
    import numpy as np

    height, width = page.pixels.shape
    return {
        "page": page.number,
        **({"plane": page.plane} if page.plane else {}),
        "output": output,
        "width": width,
        "height": height,
        "dtype": page.pixels.dtype.name,
        "dpi": page.dpi and list(page.dpi),
        "threshold": result.threshold,
        "white_fraction": int(np.count_nonzero(result.mask)) / result.mask.size,
        "details": result.details,
        "warnings": result.warnings,
    }


def encode_json(content: Any, indent: int | None = None) -> bytes:
    """Strict JSON in UTF-8. A name's stray bytes become the escapes \\udc80 to \\udcff."""
    text = json.dumps(content, ensure_ascii=False, allow_nan=False, indent=indent)
    return text.encode("utf-8", "backslashreplace") + b"\n"


def describe_threshold(threshold: dict[str, float] | None) -> str:
    return (
        ", ".join(f"{name} {value:.10g}" for name, value in threshold.items()) if threshold else ""
    )
