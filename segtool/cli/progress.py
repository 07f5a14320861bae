"""Tells how a batch is going: a bar on a terminal, warnings and errors, and a closing line."""

import os
import sys
import time
from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

from segtool.batch.inputs import Discovery
from segtool.batch.naming import STREAM
from segtool.cli.console import pluralize, printable, say
from segtool.config import Config
from segtool.sinks.base import FileResult, Report
from segtool.sinks.report import describe_threshold, object_count

_FEW_TILES = 4  # no more than these need no bar


class Progress:
    def __init__(self, total: int, weights: str | None, config: Config) -> None:
        self._weights, self._other_weights = weights, 0
        self._total, self._strict = total, config.strict
        self._quiet, self._verbose = config.quiet, config.verbose
        self._drops_blank, self._book = config.drop_blank, config.book
        self._is_shard = bool(config.shard)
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
            self._other_weights += done.skipped and report.get("weights") != self._weights
            self._done += not done.skipped
            self._show_warnings(report)
            self._list_blank_pages(report)
            if (count := object_count(report)) is not None:
                self._objects = (self._objects or 0) + count
            for side, size in enumerate(done.pdf_sizes or ()):
                self._pdf_sizes[side] += size
            for notice in [] if self._quiet else done.notices:
                say(f"warning: {notice}")
            if not self._quiet and (self._verbose or self._total == 1):
                say(
                    f"{report['input']['path']}: "
                    f"{'already done, ' * done.skipped}{_describe(report)}"
                )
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
        elif self._book and not self._is_shard:
            page = os.path.join(folder, "index.html")
            say(f"{line}; output in {self._book}, to be checked in {page}")
        else:
            say(line if folder == STREAM else f"{line}; output in {folder or '.'}")

    def _list_blank_pages(self, report: Report) -> None:
        if self._drops_blank and not self._quiet:
            from segtool.sinks.book import blank_pages

            numbers = [index + 1 for index in blank_pages(report)]
            if numbers and (self._book or len(numbers) < len(report["pages"])):
                where = f", page{'s' * (len(numbers) > 1)} {_ranges(numbers, None)}"
                where *= len(report["pages"]) > 1
                say(f"left out as blank: {report['input']['path']}{where}")

    def _show_warnings(self, report: Report) -> None:
        pages = report["pages"]
        self._warned += any(page["warnings"] for page in pages)
        places: dict[tuple[str, str], list[int]] = defaultdict(list)
        for page in pages if self._strict or not self._quiet else []:
            for warning in page["warnings"]:
                places[warning["code"], warning["message"]] += warning.get("pages", [page["page"]])
        for (code, message), numbers in places.items():
            where = f", page{'s' * (len(numbers) > 1)} {_ranges(numbers)}" * (len(pages) > 1)
            kind = "error" if self._strict else "warning"
            say(f"{kind}: {report['input']['path']}{where}: {message} [{code}]")


def _ranges(numbers: list[int], most: int | None = 10) -> str:
    """Write 1, 2, 3 and 7 as "1-3, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    texts = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return ", ".join(texts[:most] + ["..."] * (texts[:most] != texts))


def _bytes(size: int) -> str:
    unit, name = next(
        (10**n, name) for n, name in ((9, "GB"), (6, "MB"), (3, "kB")) if size >= 10**n or n == 3
    )
    return f"{size / unit:.1f} {name}"


def _not_images(discovery: Discovery) -> str:
    names = discovery.passed_over_examples
    more = ["..."] if discovery.passed_over > len(names) else []
    return f"not images: {', '.join(names + more)}"


def _describe(report: Report) -> str:
    first, *more = report["pages"]
    if report.get("command") == "count":
        return _describe_count(report)
    if report.get("command") == "scan":
        from segtool.views.scan_page import describe_page

        return pluralize(len(more) + 1, "page") if more else describe_page(first["details"])
    method = " chose ".join(filter(None, (report["method"], first["details"].get("chose"))))
    threshold = (
        f"threshold {describe_threshold(first['threshold'])}"
        if first["threshold"]
        else "no single threshold"
    )
    rest = f" (first of {len(more) + 1} pages)" if more else ""
    count = object_count(report)
    objects = "" if count is None else f"; {pluralize(count, 'object')}{' in all' * bool(more)}"
    white = f"{first['white_fraction']:.1%} white"
    return f"{method}, {threshold}, {white} -> {first['output']}{rest}{objects}"


def _describe_count(report: Report) -> str:
    summaries = [page["summary"] for page in report["pages"] if "summary" in page]
    tally = sum((Counter(summary["set_aside"]) for summary in summaries), Counter())
    text = pluralize(object_count(report) or 0, "object")
    if summaries[1:]:
        text += f" in {len(summaries)} planes or channels that are counted apart"
    elif summaries[0]["count"]:
        text += f", D50 {summaries[0]['d50']:.4g} {summaries[0]['unit']}"
    reasons = ", ".join(f"{reason.replace('_', ' ')} {count}" for reason, count in tally.items())
    return text + f"; set aside: {reasons}" * bool(reasons)
