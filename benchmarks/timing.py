"""Races two pieces of work in turn, so that any load on the machine slows both alike."""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import segtool
from benchmarks import pictures

A4 = (3508, 2480)
Work = Callable[[], object]


class Race(NamedTuple):
    """Median seconds, and the ratio of ours to theirs in each round."""

    ours: float
    theirs: float
    ratios: list[float]

    @classmethod
    def of(cls, rounds: list[tuple[float, float]]) -> "Race":
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        return cls(ours, theirs, [a / b for a, b in rounds])

    @property
    def ratio(self) -> float:
        return statistics.median(self.ratios)

    def cells(self, goal: float | None = None) -> list[str]:
        """Return both times, the ratio with its quartiles, and whether the goal is met."""
        low, _, high = statistics.quantiles(self.ratios, method="inclusive")
        cells = [
            duration(self.ours),
            duration(self.theirs),
            f"{_ratio(self.ratio)} ({_ratio(low)}–{_ratio(high)})",
        ]
        return (
            cells
            if goal is None
            else [*cells, f"{_ratio(goal)}, {goal_status(self.ratio <= goal)}"]
        )


def _ratio(value: float) -> str:
    return f"{value:.2f}" if value >= 0.01 else f"1/{1 / value:,.0f}"


def goal_status(met: bool) -> str:
    return "met" if met else "**missed**"


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def clock(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(ours: Work, theirs: Work, seconds: float = 1.5) -> Race:
    """Warm up, and then run at least three rounds, and more while `seconds` last."""
    ours(), theirs()
    rounds: list[tuple[float, float]] = []
    while len(rounds) < 3 or (sum(map(sum, rounds)) < seconds and len(rounds) < 50):
        rounds.append((clock(ours), clock(theirs)))
    return Race.of(rounds)


def tiled(image: np.ndarray, shape: tuple[int, int] = A4) -> np.ndarray:
    repeats = [-(-size // part) for size, part in zip(shape, image.shape, strict=False)]
    return np.tile(image, (*repeats, *[1] * (image.ndim - 2)))[: shape[0], : shape[1]].copy()


def parse_arguments(description: str | None, flag: str, **settings: Any) -> argparse.Namespace:
    """Parse `--scan`, and one more flag."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--scan", help="a real scan to tile to A4; by default a sample image")
    parser.add_argument(flag, **settings)
    return parser.parse_args()


def a4_page(scan: str | None) -> np.ndarray:
    return tiled(next(segtool.read(scan)).pixels if scan else pictures.stained_print()[0])
