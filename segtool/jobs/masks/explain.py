"""The figure of `--explain`: the page, what the method saw on its way, and the mask."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from segtool.files.writers.png import encode_rgb_png
from segtool.pipeline.result import Result
from segtool.sinks.panels import EXTRA, MISSED, for_display, reduced

_DRAWING = threading.Lock()  # Matplotlib shares its fonts between threads
_COLUMNS = 3
_LONGEST_SIDE = 1200
_MOST_BARS = 512
_ORANGE, _BLUE = (tuple(value / 255 for value in color) for color in (EXTRA, MISSED))


def explanation(
    method: str,
    pixels: np.ndarray,
    result: Result,
    debug_plots: list[tuple[str, str, dict[str, Any]]],
) -> bytes:
    """Return the figure as a PNG."""
    steps = [
        ("image", "page", {"image": pixels}),
        *debug_plots,
        ("image", "mask", {"image": result.mask}),
    ]
    columns = 2 if len(steps) in (2, 4) else _COLUMNS
    rows = -(-len(steps) // columns)
    with _DRAWING:
        figure = Figure((5.2 * columns, 4 * rows + 0.6), dpi=100, layout="constrained")
        figure.suptitle(_heading(method, result), wrap=True)
        for place, (kind, title, content) in enumerate(steps, 1):
            axes = figure.add_subplot(rows, columns, place, title=title)
            _DRAWERS[kind](axes, **content)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return encode_rgb_png(np.asarray(canvas.buffer_rgba())[..., :3])


def _heading(method: str, result: Result) -> str:
    facts = {**(result.threshold or {}), **result.details}
    parts = [
        f"{name.replace('_', ' ')}: {f'{v:.6g}' if isinstance(v, float) else v}"
        for name, v in facts.items()
    ]
    return "\n".join(
        [f"{method}   {';  '.join(parts)}", *(warning["message"] for warning in result.warnings)]
    )


def _draw_image(axes: Any, image: np.ndarray) -> None:
    axes.imshow(reduced(for_display(image), _LONGEST_SIDE), cmap="gray", vmin=0, vmax=255)
    axes.set(xticks=[], yticks=[])


def _draw_histogram(
    axes: Any,
    counts: np.ndarray,
    start: float,
    step: float,
    cuts: list[float],
    scores: np.ndarray | None,
) -> None:
    firsts = np.arange(0, counts.size, -(-counts.size // _MOST_BARS))
    axes.stairs(
        np.add.reduceat(counts, firsts),
        start + step * (np.append(firsts, counts.size) - 0.5),
        fill=True,
        color="0.7",
    )
    axes.set(ylabel="pixels", yscale="symlog")
    lines = [
        axes.axvline(cut, color=_ORANGE, linewidth=2, label=f"threshold {cut:.6g}") for cut in cuts
    ]
    if scores is not None:
        scored, right = np.flatnonzero(np.isfinite(scores)), axes.twinx()
        lines += right.plot(start + step * scored, scores[scored], color=_BLUE, label="criterion")
        axes = right
    if lines:
        axes.legend(handles=lines, loc="lower center")


def _draw_joint(
    axes: Any,
    counts: np.ndarray,
    start: float,
    step: float,
    pair: tuple[int, int] | None = None,
    line: int | None = None,
) -> None:
    low, high = start - step / 2, start + 255.5 * step
    axes.imshow(np.log1p(counts.T), cmap="Greys", origin="lower", extent=(low, high, low, high))
    if pair:
        t, s = (start + step * (level + 0.5) for level in pair)
        axes.fill_between((low, t), low, s, color=_BLUE, alpha=0.25, label="black")
        axes.fill_between((t, high), s, high, color=_ORANGE, alpha=0.25, label="white")
        axes.plot(t, s, "+", color="black", markersize=12, label="threshold")
    if line is not None:
        total = 2 * start + step * (line + 0.5)
        axes.plot(
            (low, high), (total - low, total - high), color=_ORANGE, linewidth=2, label="threshold"
        )
    axes.set(xlim=(low, high), ylim=(low, high), xlabel="gray", ylabel="neighborhood")
    axes.legend(loc="upper left")


_DRAWERS: dict[str, Any] = {
    "image": _draw_image,
    "histogram": _draw_histogram,
    "joint": _draw_joint,
}
