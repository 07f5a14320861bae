"""Runs the jobs of a batch on a Dask cluster that shares its files."""

import logging
import os
import time
import warnings
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from functools import cache
from typing import Any

from segtool.batch.job import run_job
from segtool.batch.naming import REPORT_ENDING
from segtool.batch.report import file_report
from segtool.batch.resources import Resources
from segtool.batch.runner import AHEAD, in_order, sweep
from segtool.batch.staging import Staging
from segtool.batch.task import Done, Job, Task
from segtool.errors import SegtoolError, UsageError
from segtool.version import __version__

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS, _NO_WORKER_SECONDS = 5, 10, 120
_PROBED_INPUTS = 8


def run_on_cluster(jobs: list[Job], task: Task, address: str) -> Generator[Done, None, None]:
    client = _connect(address)
    pending: deque[tuple[Job, Any]] = deque()

    def submit(job: Job) -> tuple[Job, Any]:
        return job, client.submit(run_remotely, job, task, __version__, pure=False)

    try:
        threads = _check_workers(client, jobs, task, address)
        for job, future in in_order(jobs, submit, pending, AHEAD * threads):
            yield _wait_for(client, future, job, task)
    except SegtoolError:
        raise
    except Exception as error:
        message = (
            f"the cluster at {address} failed ({error!r}); mend it and run again with --resume"
        )
        raise SegtoolError(message, "cluster") from error
    finally:
        with suppress(Exception):
            client.close(timeout=2)  # which cancels what is pending
        sweep(jobs, task)


def run_remotely(job: Job, task: Task, version: str) -> Done:
    """Workers may join after the first check, so each job checks again."""
    if version != __version__:
        raise SegtoolError(
            f"a worker runs segtool {__version__}; install {version} on every worker", "cluster"
        )
    if not os.path.isdir(task.locate(task.folder)):
        raise SegtoolError(
            f"a worker cannot see {task.locate(task.folder)}; mount it on every worker", "cluster"
        )
    return run_job(job, task, _worker_resources())


@cache
def _worker_resources() -> Resources:
    from distributed import get_worker

    worker = get_worker()
    return Resources(worker.state.nthreads, (worker.memory_manager.memory_limit or 0) // 2)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        message = (
            "--scheduler needs the cluster extra: "
            "pip install 'segtool[cluster]', or pip install distributed"
        )
        raise UsageError(message, "missing-extra") from None
    logging.getLogger("distributed").setLevel(
        logging.CRITICAL
    )  # its failures reach us as exceptions
    try:
        with warnings.catch_warnings(action="ignore"):
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = (
            f"cannot reach a scheduler at {address} ({error}); "
            "start one with `dask scheduler`, or check the address"
        )
        raise SegtoolError(message, "cluster") from None


def _check_workers(client: Any, jobs: list[Job], task: Task, address: str) -> int:
    """Check that every worker has this release and these files, and count their threads."""

    def probe(paths: list[str]) -> tuple[str | None, list[str]]:
        # Nested, so that it is sent whole and runs even where segtool is not installed.
        import os

        try:
            from segtool import __version__ as version
        except ImportError:
            return None, []
        return version, [path for path in paths if not os.path.exists(path)]

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise SegtoolError(
            f"the cluster has no workers; start some with `dask worker {address}`", "cluster"
        ) from None
    if jobs:
        inputs = [task.locate(job.source) for job in jobs[:: -(-len(jobs) // _PROBED_INPUTS)]]
        owner = task.output(jobs[0], REPORT_ENDING)
        # A fresh draft shows that the output folder is the same one, and not just of the same name.
        with Staging(owner) as staging, staging.create(owner) as witness:
            answers = client.run(probe, [*filter(os.path.exists, inputs), witness.name])
        for worker, (version, unseen) in answers.items():
            if version != __version__:
                found = f"runs segtool {version}" if version else "has no segtool"
                raise SegtoolError(
                    f"worker {worker} {found}; install {__version__} on every worker", "cluster"
                )
            if unseen:
                path = task.locate(task.folder) if unseen[0] == witness.name else unseen[0]
                message = (
                    f"worker {worker} cannot see {path}; "
                    "mount the files at the same path on every worker"
                )
                raise SegtoolError(message, "cluster")
    return max(1, sum(client.nthreads().values()))


def _wait_for(client: Any, future: Any, job: Job, task: Task) -> Done:
    from distributed import KilledWorker

    last_worker = time.monotonic()
    while True:
        try:
            done: Done = future.result(timeout=2)
        except KilledWorker:
            error = SegtoolError(
                "every worker that tried it died; give the workers more memory", "worker-died"
            )
            return Done(file_report(job, task, None, [], error))
        except TimeoutError:
            if client.status != "running":
                raise ConnectionError("the scheduler is gone") from None
            if client.nthreads():
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > _NO_WORKER_SECONDS:
                raise ConnectionError("all workers are gone") from None
        else:
            return done
