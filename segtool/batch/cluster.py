"""Runs the tasks of a batch on a Dask cluster that shares its files."""

import logging
import os
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache, partial
from typing import Any

from segtool.batch.atomic import AtomicWriter
from segtool.batch.batch import Batch, Task
from segtool.batch.file_run import ClusterFailed, FileRun, NeedsCluster, run_task
from segtool.batch.remote_tiles import RemoteTiles
from segtool.batch.resources import Resources, TileWatcher, keep_freed_memory
from segtool.batch.threads import remove_temporary_files
from segtool.core.lazy import extra
from segtool.core.ordering import submitted_in_order
from segtool.errors import SegtoolError
from segtool.kernels.bands import usable_cores
from segtool.methods.automatic.weights_digest import weights_digest
from segtool.sinks.base import FileResult
from segtool.sinks.report import REPORT_ENDING
from segtool.version import __version__

_CONNECT_SECONDS = 5  # to reach the scheduler
_FIRST_WORKER_SECONDS = 10  # for the first worker to join
_NO_WORKER_SECONDS = 120  # for one to come back, once all are gone or paused
_PROBED_INPUTS = 8
# A task costs Dask 7 ms, so small files travel in groups. A group's bytes stand for its cost.
_GROUP_FILES = 64
_GROUP_BYTES = 1 << 19
_GROUPS_A_THREAD = 4  # pending at a time, so that no worker waits for the client
_OTHER_WEIGHTS = "has other built-in weights; install the same copy of segtool on every worker"


def run_on_cluster(
    tasks: list[Task], batch: Batch, address: str, on_tiles: TileWatcher | None = None
) -> Generator[FileResult, None, None]:
    client = _connect(address)
    try:
        threads = _check_workers(client, tasks, batch, address)
        # With more files than threads, each worker tiles its own, and no client holds them up.
        tiler = _Tiler(client, batch, threads, on_tiles) if len(tasks) <= threads else None
        submit = partial(_Group, client, batch, tiler)
        for group in submitted_in_order(
            _groups(tasks, batch, threads), submit, lambda: _GROUPS_A_THREAD * threads
        ):
            yield from group.results()
    except SegtoolError:
        raise
    except Exception as error:
        raise _cluster_failed(address, error) from error
    finally:
        with suppress(Exception):
            client.close(timeout=2)  # which cancels what is pending
        remove_temporary_files(tasks, batch)


def _groups(tasks: list[Task], batch: Batch, threads: int) -> Iterator[list[Task]]:
    """Group small files, so that the cost of a Dask task is shared among them."""
    most = max(1, min(_GROUP_FILES, len(tasks) // (_GROUPS_A_THREAD * threads)))
    group, cost = list[Task](), 0
    for task in tasks:
        size = 0
        with suppress(OSError, ValueError):
            size = sum(os.path.getsize(batch.locate(path)) for path in task.files)
        if group and (len(group) == most or cost + size > _GROUP_BYTES):
            yield group
            group, cost = [], 0
        group.append(task)
        cost += size
    if group:
        yield group


def run_remotely(
    tasks: list[Task], batch: Batch, version: str, weights: str, may_tile: bool = True
) -> bytes:
    """Run tasks on a worker. A task that needs tiles and may not have them gives None."""
    _check_worker(batch.locate(batch.folder), version, weights)

    def run(task: Task) -> FileResult | None:
        with suppress(NeedsCluster):
            return run_task(task, batch, _worker_resources(), None, may_tile)
        return None

    # As bytes, since Dask would walk through every report to size it and to pack it.
    return pickle.dumps(list(map(run, tasks)))


def run_tile(work: Callable[[], bytes], folder: str, version: str, weights: str) -> bytes:
    _check_worker(folder, version, weights)
    _worker_resources()
    return work()


def _check_worker(folder: str, version: str, weights: str) -> None:
    """It may have joined after the first check, so it is checked again."""
    if version != __version__:
        raise SegtoolError(
            f"a worker runs segtool {__version__}; install {version} on every worker", "cluster"
        )
    if weights != weights_digest():
        raise SegtoolError(f"a worker {_OTHER_WEIGHTS}", "cluster")
    if not os.path.isdir(folder):
        raise SegtoolError(f"a worker cannot see {folder}; mount it on every worker", "cluster")


@cache
def _worker_resources() -> Resources:
    from distributed import get_worker

    keep_freed_memory()
    worker = get_worker()
    return Resources(worker.state.nthreads, (worker.memory_manager.memory_limit or 0) // 2)


def _connect(address: str) -> Any:
    dask = extra("distributed", "cluster", "--scheduler")
    logging.getLogger("distributed").setLevel(
        logging.CRITICAL
    )  # its failures reach us as exceptions
    try:
        with warnings.catch_warnings(action="ignore"):
            return dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = (
            f"cannot reach a scheduler at {address} ({error}); "
            "start one with `dask scheduler`, or check the address"
        )
        raise SegtoolError(message, "cluster") from None


def _check_workers(client: Any, tasks: list[Task], batch: Batch, address: str) -> int:
    """Check that every worker has this release and these files, and count their threads."""

    def probe(paths: list[str]) -> tuple[str | None, str, list[str]]:
        # Nested, so that it is sent whole and runs even where segtool is not installed.
        import os

        version: str | None = None
        try:
            from segtool.version import __version__ as installed

            version = installed
            from segtool.methods.automatic.weights_digest import weights_digest
        except ImportError:
            return version, "", []
        return version, weights_digest(), [path for path in paths if not os.path.exists(path)]

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        message = (
            "all the cluster's workers are paused for lack of memory; restart them with more"
            if client.scheduler_info()["workers"]
            else f"the cluster has no workers; start some with `dask worker {address}`"
        )
        raise SegtoolError(message, "cluster") from None
    if tasks:
        inputs = [
            batch.locate(task.files[0]) for task in tasks[:: -(-len(tasks) // _PROBED_INPUTS)]
        ]
        owner = batch.output(tasks[0], REPORT_ENDING)
        # A fresh file shows that the workers see this very folder, and not another of its name.
        with AtomicWriter(owner, [], run=batch.run_id) as writer, writer.create(owner) as witness:
            answers = client.run(probe, [*filter(os.path.exists, inputs), witness.name])
        for worker, (version, weights, unseen) in answers.items():
            if version != __version__:
                found = f"runs segtool {version}" if version else "has no segtool"
                raise SegtoolError(
                    f"worker {worker} {found}; install {__version__} on every worker", "cluster"
                )
            if weights != weights_digest():
                raise SegtoolError(f"worker {worker} {_OTHER_WEIGHTS}", "cluster")
            if unseen:
                path = batch.locate(batch.folder) if unseen[0] == witness.name else unseen[0]
                message = (
                    f"worker {worker} cannot see {path}; "
                    "mount the files at the same path on every worker"
                )
                raise SegtoolError(message, "cluster")
    return max(1, sum(client.nthreads().values()))


class _Tiler:
    """Runs a large file on the client, and its tiles on the workers."""

    def __init__(
        self, client: Any, batch: Batch, threads: int, on_tiles: TileWatcher | None
    ) -> None:
        self._client, self._batch, self._threads = client, batch, threads
        self._resources = Resources(batch.config.jobs or usable_cores(), on_tiles=on_tiles)
        self._release = batch.locate(batch.folder), __version__, weights_digest()

    def run(self, task: Task) -> FileResult:
        remote = RemoteTiles(task, self._batch, self._run_tile, self._threads)
        return run_task(task, self._batch, self._resources, remote)

    def _run_tile(self, work: Callable[[], bytes]) -> bytes:
        from distributed import KilledWorker

        try:
            return _Task(self._client, partial(run_tile, work, *self._release)).wait()
        except KilledWorker:
            raise _worker_died() from None
        except SegtoolError as error:
            raise ClusterFailed(str(error), error.code) from error
        except (OSError, CancelledError) as error:
            raise _cluster_failed(self._batch.config.scheduler, error) from error


def _worker_died() -> SegtoolError:
    message = "every worker that tried it died; give the workers more memory"
    return SegtoolError(message, "worker-died")


def _cluster_failed(address: str | None, error: BaseException) -> SegtoolError:
    message = f"the cluster at {address} failed ({error!r}); repair it and run again with --resume"
    return ClusterFailed(message, "cluster")


class _Group:
    """Tasks that have been sent to the cluster as one task."""

    def __init__(self, client: Any, batch: Batch, tiler: _Tiler | None, tasks: list[Task]) -> None:
        self._client, self._batch, self._tiler, self._tasks = client, batch, tiler, tasks
        work = partial(run_remotely, tasks, batch, __version__, weights_digest(), tiler is None)
        self._task = _Task(client, work)

    def results(self) -> Iterator[FileResult]:
        from distributed import KilledWorker

        try:
            for task, done in zip(self._tasks, pickle.loads(self._task.wait()), strict=True):
                yield self._tiler.run(task) if self._tiler and done is None else done
        except KilledWorker:
            if len(self._tasks) > 1:  # one at a time, so that only the deadly file is lost
                for task in self._tasks:
                    yield from _Group(self._client, self._batch, self._tiler, [task]).results()
            else:
                yield FileRun(self._tasks[0], self._batch, Resources(1)).fail(_worker_died())


class _Task:
    """Work on the cluster. It is sent again if it waits on a worker that has stalled."""

    def __init__(self, client: Any, work: Callable[[], bytes]) -> None:
        self._client, self._work = client, work
        self._future = self._submit()

    def _submit(self) -> Any:
        # As a partial it is opaque to Dask, which would otherwise walk through its arguments.
        return self._client.submit(self._work, key=f"segtool-{os.urandom(12).hex()}")

    def wait(self) -> bytes:
        client, last_worker = self._client, time.monotonic()
        while True:
            with suppress(TimeoutError):
                return bytes(self._future.result(timeout=2))
            if client.status != "running":
                raise ConnectionError("the scheduler is gone")
            workers = client.scheduler_info(n_workers=-1)["workers"]
            stalled = [name for name, worker in workers.items() if _is_stalled(worker)]
            if len(stalled) < len(workers):
                last_worker = time.monotonic()
                held = client.processing(stalled).values() if stalled else []
                if any(self._future.key in keys for keys in held):
                    self._future.cancel()
                    self._future = self._submit()
            elif time.monotonic() - last_worker > _NO_WORKER_SECONDS:
                raise ConnectionError(
                    f"all workers are {'paused for lack of memory' if workers else 'gone'}"
                )


def _is_stalled(worker: dict[str, Any]) -> bool:
    """Return whether a worker is paused for lack of memory, and so may never take a task."""
    is_busy = worker.get("metrics", {}).get("task_counts", {}).get("executing")
    return worker.get("status") == "paused" and not is_busy
