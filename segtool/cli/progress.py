"""Tells how a batch is going: a bar on a terminal, warnings and errors, and a closing line."""

import os
import sys
import time
from collections import defaultdict
from typing import Any

from segtool.batch.batch import Batch
from segtool.batch.inputs import Discovery
from segtool.batch.naming import STREAM
from segtool.cli.console import printable, say
from segtool.core.wording import page_ranges, pluralize
from segtool.sinks.base import FileResult, Report
from segtool.sinks.report import object_count

_FEW_TILES = 4  # no more than these need no bar


class Progress:
    def __init__(self, total: int, batch: Batch) -> None:
        self._batch, self._total, self._other_weights = batch, total, 0
        config = batch.config
        self._strict, self._quiet, self._verbose = config.strict, config.quiet, config.verbose
        self._start = time.monotonic()
        self._done = self._skipped = self._errors = self._warned = 0
        self._has_problem = False
        self._objects: int | None = None
        self._pdf_sizes = [0, 0]
        self._bar: Any = None
        self._has_bars = not config.quiet and sys.stderr.isatty()
        self._tile_bars: dict[str, Any] = {}  # by input
        if total > 1 and self._has_bars:
            from tqdm import tqdm

            self._bar = tqdm(total=total, unit="file", leave=False, dynamic_ncols=True)

    @property
    def failed(self) -> bool:
        return bool(self._errors or self._has_problem or (self._strict and self._warned))

    def show_tiles(self, name: str, title: str, done: int, total: int) -> None:
        """Show how far one step of a tiled image is. The image's own thread calls this."""
        if not self._has_bars or total <= _FEW_TILES:
            return
        if name not in self._tile_bars:
            from tqdm import tqdm

            self._tile_bars[name] = tqdm(unit="tile", leave=False, dynamic_ncols=True)
        bar = self._tile_bars[name]
        if not done or bar.total != total:
            bar.set_description(f"{printable(os.path.basename(name))}: {title}", refresh=False)
            bar.reset(total)
        bar.update(done - bar.n)

    def add(self, done: FileResult) -> None:
        report = done.report
        if (bar := self._tile_bars.pop(report["input"]["path"], None)) is not None:
            bar.close()
        if report["error"]:
            self._errors += 1
            say(f"error: {report['error']['message']}")
        else:
            self._skipped += done.skipped
            self._other_weights += done.skipped and report.get("weights") != self._batch.weights
            self._done += not done.skipped
            self._show_warnings(report)
            for remark in (
                [] if self._quiet else self._batch.job.remarks(report, self._batch.config)
            ):
                say(remark)
            if (done.skipped or done.notices) and not self._quiet:
                report = self._batch.job.as_edited(done, self._batch.config)
            if (count := object_count(report)) is not None:
                self._objects = (self._objects or 0) + count
            for side, size in enumerate(done.pdf_sizes or ()):
                self._pdf_sizes[side] += size
            for notice in done.losses + (() if self._quiet else done.notices):
                say(f"warning: {notice}")
            if not self._quiet and (self._verbose or self._total == 1):
                state = "already done, " if done.skipped else ""
                say(f"{report['input']['path']}: {state}{self._batch.job.describe(report)}")
        for problem in done.problems:
            self.add_problem(problem)
        if self._bar is not None:
            self._bar.update()

    def add_problem(self, message: str) -> None:
        """Show an error that fails the run, although its file is done."""
        self._has_problem = True
        say(f"error: {message}")

    def add_loss(self, message: str) -> None:
        """Show a warning about a table of the batch. No report has it, so even -q shows it."""
        self._has_problem |= self._strict
        say(f"{'error' if self._strict else 'warning'}: {message}")

    def close(self) -> None:
        self._has_bars = False
        for bar in [*self._tile_bars.values(), self._bar]:
            if bar is not None:
                bar.close()

    def conclude(self, folder: str, discovery: Discovery, interrupted: bool) -> None:
        if self._quiet and not interrupted:
            return
        if self._other_weights:
            say(
                f"note: {pluralize(self._other_weights, 'file')} that --resume skipped had masks "
                "from other built-in weights; to redo them, run again without --resume"
            )
        counts = {
            "already done": self._skipped,
            "failed": self._errors,
            "with warnings": self._warned,
            f"passed over ({_not_images(discovery)})": discovery.passed_over,
            "left": self._total - self._done - self._skipped - self._errors,
        }
        parts = [
            f"{pluralize(self._done, 'file')} done",
            *(f"{n} {what}" for what, n in counts.items() if n),
        ]
        line = f"{', '.join(parts)} in {time.monotonic() - self._start:.1f} s"
        if self._objects is not None and self._total > 1:
            line += f"; {pluralize(self._objects, 'object')}"
        if any(self._pdf_sizes):
            line += "; PDF size {} before and {} after".format(*map(_bytes, self._pdf_sizes))
        if interrupted:
            say(f"interrupted: {line}; run again with --resume to continue")
        elif folder == STREAM:
            say(line)
        elif (joined := self._batch.target.joined) and not self._batch.config.shard:
            page = os.path.join(folder, "index.html")
            say(f"{line}; output in {joined}, to be checked in {page}")
        else:
            say(f"{line}; output in {folder or '.'}")

    def _show_warnings(self, report: Report) -> None:
        pages = report["pages"]
        self._warned += any(page["warnings"] for page in pages)
        places: dict[tuple[str, str], list[int]] = defaultdict(list)
        for page in pages if self._strict or not self._quiet else []:
            for warning in page["warnings"]:
                places[warning["code"], warning["message"]] += warning.get("pages", [page["page"]])
        for (code, message), numbers in places.items():
            where = f", {page_ranges(numbers)}" if pages[1:] else ""
            kind = "error" if self._strict else "warning"
            say(f"{kind}: {report['input']['path']}{where}: {message} [{code}]")


def _bytes(size: int) -> str:
    unit, name = next(
        (10**n, name) for n, name in ((9, "GB"), (6, "MB"), (3, "kB")) if size >= 10**n or n == 3
    )
    return f"{size / unit:.1f} {name}"


def _not_images(discovery: Discovery) -> str:
    names = discovery.passed_over_examples
    more = ["..."] if discovery.passed_over > len(names) else []
    return f"not images: {', '.join(names + more)}"
