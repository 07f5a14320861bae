"""Runs a job from the command line, and gives its exit status."""

import os
import sys
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from segtool.batch.job import Job
from segtool.batch.naming import STREAM
from segtool.batch.plan import Plan, plan_batch
from segtool.batch.runner import execute
from segtool.cli.console import FAILED, INTERRUPTED, announce_compiling, emit, printable, say
from segtool.cli.progress import Progress
from segtool.errors import UsageError
from segtool.options.config import Config
from segtool.sinks.report import encode_json

_STANDARD_OUTPUT = "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"
_BLOCK = 1 << 20


def run_batch(job: Job, inputs: Sequence[str], config: Config) -> int:
    if config.output in _STANDARD_OUTPUT:
        config = replace(config, output=STREAM)
    if config.output == STREAM and sys.stdout and sys.stdout.isatty():
        raise UsageError("-o - would write an image to the terminal; pipe it, or give a file name")
    is_sent_on = config.output == STREAM and job.streamed_suffix
    if not (is_sent_on or config.output == os.devnull):
        return _run_batch(job, inputs, config, True)
    if is_sent_on and config.json:
        raise UsageError("--json cannot be combined with -o -; write to a file or folder")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, f"output{job.streamed_suffix if is_sent_on else ''}")
        status = _run_batch(job, inputs, replace(config, output=str(output)), False)
        if is_sent_on and output.exists():
            with output.open("rb") as file:
                while block := file.read(_BLOCK):
                    emit(block)
    return status


def _run_batch(job: Job, inputs: Sequence[str], config: Config, is_kept: bool) -> int:
    plan = plan_batch(job, inputs, config)
    for notice in [] if config.quiet else plan.discovery.notices:
        say(f"warning: {notice}")
    for problem in plan.discovery.problems:
        say(f"error: {problem}")
    status = _list_tasks(plan) if config.dry_run else _run(plan, is_kept)
    return status or (FAILED if plan.discovery.problems else 0)


def _list_tasks(plan: Plan) -> int:
    for source, output in plan.listing():
        emit(
            encode_json({"input": source, "output": output})
            if plan.batch.config.json
            else printable(f"{source} -> {output}", keep_bytes=True)
        )
    return 0


def _run(plan: Plan, is_kept: bool) -> int:
    config, interrupted = plan.batch.config, False
    if not config.quiet:
        announce_compiling()
    progress = Progress(len(plan.tasks), plan.batch)
    try:
        with closing(progress), closing(execute(plan, progress.show_tiles)) as results:
            for done in results:
                if done.content or config.json:
                    emit(done.content or encode_json(done.report))
                progress.add(done)
    except KeyboardInterrupt:
        interrupted = True
    for warning in plan.warnings:
        progress.add_loss(warning)
    for problem in plan.problems:
        progress.add_problem(problem)
    progress.conclude(plan.batch.folder if is_kept else STREAM, plan.discovery, interrupted)
    return INTERRUPTED if interrupted else FAILED if progress.failed else 0
