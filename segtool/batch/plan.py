"""Settles a batch before any work starts: its inputs, its jobs and where its outputs go."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from segtool.batch.assignment import assign_jobs, without_repeats
from segtool.batch.batch import Batch, Job
from segtool.batch.batch_files import BatchFile, MakeSink
from segtool.batch.combining import combine_inputs
from segtool.batch.identity import resolved
from segtool.batch.inputs import Discovery, find_inputs, read_file_list, require_images
from segtool.batch.naming import MASK_SUFFIXES, STREAM, Input
from segtool.channels import is_own_name, unknown_channel
from segtool.config import Config
from segtool.errors import SegtoolError, UsageError
from segtool.files.formats import named_like_image
from segtool.files.frame import ReadOptions
from segtool.files.reader import open_frames, open_input
from segtool.lazy import extra
from segtool.mask_formats import MASK_FORMATS
from segtool.sinks.summary import SummarySink
from segtool.sinks.tables import SPOTS_ENDING, TABLE_ENDING, BatchTableSink

_PROBED_INPUTS = 50


class Plan(NamedTuple):
    batch: Batch
    jobs: list[Job]
    outputs: list[BatchFile]
    discovery: Discovery  # without its inputs, which the jobs hold
    warnings: list[str]  # about the batch's own outputs, once it has run
    problems: list[str]  # likewise; these fail the run

    def listing(self) -> Iterator[tuple[str, str]]:
        """Yield each input with its first output, for `--dry-run`."""
        batch = self.batch
        for job in self.jobs:
            yield (
                job.source,
                STREAM if batch.folder == STREAM else batch.shown(batch.masks(job, 1)[0]),
            )


def plan_batch(paths: Sequence[str], config: Config) -> Plan:
    _check_outputs(paths, config)
    folder, stem, mask_format, suffix = _read_destination(config)
    if mask_format != "pdf" and (config.no_text or config.scans_only):
        name = "--no-text" if config.no_text else "--scans-only"
        raise UsageError(f"{name} applies to PDF output; add --format pdf")
    config = replace(config, format=mask_format)
    batch = Batch(config, folder, suffix)
    if config.roi is not None or config.from_labels is not None:
        from segtool.files.named_files import with_files_open

        batch = replace(batch, config=with_files_open(config, batch.run_id))
    listed = read_file_list(config.files_from) if config.files_from else []
    paths = [*paths, *(os.path.join(".", path) if path == STREAM else path for path in listed)]
    discovery = find_inputs(paths, folder if stem is None and folder != STREAM else None)
    require_images(discovery, paths)
    inputs = without_repeats(discovery.inputs) if len(paths) > 1 else discovery.inputs
    read = [*(item.path for item in inputs), *filter(os.path.isfile, config.files_read)]
    if config.combine:
        inputs = combine_inputs(inputs, config.combine)
    elif is_own_name(config.channel):
        _check_channel_name(inputs, batch.reading)
    if len(inputs) > 1 and config.from_labels is not None and not _is_folder(config.from_labels):
        raise UsageError(
            f"--from-labels names one file, but there are {len(inputs)} inputs; give it a folder"
        )
    jobs = assign_jobs(inputs, batch, stem, read)
    outputs = [BatchFile(path, sink, batch, jobs, read) for path, sink in _batch_sinks(batch)]
    return Plan(batch, jobs, outputs, replace(discovery, inputs=[]), [], [])


def _is_folder(given: object) -> bool:
    return isinstance(given, str) and os.path.isdir(given)


def _check_channel_name(inputs: list[Input], reading: ReadOptions) -> None:
    """Where the files do not name their channels, an unknown name is a slip of the user's."""
    for item in inputs[:: -(-len(inputs) // _PROBED_INPUTS)]:
        with (
            suppress(SegtoolError),
            open_input(item.path, reading) as file,
            open_frames(file, replace(reading, channel="luma")) as frames,
        ):
            if any(frame.channel_name for frame in frames):
                return
    if all(item.path != STREAM for item in inputs):
        raise unknown_channel(reading.channel)


def _batch_sinks(batch: Batch) -> Iterator[tuple[str, MakeSink]]:
    config = batch.config
    if config.command == "count":
        yield from _count_sinks(batch)
    if config.summary:
        yield config.summary, partial(SummarySink, measure=config.measure)
    if config.table:
        yield config.table, partial(BatchTableSink, scratch=batch.scratch)


def _count_sinks(batch: Batch) -> Iterator[tuple[str, MakeSink]]:
    from segtool.sinks.count_page import CountPageSink
    from segtool.sinks.images import ImageTableSink

    config, scratch = batch.config, batch.scratch
    # Shards share a folder, so each has tables of its own.
    shard = ".shard-{}-of-{}".format(*config.shard) if config.shard else ""
    pattern = os.path.join(batch.folder.replace("%", "%%"), f"%s{shard}.%s")
    yield pattern % ("objects", "csv"), partial(BatchTableSink, scratch=scratch)
    yield pattern % ("images", "csv"), partial(ImageTableSink, config=config, scratch=scratch)
    if config.spots:
        yield (
            pattern % ("spots", "csv"),
            partial(BatchTableSink, scratch=scratch, ending=SPOTS_ENDING),
        )
    yield (
        pattern % ("index", "html"),
        partial(CountPageSink, config=config, folder=batch.locate(batch.folder)),
    )


def _check_outputs(paths: Sequence[str], config: Config) -> None:
    if not paths and not config.files_from:
        raise UsageError(
            "no input: give files, folders, - for standard input, or --files-from LIST"
        )
    is_file = config.output.lower().endswith(".csv") or named_like_image(config.output)
    if config.command == "count" and (
        config.output == STREAM or (is_file and not os.path.isdir(config.output))
    ):
        raise UsageError(f"-o {config.output}: count writes several files, so give -o a folder")
    for name in ("json", "resume", "explain", "scheduler", "labels", "table"):
        if config.output == STREAM and getattr(config, name):
            raise UsageError(f"--{name} cannot be combined with -o -; write to a file or folder")
    if STREAM in paths and (config.scheduler or config.files_from == STREAM):
        raise UsageError(
            "an image on standard input cannot be combined with --scheduler or --files-from -"
        )
    tables = {name: path for name in ("summary", "table") if (path := getattr(config, name))}
    for name, path in tables.items():
        if not path.lower().endswith(".csv"):
            raise UsageError(f"--{name} {path}: give a file name that ends in .csv")
        if config.measure and path.lower().endswith(TABLE_ENDING):
            raise UsageError(
                f"each file's table is named *{TABLE_ENDING}; give --{name} another name"
            )
    if len(set(map(os.path.realpath, tables.values()))) < len(tables):
        raise UsageError("--summary and --table name the same file; give each its own")
    if config.explain:
        extra("matplotlib", "plot", "--explain")


def _read_destination(config: Config) -> tuple[str, str | None, str, str]:
    """Interpret `-o` and `--format` as (folder, the stem of a named file, format, suffix)."""
    output, chosen = config.output, config.format
    if output == STREAM or os.path.isdir(resolved(output)) or not named_like_image(output):
        return output or ".", None, chosen or "png", MASK_FORMATS[chosen or "png"].suffix
    folder, name = os.path.split(output)
    stem, suffix = os.path.splitext(name)
    named = MASK_SUFFIXES.get(suffix.lower())
    if named is None:
        raise UsageError(f"{output}: masks are not written as {suffix}; use .png, .tif, .pbm, .pdf")
    if chosen and MASK_FORMATS[chosen].suffix.endswith(MASK_FORMATS[named].suffix):
        return folder, stem, chosen, suffix
    if chosen and "format" not in config.from_file:
        raise UsageError(f"{output} contradicts --format {chosen}; leave one of them out")
    return folder, stem, named, suffix
