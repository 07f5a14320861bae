"""The outputs of a whole batch of `scan`: the joined PDF, and the page for checking it."""

import os
from typing import BinaryIO

from segtool.batch.job import Folder
from segtool.core.wording import first_few
from segtool.errors import SegtoolError
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.result import pages_made
from segtool.jobs.scanning.sinks import book_record
from segtool.jobs.scanning.sinks.pages import scratch_file
from segtool.sinks.base import FileResult

_NAMED = 5  # inputs in one message


class BookSink:
    """It is written only if it has every input."""

    def __init__(self, file: BinaryIO, config: ScanConfig, folder: Folder) -> None:
        from segtool.jobs.scanning.pdf.joining import PdfJoiner

        self._file, self._config = file, config
        self._draft = scratch_file(folder.located) if config.pdfa else file
        self._joiner, self._missing = PdfJoiner(self._draft), list(folder.problems)
        self._sources: book_record.Sources = {}
        self._earlier = book_record.read_record(str(config.book), config.output)

    def add(self, done: FileResult) -> None:
        import pikepdf

        name, before = done.report["input"]["path"], self._joiner.pages
        if done.report["error"]:
            self._missing.append(name)
        elif not self._missing:
            self._sources[name] = done.report["input"]["sha256"]
            blank, pages = set(), 0
            for page in done.report["pages"]:
                blank |= {pages} if "blank" in page["details"] else set()
                pages += pages_made(page["details"])
            try:
                with open(done.stem + ".pdf", "rb") as part:
                    self._joiner.add(part, blank)
                is_whole = self._joiner.pages - before == pages - len(blank)
            except (pikepdf.PdfError, RecursionError):
                is_whole = False
            if not is_whole:
                self._missing.append(name)
                raise SegtoolError(f"{done.stem}.pdf is no longer the pages of {name}; delete it")

    def close(self) -> list[str]:
        from segtool.jobs.scanning.pdf.finishing import as_pdfa

        if self._missing:
            raise SegtoolError(
                f"{self._config.book} was not written, since it would lack "
                f"{first_few(self._missing, _NAMED)}; mend or "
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
        book, is_guarded = str(self._config.book), not self._config.overwrite
        if is_guarded and not self._earlier:
            book_record.check_pages(book, self._file)
        book_record.write_record(self._config.output, self._sources)
        paths, digests = set(map(os.path.abspath, self._sources)), set(self._sources.values())
        gone = [
            p
            for p, d in self._earlier.items()
            if os.path.abspath(p) not in paths and d not in digests
        ]
        return [f"{book} no longer has the pages of {first_few(gone, _NAMED)}"] * (
            bool(gone) and is_guarded
        )
