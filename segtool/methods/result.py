"""What a method gives back, and what it notes on its way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from segtool.lazy import np
from segtool.methods import statistics


class NoSplit(Exception):
    """The method's criterion has no answer for this page. The argument says why."""


class MethodResult(NamedTuple):
    """A mask (True is white), with what the report says of it."""

    mask: np.ndarray
    threshold: dict[str, float] | None = None
    details: Mapping[str, Any] = {}


class Diagnostics:
    """What a run gathers. `debug_plots` is None unless someone will draw them."""

    def __init__(self, explain: bool = False) -> None:
        self.details: dict[str, Any] = {}
        self.warnings: list[dict[str, str]] = []
        self.debug_plots: list[tuple[str, str, dict[str, Any]]] | None = [] if explain else None

    def warn(self, code: str, message: str) -> None:
        if all(warning["code"] != code for warning in self.warnings):
            self.warnings.append({"code": code, "message": message})

    def show(self, kind: str, title: str, **content: Any) -> None:
        """Keep a "histogram", "joint" histogram or "image" for `--explain`.

        What is made only to be shown comes as a function, so that other runs do not pay for it.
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
