"""Runs the tasks of a batch on threads, and gives their results in the order of the inputs."""

import os
from collections import defaultdict, deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from segtool.batch.batch import Batch, Task
from segtool.batch.file_run import run_task
from segtool.batch.naming import STREAM
from segtool.batch.resources import Resources, TileWatcher, keep_freed_memory
from segtool.batch.temporary import remove_stale_files
from segtool.core.ordering import submitted_in_order
from segtool.kernels.bands import usable_cores
from segtool.sinks.base import FileResult
from segtool.sinks.report import REPORT_ENDING

AHEAD = 64  # tasks submitted for each thread, so that one slow file does not leave the rest idle
_GRACE = 0.5  # seconds that a stopping batch waits for pages in progress


def run_on_threads(
    tasks: list[Task], batch: Batch, threads: int | None, on_tiles: TileWatcher | None = None
) -> Generator[FileResult, None, None]:
    threads = threads or usable_cores()
    resources = Resources(min(threads, usable_cores()), on_tiles=on_tiles)
    keep_freed_memory()
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[FileResult]] = deque()
    try:
        for future in submitted_in_order(
            tasks,
            lambda task: pool.submit(run_task, task, batch, resources),
            lambda: AHEAD * threads,
            pending,
        ):
            yield future.result()
    finally:
        resources.stopping.set()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in pending if future.running()], _GRACE)
        remove_temporary_files(tasks, batch)


def remove_temporary_files(tasks: list[Task], batch: Batch) -> None:
    """Remove the temporary files that a killed run left of these tasks. Other shards' stay."""
    if batch.folder != STREAM:
        by_folder = defaultdict(list)
        for task in tasks:
            by_folder[os.path.dirname(task.stem)].append(task.stem)
        for folder, stems in by_folder.items():
            owners = (os.path.basename(stem) + REPORT_ENDING for stem in stems)
            remove_stale_files(
                batch.locate(os.path.join(batch.folder, folder)), owners, batch.run_id
            )
