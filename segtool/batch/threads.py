"""Runs the jobs of a batch on threads, and gives their results in the order of the inputs."""

import os
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from segtool.batch.batch import Batch, Job
from segtool.batch.job import run_job
from segtool.batch.naming import STREAM
from segtool.batch.resources import Resources, TileWatcher, keep_freed_memory
from segtool.batch.temporary import remove_stale_files
from segtool.kernels.bands import usable_cores
from segtool.sinks.base import FileResult
from segtool.sinks.report import REPORT_ENDING

J = TypeVar("J")
F = TypeVar("F")
AHEAD = 64  # jobs submitted for each thread, so that one slow file does not leave the rest idle
_GRACE = 0.5  # seconds that a stopping batch waits for pages in progress


def in_order(
    jobs: Iterable[J], submit: Callable[[J], F], pending: deque[F], most: int
) -> Iterator[F]:
    """Yield each job's future in turn, with no more than `most` of them `pending`."""
    remaining = iter(jobs)
    while True:
        while len(pending) < most and (job := next(remaining, None)):
            pending.append(submit(job))
        if not pending:
            return
        yield pending[0]
        pending.popleft()


def run_on_threads(
    jobs: list[Job], batch: Batch, threads: int | None, on_tiles: TileWatcher | None = None
) -> Generator[FileResult, None, None]:
    threads = threads or usable_cores()
    resources = Resources(min(threads, usable_cores()), on_tiles=on_tiles)
    keep_freed_memory()
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[FileResult]] = deque()
    try:
        for future in in_order(
            jobs, lambda job: pool.submit(run_job, job, batch, resources), pending, AHEAD * threads
        ):
            yield future.result()
    finally:
        resources.stopping.set()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in pending if future.running()], _GRACE)
        remove_temporary_files(jobs, batch)


def remove_temporary_files(jobs: list[Job], batch: Batch) -> None:
    """Remove the temporary files that a killed run left of these jobs. Other shards' stay."""
    if batch.folder != STREAM:
        by_folder = defaultdict(list)
        for job in jobs:
            by_folder[os.path.dirname(job.stem)].append(job.stem)
        for folder, stems in by_folder.items():
            owners = (os.path.basename(stem) + REPORT_ENDING for stem in stems)
            remove_stale_files(
                batch.locate(os.path.join(batch.folder, folder)), owners, batch.run_id
            )
