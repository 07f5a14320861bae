"""Collects warnings, details and debug plots for the report. No step reads them back."""

from __future__ import annotations

from typing import Any

from segtool.lazy import np
from segtool.methods import statistics

DebugPlot = tuple[str, str, dict[str, Any]]  # its kind, its title and what it shows


class Diagnostics:
    """`debug_plots` is None unless `--explain` will draw them."""

    def __init__(self, explain: bool = False) -> None:
        self.details: dict[str, Any] = {}
        self.warnings: list[dict[str, str]] = []
        self.debug_plots: list[DebugPlot] | None = [] if explain else None

    def warn(self, code: str, message: str) -> None:
        if all(warning["code"] != code for warning in self.warnings):
            self.warnings.append({"code": code, "message": message})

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
