"""The main job: from the command's options to a finished batch and its exit status."""

import os
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from segtool.batch import plan
from segtool.batch.atomic import AtomicWriter, sha256_of
from segtool.batch.inputs import Discovery, find_inputs, read_file_list
from segtool.batch.naming import TABLE_ENDING
from segtool.batch.object_table import add_file, table_writer
from segtool.batch.pages import load_region
from segtool.batch.report import encode_json
from segtool.batch.runner import prepare_folder, run_on_threads
from segtool.batch.summary import summary_writer
from segtool.batch.task import STREAM, Job, Task
from segtool.calibration import parse_pixel_size
from segtool.cli.console import FAILED, INTERRUPTED, announce_compiling, emit, printable, say
from segtool.cli.parameters import read_options_from
from segtool.cli.progress import Progress
from segtool.errors import SegtoolError, UsageError
from segtool.files.frame import ReadOptions
from segtool.files.reader import open_frames, open_source
from segtool.lazy import Deferred, extra
from segtool.methods.definition import Method
from segtool.methods.settings import Settings

Flags = dict[str, Any]
_SWITCHES = (
    "resume",
    "overwrite",
    "explain",
    "timings",
    "whole_stack",
    "measure",
    "labels",
    "join_3d",
    "durable",
    "no_text",
    "scans_only",
)
_TABLES = ("summary", "table")
_cluster = Deferred("segtool.batch.cluster")


def run_batch(method: Method, settings: Settings, flags: Flags) -> int:
    flags = flags | {"measure": flags["measure"] or bool(flags["table"])}
    _check_flags(flags)
    if flags["whole_stack"]:
        method.check_pooling(settings)
    folder, stem, mask_format, suffix = plan.read_destination(flags["output"], flags["format"])
    if mask_format != "pdf" and (flags["no_text"] or flags["scans_only"]):
        name = "--no-text" if flags["no_text"] else "--scans-only"
        raise UsageError(f"{name} applies to PDF output; add --format pdf")
    reading = replace(
        read_options_from(flags),
        channel=settings.channel_for(flags["channel"]),
        all_channels=flags["measure"] or settings.model is not None,
    )
    task = Task(
        method.name, settings, reading, folder, mask_format, suffix,
        flags["roi"], _region_hash(flags["roi"], reading),
        pixel_size=None if flags["pixel_size"] is None else parse_pixel_size(flags["pixel_size"]),
        batch_table=bool(flags["table"]),
        **{name: flags[name] for name in _SWITCHES},
    )  # fmt: skip
    jobs, discovery, tables = _find_jobs(task, stem, flags)
    for notice in [] if flags["quiet"] else discovery.notices:
        say(f"warning: {notice}")
    for problem in discovery.problems:
        say(f"error: {problem}")
    status = (
        _list_jobs(jobs, task, flags["json"])
        if flags["dry_run"]
        else _run(jobs, task, discovery, tables, flags)
    )
    return status or (FAILED if discovery.problems else 0)


def _check_flags(flags: Flags) -> None:
    if not flags["inputs"] and not flags["files_from"]:
        raise UsageError(
            "no input: give files, folders, - for standard input, or --files-from LIST"
        )
    if flags["output"] == STREAM:
        for name in ("json", "resume", "explain", "scheduler", "labels", "table"):
            if flags[name]:
                raise UsageError(
                    f"--{name} cannot be combined with -o -; write to a file or folder"
                )
        if sys.stdout and sys.stdout.isatty():
            raise UsageError(
                "-o - would write an image to the terminal; pipe it, or give a file name"
            )
    if STREAM in flags["inputs"] and (flags["scheduler"] or flags["files_from"] == STREAM):
        raise UsageError(
            "an image on standard input cannot be combined with --scheduler or --files-from -"
        )
    for name in filter(flags.get, _TABLES):
        if not flags[name].lower().endswith(".csv"):
            raise UsageError(f"--{name} {flags[name]}: give a file name that ends in .csv")
        if flags["measure"] and flags[name].lower().endswith(TABLE_ENDING):
            raise UsageError(
                f"each file's table is named *{TABLE_ENDING}; give --{name} another name"
            )
    if all(map(flags.get, _TABLES)) and len({os.path.realpath(flags[n]) for n in _TABLES}) == 1:
        raise UsageError("--summary and --table name the same file; give each its own")
    if flags["no_text"] and flags["scans_only"]:
        raise UsageError("--scans-only copies pages with their text; leave it or --no-text out")
    if flags["explain"]:
        extra("matplotlib", "plot", "--explain")


def _region_hash(path: str | None, limits: ReadOptions) -> str | None:
    if path is None:
        return None
    try:
        with (
            open_source(path, limits) as file,
            open_frames(file, limits.limits_only()),
        ):
            sha256 = sha256_of(file)
    except SegtoolError as error:
        raise UsageError(f"--roi {path}: {error}") from None
    try:
        load_region(os.path.join(os.getcwd(), path), sha256, limits)  # as the jobs will ask for it
    except SegtoolError as error:
        raise UsageError(f"--roi {error}") from None
    return sha256


def _find_jobs(
    task: Task, stem: str | None, flags: Flags
) -> tuple[list[Job], Discovery, dict[str, AtomicWriter]]:
    listed = read_file_list(flags["files_from"]) if flags["files_from"] else []
    paths = [
        *flags["inputs"],
        *(os.path.join(".", path) if path == STREAM else path for path in listed),
    ]
    discovery = find_inputs(paths, task.folder if stem is None and task.folder != STREAM else None)
    plan.require_images(discovery, paths)
    inputs = plan.without_repeats(discovery.inputs) if len(paths) > 1 else discovery.inputs
    also_read = [path for path in (flags["roi"], flags["files_from"], flags.get("model")) if path]
    tables = {}
    for name in filter(flags.get, _TABLES):
        read = (*(item.path for item in inputs), *also_read)
        tables[name] = AtomicWriter(flags[name], read, task.overwrite, task.durable)
        tables[name].check(flags[name])
    jobs = plan.plan_jobs(inputs, task, stem, flags["shard"], also_read)
    discovery.inputs = []
    return jobs, discovery, tables


def _list_jobs(jobs: list[Job], task: Task, as_json: bool) -> int:
    for job in jobs:
        output = STREAM if task.folder == STREAM else task.shown(task.outputs(job, 1).masks[0])
        emit(
            encode_json({"input": job.source, "output": output})
            if as_json
            else printable(f"{job.source} -> {output}", keep_bytes=True)
        )
    return 0


def _run(
    jobs: list[Job], task: Task, discovery: Discovery, tables: dict[str, AtomicWriter], flags: Flags
) -> int:
    prepare_folder(task)
    if not flags["quiet"]:
        announce_compiling()
    if flags["scheduler"]:
        results = _cluster.run_on_cluster(jobs, task, flags["scheduler"])
    else:
        results = run_on_threads(jobs, task, flags["jobs"])
    progress = Progress(len(jobs), task.weights, flags["quiet"], flags["verbose"], flags["strict"])
    interrupted = False
    try:
        with ExitStack() as stack:
            add_rows = table = None
            if "summary" in tables:
                add_rows = stack.enter_context(summary_writer(tables["summary"], task.measure))
            if "table" in tables:
                file = stack.enter_context(tables["table"].single_file())
                table = stack.enter_context(table_writer(file, task.scratch_folder, is_batch=True))
            stack.enter_context(closing(progress))
            for number, done in enumerate(stack.enter_context(closing(results))):
                if done.content or flags["json"]:
                    emit(done.content or encode_json(done.report))
                if add_rows:
                    add_rows(done.report)
                progress.add(done)
                if table and not done.report["error"]:
                    try:
                        add_file(table, done.report, task.output(jobs[number], TABLE_ENDING))
                    except SegtoolError as error:
                        progress.add_problem(str(error))
    except KeyboardInterrupt:
        interrupted = True
    progress.conclude(task.folder, discovery, interrupted)
    return INTERRUPTED if interrupted else FAILED if progress.failed else 0
