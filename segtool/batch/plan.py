"""Settles a batch before any work starts: its inputs, its tasks and where its outputs go."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from segtool.batch.assignment import assign_tasks, without_repeats
from segtool.batch.batch import Batch, Task
from segtool.batch.batch_files import BatchFile
from segtool.batch.combining import combine_inputs
from segtool.batch.inputs import Discovery, find_inputs, read_file_list, require_images
from segtool.batch.job import Folder, Job
from segtool.batch.naming import STREAM, Input
from segtool.batch.resume import edits_left_behind
from segtool.core.channels import is_own_name, unknown_channel
from segtool.errors import SegtoolError, UsageError
from segtool.files.frame import ReadOptions
from segtool.files.named_files import with_files_open
from segtool.files.reader import open_frames, open_input
from segtool.options.config import Config

_PROBED_INPUTS = 50


class Plan(NamedTuple):
    batch: Batch
    tasks: list[Task]
    outputs: list[BatchFile]
    discovery: Discovery  # without its inputs, which the tasks hold
    warnings: list[str]  # about the batch's own outputs, once it has run
    problems: list[str]  # likewise; these fail the run

    def listing(self) -> Iterator[tuple[str, str]]:
        """Yield each input with its first output, for `--dry-run`."""
        batch = self.batch
        for task in self.tasks:
            yield (
                task.source,
                STREAM if batch.folder == STREAM else batch.shown(batch.masks(task, 1)[0]),
            )


def plan_batch(job: Job, paths: Sequence[str], config: Config) -> Plan:
    """Check the outputs, find the inputs, and give each its task."""
    config, target = job.target(config)
    _check_streams(paths, config)
    batch, (folder, stem) = Batch(job, config, target), target[:2]
    batch = replace(batch, config=with_files_open(config, job.openers(), batch.run_id))
    listed = read_file_list(config.files_from) if config.files_from else []
    typed, paths = (
        paths,
        [*paths, *(os.path.join(".", path) if path == STREAM else path for path in listed)],
    )
    discovery = find_inputs(
        paths, folder if stem is None and folder != STREAM else None, with_ours=False
    )
    discovery.inputs = job.arranged(discovery.inputs, typed, config)
    require_images(discovery, paths)
    inputs = without_repeats(discovery.inputs) if len(paths) > 1 else discovery.inputs
    read = [*(item.path for item in inputs), *filter(os.path.isfile, config.files_read)]
    if config.combine:
        inputs = combine_inputs(inputs, config.combine)
    elif is_own_name(config.channel):
        _check_channel_name(inputs, batch.reading)
    job.check_inputs(inputs, config)
    tasks = assign_tasks(inputs, batch, stem, read)
    outputs = [
        BatchFile(path, sink, batch, tasks, read)
        for path, sink in job.batch_sinks(
            batch.config, Folder(folder, batch.scratch, discovery.problems)
        )
    ]
    by_path = {item.path: item for item in inputs} if config.resume else {}
    warnings = [
        warning
        for task in (tasks if by_path else ())
        for warning in edits_left_behind(by_path[task.source], task, batch)
    ]
    return Plan(batch, tasks, outputs, replace(discovery, inputs=[]), warnings, [])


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


def _check_streams(paths: Sequence[str], config: Config) -> None:
    if not paths and not config.files_from:
        raise UsageError(
            "no input: give files, folders, - for standard input, or --files-from LIST"
        )
    for name in ("json", "resume", "explain", "scheduler", "labels", "table"):
        if config.output == STREAM and getattr(config, name):
            raise UsageError(f"--{name} cannot be combined with -o -; write to a file or folder")
    if STREAM in paths and (config.scheduler or config.files_from == STREAM):
        raise UsageError(
            "an image on standard input cannot be combined with --scheduler or --files-from -"
        )
