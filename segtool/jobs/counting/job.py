"""The job of `count`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.job import Folder, Job, Target
from segtool.core.wording import pluralize
from segtool.errors import SegtoolError, UsageError
from segtool.jobs.counting.options import CountConfig
from segtool.options.option import Option

if TYPE_CHECKING:
    from segtool.batch.naming import Input
    from segtool.files.named_files import Opener
    from segtool.pipeline.planes import Steps
    from segtool.sinks.base import FileResult, FileSink, MakeSink, Report


class CountJob(Job[CountConfig]):
    config_type = CountConfig
    summary = "From images to tables of objects, with overlays to check them by."
    manual = """Count and measure objects, and write tables, labels and a page of overlays.

It finds the objects and their size, splits those that touch, sets aside debris, data bars and
lettering, and warns when it is unsure. Open index.html in the output folder to see what it did."""
    examples = (
        "count images/ -o results",
        'count cells/ --channel DAPI --grow 5 --positive "cell_mean_c2 > 30"',
        "count plates/ --roi dish",
    )
    method_flags = (
        Option(
            "method",
            str,
            None,
            "The thresholding method. Its other options go in the file of --config.",
            metavar="NAME",
            unset="count's own network",
        ),
        Option("threshold", float, None, "The threshold for --method fixed.", unset=""),
    )

    def steps(self) -> Steps:
        from segtool.jobs.counting import driver

        return driver

    def file_sinks(self) -> Sequence[type[FileSink]]:
        from segtool.jobs.counting.sinks.cells import CellSink, SpotSink
        from segtool.jobs.counting.sinks.outlines import OutlineSink
        from segtool.jobs.counting.sinks.overlays import OverlaySink
        from segtool.sinks.labels import LabelSink
        from segtool.sinks.tables import TableSink

        return LabelSink, CellSink, TableSink, SpotSink, OutlineSink, OverlaySink

    def batch_sinks(self, config: CountConfig, folder: Folder) -> Iterator[tuple[str, MakeSink]]:
        from segtool.files.companions import Companions
        from segtool.jobs.counting.regions import outlines_in
        from segtool.jobs.counting.sinks.cells import SPOTS_ENDING
        from segtool.jobs.counting.sinks.image_table import ImageTableSink, RegionTableSink
        from segtool.jobs.counting.sinks.index_page import CountPageSink
        from segtool.sinks.tables import BatchTableSink

        path, home = partial(folder.path, config=config), str(folder.located)
        joined = partial(BatchTableSink, scratch=home, more=config.columns_from_name)
        yield path("objects.csv"), joined
        yield path("images.csv"), partial(ImageTableSink, config=config, scratch=home)
        if config.spots:
            yield path("spots.csv"), partial(joined, ending=SPOTS_ENDING)
        if config.is_in_dish or isinstance(config.roi, Companions) or outlines_in(config.roi):
            yield path("regions.csv"), partial(RegionTableSink, config=config, scratch=home)
        yield path("index.html"), partial(CountPageSink, config=config, folder=home)

    def target(self, config: CountConfig) -> tuple[CountConfig, Target]:
        from segtool.files.formats import named_like_image

        output = config.output
        is_file = output.lower().endswith(".csv") or named_like_image(output)
        if output == "-" or (is_file and not os.path.isdir(output)):
            raise UsageError(f"-o {output}: count writes several files, so give -o a folder")
        return config, Target(output or ".")

    def weights(self, config: CountConfig) -> list[Path]:
        is_built_in = config.network and not config.counter
        return [Path(__file__).with_name("weights") / "counter.npz"] if is_built_in else []

    def columns(self, config: CountConfig) -> list[str]:
        from segtool.jobs.counting.columns import COUNTED

        return [*(each.name for each in COUNTED), *config.columns_from_name("")]

    def openers(self) -> Mapping[str, Opener]:
        from segtool.files.named_files import Opener
        from segtool.jobs.counting.label_sources import open_labels
        from segtool.jobs.counting.regions import open_any_region
        from segtool.jobs.counting.shape_files import SHAPE_SUFFIXES

        return {"roi": Opener(open_any_region, SHAPE_SUFFIXES), "from_labels": Opener(open_labels)}

    def check_inputs(self, inputs: list[Input], config: CountConfig) -> None:
        given, count = config.from_labels, len(inputs)
        if (
            count > 1
            and given is not None
            and not (isinstance(given, str) and os.path.isdir(given))
        ):
            raise UsageError(
                f"--from-labels names one file, but there are {count} inputs; give it a folder"
            )

    def optional_tables(self) -> tuple[str, ...]:
        return "spots.csv", "regions.csv"

    def as_edited(self, done: FileResult, config: CountConfig) -> Report:
        from segtool.jobs.counting.sinks.image_table import image_rows, own_objects

        try:
            rows = image_rows(done.report["pages"], own_objects(done), config.volume)
            pages = [{"summary": row, "measurements": row} for row in rows]
        except SegtoolError:
            return done.report  # the batch's table says what is wrong
        tallies = (page["summary"] for page in done.report["pages"] if "summary" in page)
        for page, tally in zip(pages, tallies, strict=False):
            page["summary"]["set_aside"] = tally["set_aside"]
        return done.report | {"pages": pages}

    def planes_at_once(self, planes: int, config: CountConfig) -> int:
        return planes if config.volume else 1

    def describe(self, report: Report) -> str:
        summaries = [page["summary"] for page in report["pages"] if "summary" in page]
        tally = sum((Counter(summary["set_aside"]) for summary in summaries), Counter())
        text = pluralize(sum(summary["count"] for summary in summaries), "object")
        if summaries[1:]:
            text += f" in {len(summaries)} planes or channels that are counted apart"
        elif summaries[0]["count"]:
            text += f", D50 {summaries[0]['d50']:.4g} {summaries[0]['unit']}"
        reasons = ", ".join(
            f"{reason.replace('_', ' ')} {count}" for reason, count in tally.items()
        )
        return f"{text}; set aside: {reasons}" if reasons else text


COUNT = CountJob()
