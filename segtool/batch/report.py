"""The JSON report of one input file."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

from segtool.batch.task import Job, Task
from segtool.errors import SegtoolError
from segtool.files.signatures import SOFTWARE
from segtool.files.writers import Mask
from segtool.lazy import np
from segtool.version import __version__

if TYPE_CHECKING:
    from segtool.files.reader import Page
    from segtool.pipeline import Result

FORMAT_VERSION = 1
_STEERING = re.compile(
    "[\x7f-\x9f]"
)  # JSON allows these control characters, and terminals obey them
Report = dict[str, Any]


def file_report(
    job: Job,
    task: Task,
    sha256: str | None,
    pages: list[Report],
    outputs: list[dict[str, Any]],
    error: SegtoolError | None = None,
) -> Report:
    return {
        "format_version": FORMAT_VERSION,
        "tool": SOFTWARE,
        "tool_version": __version__,
        "method": task.method,
        "options": task.options,
        **({"weights": task.weights} if task.weights else {}),
        "input": {"path": job.source, "sha256": sha256},
        "status": "error" if error else "ok",
        "error": error and {"code": error.code, "message": f"{job.source}: {error}"},
        "pages": pages,
        "outputs": outputs,
    }


def page_report(page: Page, result: Result, mask: Mask, output: str) -> Report:
    height, width = mask.pixels.shape
    sizes = mask.calibration._asdict() if mask.calibration else {}
    return {
        "page": page.number,
        **({"plane": page.plane} if page.plane else {}),
        "output": output,
        "width": width,
        "height": height,
        "dtype": page.pixels.dtype.name,
        "dpi": mask.dpi and list(mask.dpi),
        **({"calibration": {k: v for k, v in sizes.items() if v is not None}} if sizes else {}),
        "threshold": result.threshold,
        **({"polarity": result.polarity} if result.polarity else {}),
        "white_fraction": int(np.count_nonzero(result.mask)) / result.mask.size,
        "details": result.details,
        "warnings": result.warnings,
    }


def object_count(report: Report) -> int | None:
    """Return the number of objects in a file, or None if they were not counted."""
    counts = [page["measurements"]["count"] for page in report["pages"] if "measurements" in page]
    return sum(counts) if counts else None


def encode_json(content: Any, indent: int | None = None) -> bytes:
    r"""Encode strict JSON in UTF-8. Stray bytes in a name become the escapes \udc80 to \udcff."""
    text = json.dumps(content, ensure_ascii=False, allow_nan=False, indent=indent)
    text = _STEERING.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return text.encode("utf-8", "backslashreplace") + b"\n"


def describe_threshold(threshold: dict[str, float] | None) -> str:
    return (
        ", ".join(f"{name} {value:.10g}" for name, value in threshold.items()) if threshold else ""
    )
