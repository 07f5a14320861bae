"""Runs a planned batch on threads or on a cluster, and feeds the sinks of the whole batch."""

import tempfile
from collections.abc import Generator
from contextlib import ExitStack, closing

from segtool.batch.atomic import make_folder, write_error
from segtool.batch.batch import Batch
from segtool.batch.batch_files import retire
from segtool.batch.job import Folder
from segtool.batch.naming import STREAM
from segtool.batch.plan import Plan
from segtool.batch.resources import TileWatcher
from segtool.batch.threads import run_on_threads
from segtool.errors import SegtoolError
from segtool.sinks.base import BatchSink, FileResult


def prepare_folder(batch: Batch) -> None:
    """Make the output folder, so that an unwritable one gives one message and not thousands."""
    if batch.folder != STREAM:
        try:
            make_folder(batch.locate(batch.folder), batch.config.durable)
            tempfile.TemporaryFile(dir=batch.locate(batch.folder)).close()
        except OSError as error:
            raise write_error(f"to {batch.folder or '.'}", error) from None


def execute(plan: Plan, on_tiles: TileWatcher | None = None) -> Generator[FileResult, None, None]:
    """Yield each file's result in order. The batch's own outputs appear after the last."""
    batch, config = plan.batch, plan.batch.config
    prepare_folder(batch)
    if config.scheduler:
        from segtool.batch.cluster import run_on_cluster

        results = run_on_cluster(plan.tasks, batch, config.scheduler, on_tiles)
    else:
        results = run_on_threads(plan.tasks, batch, config.jobs, on_tiles)
    with ExitStack() as stack:
        sinks = [stack.enter_context(each.sink()) for each in plan.outputs if not each.is_kept]
        for done in stack.enter_context(closing(results)):
            for output in plan.outputs:
                output.note(done)
            yield done._replace(problems=_add(sinks, done))
    for output in plan.outputs:
        plan.warnings.extend(output.warnings)
        if output.is_kept:
            (plan.problems if output.is_behind else plan.warnings).append(output.kept_message())
    written = {output.path for output in plan.outputs}
    for name in batch.job.optional_tables():
        if (path := Folder(batch.folder, None, []).path(name, config)) not in written:
            plan.warnings.extend(retire(path))


def _add(sinks: list[BatchSink], done: FileResult) -> tuple[str, ...]:
    problems = []
    for sink in sinks:
        try:
            sink.add(done)
        except SegtoolError as error:
            problems.append(str(error))
    return tuple(problems)
