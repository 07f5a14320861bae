"""The outputs of a whole batch of `scan`: the joined PDF, and the page for checking it."""

import os
from typing import BinaryIO

from segtool.config import Config
from segtool.errors import SegtoolError
from segtool.sinks.base import FileResult, Names, Report
from segtool.sinks.scans import PREVIEW_ENDING, scratch_file
from segtool.views.scan_page import Entry, scan_page

_NAMED = 5  # inputs in one message


def blank_pages(report: Report) -> list[int]:
    """Return the indices of the pages that `--drop-blank` has found."""
    is_scan = report.get("command") == "scan"
    return [page["page"] - 1 for page in report["pages"] if is_scan and "blank" in page["details"]]


class BookSink:
    """It is written only if it has every input."""

    def __init__(
        self, file: BinaryIO, config: Config, scratch: str | None, problems: list[str]
    ) -> None:
        from segtool.files.writers.pdf_joining import PdfJoiner

        self._file, self._config = file, config
        self._draft = scratch_file(scratch) if config.pdfa else file
        self._joiner, self._missing = PdfJoiner(self._draft), list(problems)

    def add(self, done: FileResult) -> None:
        import pikepdf

        name, before = done.report["input"]["path"], self._joiner.pages
        if done.report["error"]:
            self._missing.append(name)
        elif not self._missing:
            try:
                self._joiner.add(done.stem + ".pdf", set(blank := blank_pages(done.report)))
                is_whole = self._joiner.pages - before == len(done.report["pages"]) - len(blank)
            except (pikepdf.PdfError, RecursionError):
                is_whole = False
            if not is_whole:
                self._missing.append(name)
                raise SegtoolError(f"{done.stem}.pdf is no longer the pages of {name}; delete it")

    def close(self) -> None:
        from segtool.files.writers.scanned_pdf import as_pdfa

        if self._missing:
            more = len(self._missing) - _NAMED
            raise SegtoolError(
                f"{self._config.book} was not written, since it would lack "
                f"{', '.join(self._missing[:_NAMED])}{f' and {more} more' * (more > 0)}; mend or "
                "remove that, and run again with --resume",
                "incomplete",
            )
        if not self._joiner.pages:
            message = f"{self._config.book} was not written, since all pages are blank"
            raise SegtoolError(f"{message}; leave out --drop-blank", "incomplete")
        self._joiner.close()
        if self._config.pdfa:
            with self._draft:
                as_pdfa(self._draft, self._file)


class ScanPageSink:
    def __init__(self, file: BinaryIO, folder: str) -> None:
        self._file, self._folder = file, folder
        self._entries: list[Entry] = []

    def add(self, done: FileResult) -> None:
        report, name = done.report, done.report["input"]["path"]
        if report["error"]:
            self._entries.append(Entry(name, "", {}, [report["error"]["message"]]))
        numbers = Names("", len(report["pages"])).page_numbers
        for page, number in zip(report["pages"], numbers, strict=False):
            picture = os.path.relpath(done.stem + number + PREVIEW_ENDING, self._folder)
            title = f"{name}, page {page['page']}" if number else name
            warnings = [warning["message"] for warning in page["warnings"]]
            self._entries.append(Entry(title, picture, page["details"], warnings))

    def close(self) -> None:
        self._file.write(scan_page(self._entries))
