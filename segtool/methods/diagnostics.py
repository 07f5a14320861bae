"""Collects warnings, details and debug plots for the report. No step reads them back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from segtool.core.lazy import np
from segtool.core.source import Box
from segtool.methods import statistics

DebugPlot = tuple[str, str, dict[str, Any]]  # its kind, its title and what it shows


def warning_of(code: str, message: str, boxes: Sequence[Box] = ()) -> dict[str, Any]:
    """Return a report's warning. Its `box` is the first of its `boxes`."""
    if not boxes:
        return {"code": code, "message": message}
    places = [box.as_report() for box in boxes]
    where = "at x={left}, y={top} ({width}×{height} pixels)".format(**places[0])
    more = (
        f" and in {len(boxes) - 1} more place{'s' if len(boxes) > 2 else ''}"
        if len(boxes) > 1
        else ""
    )
    return {"code": code, "message": f"{where}{more}, {message}", "box": places[0], "boxes": places}


def without_place(warning: dict[str, Any]) -> str:
    """Return the message that `warning_of` was given."""
    boxes = list(map(Box.from_report, warning.get("boxes", ())))
    return str(warning["message"].removeprefix(warning_of("", "", boxes)["message"]))


class Diagnostics:
    """`debug_plots` is None unless `--explain` will draw them. `warnings` are the reader's."""

    def __init__(self, explain: bool = False, warnings: Sequence[tuple[str, str]] = ()) -> None:
        self.details: dict[str, Any] = {}
        self.warnings: list[dict[str, Any]] = []
        self.origin = 0, 0  # where the pixels that a method sees start on the page
        self.debug_plots: list[DebugPlot] | None = [] if explain else None
        for code, message in warnings:
            self.warn(code, message)

    def warn(self, code: str, message: str, boxes: Sequence[Box] = ()) -> None:
        """Add a warning, unless there is one of this code. `boxes` are the places that it means."""
        if all(warning["code"] != code for warning in self.warnings):
            self.warnings.append(warning_of(code, message, [b.moved(*self.origin) for b in boxes]))

    def retract(self, code: str) -> None:
        self.warnings[:] = [warning for warning in self.warnings if warning["code"] != code]

    def show(self, kind: str, title: str, **content: Any) -> None:
        """Keep a "histogram", "joint" histogram or "image" for `--explain`.

        Content that is made only to be shown is passed as a function, so other runs skip it.
        """
        if self.debug_plots is not None:
            content = {k: v() if callable(v) else v for k, v in content.items()}
            copies = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in content.items()}
            self.debug_plots.append((kind, title, copies))

    def show_histogram(
        self,
        title: str,
        levels: statistics.levels.Levels,
        bins: statistics.levels.Histogram,
        cuts: list[float],
        scores: np.ndarray | None = None,
        terms: float = 1,
    ) -> None:
        start, step = levels.offset * terms + bins.first * levels.step, bins.width * levels.step
        self.show(
            "histogram", title, counts=bins.counts, start=start, step=step, cuts=cuts, scores=scores
        )
