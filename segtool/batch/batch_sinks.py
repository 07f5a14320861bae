"""Which outputs a whole batch has, and where they go."""

import os
from collections.abc import Iterator
from functools import partial

from segtool.batch.batch import Batch
from segtool.batch.batch_files import MakeSink
from segtool.sinks.summary import SummarySink
from segtool.sinks.tables import SPOTS_ENDING, BatchTableSink


def batch_sinks(batch: Batch, problems: list[str]) -> Iterator[tuple[str, MakeSink]]:
    """Yield each path and sink, of which the last is closed first. `problems` may hide inputs."""
    config = batch.config
    if config.command == "count":
        yield from _count_sinks(batch)
    if config.command == "scan":
        yield from _scan_sinks(batch, problems)
    if config.summary:
        yield config.summary, partial(SummarySink, measure=config.measure)
    if config.table:
        yield config.table, partial(BatchTableSink, scratch=batch.scratch)


def _in_folder(batch: Batch, name: str, suffix: str) -> str:
    """Shards share a folder, so each has names of its own."""
    shard = ".shard-{}-of-{}".format(*batch.config.shard) if batch.config.shard else ""
    return os.path.join(batch.folder, name + shard + suffix)


def _count_sinks(batch: Batch) -> Iterator[tuple[str, MakeSink]]:
    from segtool.sinks.count_page import CountPageSink
    from segtool.sinks.images import ImageTableSink

    config, scratch, path = batch.config, batch.scratch, partial(_in_folder, batch)
    yield path("objects", ".csv"), partial(BatchTableSink, scratch=scratch)
    yield path("images", ".csv"), partial(ImageTableSink, config=config, scratch=scratch)
    if config.spots:
        yield path("spots", ".csv"), partial(BatchTableSink, scratch=scratch, ending=SPOTS_ENDING)
    yield (
        path("index", ".html"),
        partial(CountPageSink, config=config, folder=batch.locate(batch.folder)),
    )


def _scan_sinks(batch: Batch, problems: list[str]) -> Iterator[tuple[str, MakeSink]]:
    from segtool.sinks.book import BookSink, ScanPageSink

    config = batch.config
    if config.book and not config.shard:
        yield (
            config.book,
            partial(BookSink, config=config, scratch=batch.scratch, problems=problems),
        )
    yield (
        _in_folder(batch, "index", ".html"),
        partial(ScanPageSink, folder=batch.locate(batch.folder)),
    )
