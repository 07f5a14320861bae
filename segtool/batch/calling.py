"""Runs a job for a caller in Python, on files or on an array."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.batch.job import Job
from segtool.batch.plan import Plan
from segtool.batch.runner import execute
from segtool.errors import SegtoolError
from segtool.files.arrays import TWO_PLANES, image_source, stack_source
from segtool.files.frame import ReadOptions
from segtool.files.named_files import with_files_open
from segtool.options.config import Config
from segtool.pipeline.result import Result
from segtool.sinks.base import FileResult

Path = str | os.PathLike[str]


def paths_of(inputs: Path | Iterable[Path]) -> list[str]:
    return list(map(os.fsdecode, [inputs] if isinstance(inputs, str | os.PathLike) else inputs))


def results_of(plan: Plan) -> Iterator[FileResult]:
    """Yield each file's result, and then raise for what a command would fail with besides."""
    config, problems = plan.batch.config, list(plan.discovery.problems)
    if config.dry_run:
        for source, output in plan.listing():
            yield FileResult({"input": {"path": source}, "output": output}, skipped=True)
    for done in () if config.dry_run else execute(plan):
        problems += done.problems
        if config.strict and any(page["warnings"] for page in done.report["pages"]):
            problems.append(f"{done.report['input']['path']} has warnings")
        yield done
    for warning in plan.warnings:
        warnings.warn(warning, stacklevel=2)
    if problems := problems + plan.problems + plan.warnings * config.strict:
        raise SegtoolError("; ".join(problems[:10]))


def raise_failures(errors: list[dict[str, Any]]) -> None:
    """Raise one error for the `errors` of some reports, if there are any."""
    if errors:
        raise SegtoolError("; ".join(error["message"] for error in errors[:10]), errors[0]["code"])


def process_array(job: Job, image: Any, config: Config, channel: str | int | None) -> list[Result]:
    """Return the result of each plane of an array. `channel` is what the caller has named."""
    from segtool.pipeline.planes import process

    reading, steps = ReadOptions.of(config), job.steps()
    config = with_files_open(config, job.openers())
    if config.axes:
        source = stack_source(image, config.axes, replace(reading, max_pages=np.size(image)))
        return list(process(source, steps, config, in_memory=True))
    # A model's own channel is for images with color, and a gray one has been converted already.
    channel = config.channel if np.ndim(image) == 3 else channel or "luma"
    (result,) = process(
        image_source(image, channel, reading.all_channels), steps, config, in_memory=True
    )
    if np.shape(image)[2:] == (2,) and isinstance(channel, str):
        result.warnings.insert(0, {"code": "alpha", "message": TWO_PLANES})
        warnings.warn(TWO_PLANES, stacklevel=2)
    return [result]
