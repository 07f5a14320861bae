"""The job of every method's command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from segtool.batch.job import Folder, Job, Target
from segtool.core.wording import pluralize
from segtool.options.config import Config

if TYPE_CHECKING:
    from segtool.files.named_files import Opener
    from segtool.pipeline.planes import Steps
    from segtool.sinks.base import FileSink, MakeSink, Report


class MaskJob(Job[Config]):
    config_type = Config

    def steps(self) -> Steps:
        from segtool.jobs.masks import steps

        return steps

    def file_sinks(self) -> Sequence[type[FileSink]]:
        from segtool.jobs.masks.sinks import FigureSink, MaskSink
        from segtool.sinks.labels import LabelSink
        from segtool.sinks.tables import TableSink

        return MaskSink, FigureSink, LabelSink, TableSink

    def batch_sinks(self, config: Config, folder: Folder) -> Iterator[tuple[str, MakeSink]]:
        from segtool.jobs.masks.summary import SummarySink
        from segtool.sinks.tables import BatchTableSink

        if config.summary:
            yield config.summary, partial(SummarySink, measure=config.measure)
        if config.table:
            yield config.table, partial(BatchTableSink, scratch=folder.located)

    def target(self, config: Config) -> tuple[Config, Target]:
        from segtool.jobs.masks.target import mask_target

        return mask_target(config)

    def openers(self) -> Mapping[str, Opener]:
        from segtool.files.named_files import Opener
        from segtool.files.regions import open_region

        return {"roi": Opener(open_region)}

    def describe(self, report: Report) -> str:
        from segtool.sinks.report import describe_threshold, object_count

        first, *more = report["pages"]
        method = " chose ".join(filter(None, (report["method"], first["details"].get("chose"))))
        threshold = describe_threshold(first["threshold"])
        text = f"{method}, {f'threshold {threshold}' if threshold else 'no single threshold'}"
        text += f", {first['white_fraction']:.1%} white -> {first['output']}"
        if more:
            text += f" (first of {len(more) + 1} pages)"
        if (count := object_count(report)) is not None:
            text += f"; {pluralize(count, 'object')}{' in all' if more else ''}"
        return text


MASKS = MaskJob()
