"""Settles a batch before any work starts: its inputs, its jobs and where its outputs go."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from segtool.batch.assignment import assign_jobs, without_repeats
from segtool.batch.batch import Batch, Job
from segtool.batch.batch_files import BatchFile
from segtool.batch.batch_sinks import batch_sinks
from segtool.batch.combining import combine_inputs
from segtool.batch.identity import file_identity, resolved
from segtool.batch.inputs import Discovery, find_inputs, read_file_list, require_images
from segtool.batch.naming import MASK_SUFFIXES, STREAM, Input
from segtool.channels import is_own_name, unknown_channel
from segtool.config import Config
from segtool.errors import SegtoolError, UsageError
from segtool.file_pattern import natural_key
from segtool.files.formats import named_like_image
from segtool.files.frame import ReadOptions
from segtool.files.reader import open_frames, open_input
from segtool.files.signatures import has_signature
from segtool.lazy import extra
from segtool.mask_formats import MASK_FORMATS
from segtool.sinks.tables import TABLE_ENDING
from segtool.tesseract import check_languages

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
    if config.command == "scan":
        config = _with_book(config)
    folder, stem, mask_format, suffix = _read_destination(config)
    if mask_format != "pdf" and (config.no_text or config.scans_only):
        name = "--no-text" if config.no_text else "--scans-only"
        raise UsageError(f"{name} applies to PDF output; add --format pdf")
    config = config if config.command == "count" else replace(config, format=mask_format)
    batch = Batch(config, folder, suffix)
    if config.roi is not None or config.from_labels is not None:
        from segtool.files.named_files import with_files_open

        batch = replace(batch, config=with_files_open(config, batch.run_id))
    listed = read_file_list(config.files_from) if config.files_from else []
    typed, paths = (
        paths,
        [*paths, *(os.path.join(".", path) if path == STREAM else path for path in listed)],
    )
    discovery = find_inputs(paths, folder if stem is None and folder != STREAM else None)
    if config.command == "scan":
        discovery.inputs = _in_reading_order(discovery.inputs, typed, config)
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
    outputs = [
        BatchFile(path, sink, batch, jobs, read)
        for path, sink in batch_sinks(batch, discovery.problems)
    ]
    return Plan(batch, jobs, outputs, replace(discovery, inputs=[]), [], [])


def _with_book(config: Config) -> Config:
    """A PDF as the output is joined from parts, which wait in a folder beside it for a resume."""
    output = config.output
    if config.ocr is not None:
        check_languages(config.ocr)
    if os.path.isdir(output) or not (output == STREAM or named_like_image(output)):
        return replace(config, format="pdf")
    if not output.lower().endswith(".pdf"):
        raise UsageError(
            f"-o {output}: scan writes PDF; give a name that ends in .pdf, or a folder"
        )
    return replace(config, format="pdf", book=output, output=output[:-4] + ".pages")


def _in_reading_order(inputs: list[Input], typed: Sequence[str], config: Config) -> list[Input]:
    """Sort the inputs naturally, unless a list gives their order. An earlier book is no input."""
    book = file_identity(config.book) if config.book and has_signature(config.book) else None
    inputs = [i for i in inputs if not book or i.path in typed or file_identity(i.path) != book]
    if config.files_from:
        return inputs
    return sorted(
        inputs,
        key=lambda item: [natural_key(os.path.splitext(p)[0]) for p in item.path.split(os.sep)],
    )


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
