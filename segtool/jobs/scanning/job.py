"""The job of `scan`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.job import Folder, Job, Target
from segtool.core.file_pattern import natural_key
from segtool.core.wording import page_ranges, pluralize
from segtool.errors import UsageError
from segtool.jobs.scanning import WEIGHTS
from segtool.jobs.scanning.options import ScanConfig

if TYPE_CHECKING:
    from segtool.batch.naming import Input
    from segtool.pipeline.planes import Steps
    from segtool.sinks.base import FileSink, MakeSink, Report


class ScanJob(Job[ScanConfig]):
    config_type = ScanConfig
    summary = "From scans and photos to one small, straight, searchable PDF."
    manual = """Turn scans and phone photos into a small, straight PDF that looks like them.

It turns pages upright, straightens them, crops the desk away, and keeps pictures and color. The
inputs are joined in natural order, where 2 comes before 10. A PDF keeps its text and bookmarks."""
    examples = (
        "scan pages/ -o book.pdf",
        "scan photos/ -o receipts/ --ocr eng",
        "scan duplex.pdf -o archive.pdf --drop-blank --ocr eng+deu --pdfa",
    )
    streamed_suffix = ".pdf"
    bytes_per_pixel = 40  # for the layers of a page in color

    def steps(self) -> Steps:
        from segtool.jobs.scanning import steps

        return steps  # type: ignore[return-value]  # it is never tiled

    def weights(self, config: ScanConfig) -> list[Path]:
        return list(WEIGHTS.glob("*.npz"))

    def file_sinks(self) -> Sequence[type[FileSink]]:
        from segtool.jobs.scanning.sinks.pages import PreviewSink, ScanSink

        return ScanSink, PreviewSink

    def batch_sinks(self, config: ScanConfig, folder: Folder) -> Iterator[tuple[str, MakeSink]]:
        from segtool.jobs.scanning.sinks.book import BookSink
        from segtool.jobs.scanning.sinks.index_page import ScanPageSink

        if config.book and not config.shard:
            yield config.book, partial(BookSink, config=config, folder=folder)
        yield folder.path("index.html", config), partial(ScanPageSink, folder=str(folder.located))

    def target(self, config: ScanConfig) -> tuple[ScanConfig, Target]:
        """A PDF as the output is joined from parts, which wait in a folder beside it."""
        from segtool.files.formats import named_like_image
        from segtool.jobs.scanning.tesseract import check_languages

        output, book = config.output, None
        if config.ocr is not None:
            check_languages(config.ocr)
        if not os.path.isdir(output) and (output == "-" or named_like_image(output)):
            if not output.lower().endswith(".pdf"):
                raise UsageError(
                    f"-o {output}: scan writes PDF; give a name that ends in .pdf, or a folder"
                )
            output, book = output[:-4] + ".pages", output
        config = replace(config, format="pdf", book=book, output=output)
        return config, Target(output or ".", joined=book)

    def arranged(
        self, inputs: list[Input], typed: Sequence[str], config: ScanConfig
    ) -> list[Input]:
        """Sort the inputs naturally, unless a list gives their order. An earlier book is none."""
        from segtool.batch.identity import file_identity
        from segtool.files.signatures import has_signature

        book = file_identity(config.book) if config.book and has_signature(config.book) else None
        inputs = [i for i in inputs if not book or i.path in typed or file_identity(i.path) != book]
        if config.files_from:
            return inputs
        return sorted(
            inputs,
            key=lambda item: [natural_key(os.path.splitext(p)[0]) for p in item.path.split(os.sep)],
        )

    def check_inputs(self, inputs: list[Input], config: ScanConfig) -> None:
        from segtool.jobs.scanning.sinks.book_record import check_inputs

        if config.book and not (config.overwrite or config.shard):
            check_inputs(config.book, config.output, [item.path for item in inputs])

    def describe(self, report: Report) -> str:
        from segtool.jobs.scanning.sinks.index_page import describe_page

        first, *more = report["pages"]
        return pluralize(len(more) + 1, "page") if more else describe_page(first["details"])

    def remarks(self, report: Report, config: ScanConfig) -> list[str]:
        pages = report["pages"]
        path, remarks = report["input"]["path"], []
        numbers = [page["page"] for page in pages if "blank" in page["details"]]
        if numbers and (config.book or len(numbers) < len(pages)):
            where = f", {page_ranges(numbers, None)}" if pages[1:] else ""
            remarks.append(f"left out as blank: {path}{where}")
        for page in (each for each in pages if each["page"] not in numbers):
            where = f", page {page['page']}" if pages[1:] else ""
            parts = enumerate(page["details"].get("parts", ()), 1)
            remarks += [
                f"left out as blank: {path}{where}, part {n}" for n, p in parts if "blank" in p
            ]
        return remarks


SCAN = ScanJob()
