"""The JSON report of one input file."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from segtool.errors import SegtoolError
from segtool.files.frame import Frame
from segtool.files.signatures import SOFTWARE
from segtool.files.writers.base import NotKept
from segtool.options.config import Config, polarity_name
from segtool.pipeline.result import Result
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.sinks.base import Context, Report
from segtool.version import __version__

FORMAT_VERSION = 1
REPORT_ENDING = ".json"
_STEERING = re.compile("[\x7f-\x9f]")  # JSON allows these controls, and terminals obey them
_EMPTY = ("blank", "constant")
_EMPTY_PLANES = "nothing stands out in these planes"
_POLARITY_HINT = (
    "the objects were taken to be dark, and they cover most of the image; if that is the "
    "background, add --objects bright"
)


def file_report(
    config: Config,
    options: dict[str, Any],
    weights: str | None,
    source: dict[str, Any],
    pages: list[Report],
    outputs: list[dict[str, Any]],
    error: SegtoolError | None = None,
    channels: dict[str, str] | None = None,
) -> Report:
    return {
        "format_version": FORMAT_VERSION,
        "tool": SOFTWARE,
        "tool_version": __version__,
        **({"command": config.command} if config.command else {}),
        "method": config.method,
        "options": options,
        **({"weights": weights} if weights else {}),
        "input": source,
        "status": "error" if error else "ok",
        "error": error and {"code": error.code, "message": f"{source['path']}: {error}"},
        **({"channels": channels} if channels else {}),
        "pages": pages,
        "outputs": outputs,
    }


def channel_names(frames: Sequence[Frame]) -> dict[str, str]:
    """Return the name of each channel by the ending of its columns, if all series agree on it."""
    names = defaultdict(set)
    for frame in (each for own in frames for each in own.siblings or (own,) if each):
        names[(frame.plane or {}).get("C", 1)].add(frame.channel_name)
    agreed = {number: own.pop() for number, own in sorted(names.items()) if len(own) == 1}
    return {f"c{number}": name for number, name in agreed.items() if name}


class ReportSink:
    """Collects the `pages` of a report. It is closed last, with what the other sinks have lost."""

    def __init__(self, context: Context, endings: list[str]) -> None:
        self._config, self._frames = context.config, context.frames
        self._outputs = [context.destination.name(ending) for ending in endings]
        self.reports: list[Report] = [{}] * len(context.frames)
        self.hints = {frame.hint for frame in context.frames if frame.hint}  # for the console

    def add(self, result: Result) -> None:
        config, (height, width) = self._config, result.mask.shape
        pdf_page = self._frames[result.index].pdf_page
        is_copied = config.scans_only and pdf_page and not pdf_page.is_scan
        sizes = result.calibration._asdict() if result.calibration else {}
        report = self.reports[result.index] = {
            "page": result.index + 1,
            **({"plane": result.plane} if result.plane else {}),
            **({"channel": name} if (name := self._frames[result.index].channel_name) else {}),
            "output": self._outputs[result.index],
            "width": width,
            "height": height,
            "dtype": result.dtype,
            "dpi": result.dpi and list(result.dpi),
            **({"calibration": {k: v for k, v in sizes.items() if v is not None}} if sizes else {}),
            "threshold": result.threshold,
            **({"polarity": result.polarity} if result.polarity else {}),
            "white_fraction": LazyImage.of(result.mask).count_nonzero() / result.mask.size,
            "details": {"copied": True} if is_copied else result.details,
            "warnings": [] if is_copied else result.warnings,
        }
        if result.summary:
            report["summary"] = result.summary
        if config.timings:
            report["timings"] = {step: round(time, 6) for step, time in result.timings.items()}
        if result.labels is not None:
            cover = LazyImage.of(result.labels).count_nonzero() / max(result.valid_area, 1)
            if cover > 0.5 and not result.polarity:
                self.hints.add(_POLARITY_HINT)
            if config.measure:
                count = (
                    int(result.labels.max()) if result.new_objects is None else result.new_objects
                )
                polarity = polarity_name(result.objects_are_white == config.invert)
                report["measurements"] = {
                    "objects": polarity,
                    "count": count,
                    "area_fraction": min(cover, 1),
                }

    def close(self, losses: list[NotKept]) -> None:
        for index, message, code in losses:
            known = self.reports[index]["warnings"]
            if (warning := {"code": code, "message": message}) not in known:
                known.append(warning)
        if self._config.volume or self._config.whole_stack or self._frames[0].plane:
            self._gather_empty_planes()

    def _gather_empty_planes(self) -> None:
        """Empty planes are usual in a stack, so one warning lists them all."""
        first: Report | None = None
        for report in self.reports:
            for warning in [each for each in report["warnings"] if each["code"] in _EMPTY]:
                report["details"] = report["details"] | {"blank": True}
                if first:
                    report["warnings"].remove(warning)
                first = first or warning
                first.setdefault("pages", []).append(report["page"])
                if first["pages"][1:]:
                    first["message"] = _EMPTY_PLANES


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
