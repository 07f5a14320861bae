"""`--scheduler`, on a real cluster on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client

from tests.batch.test_large_images import COUNT, slide
from tests.files.test_boxes import damaged
from tests.helpers import ROOT, many_files, needs_scan, report, run, save, spawn, tree, wait_for
from tests.methods.automatic.models import discs
from tests.methods.automatic.test_model_file import MODEL


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def start(address, tmp_path_factory):
    """Starts the scheduler, and gives a function that starts workers."""
    processes = []

    def dask(*words, **env):
        command = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen(
                command, cwd=tmp_path_factory.mktemp("dask"), env=os.environ | env, **quiet
            )
        )
        return processes[-1]

    def workers(count, **env):
        started = [
            dask("worker", address, "--nthreads", "1", "--no-nanny", **env) for _ in range(count)
        ]
        with Client(address, timeout=60) as client:
            client.wait_for_workers(count, timeout=60)
        return started

    dask("scheduler", "--port", address.rpartition(":")[2])
    yield workers
    for process in processes:
        process.kill(), process.wait()


def test_a_run_that_loses_a_worker_equals_a_local_run(here, address, start):
    many_files("in", 300)
    Path("in/bad.png").touch()
    local = run("otsu2d", "in", "-o", "local", "--json")
    victim, _ = start(2)
    with open("lines", "wb") as lines:
        process = spawn("otsu2d", "in", "-o", "out", "--json", "--scheduler", address, stdout=lines)
    wait_for("out", "*.json", 60, process)
    victim.kill()
    assert process.wait(timeout=200) == local.exit_code == 1
    assert (tree("out"), Path("lines").read_text()) == (tree("local"), local.stdout)
    assert (
        "300 already done"
        in run("otsu2d", "in", "-o", "out", "--resume", "--scheduler", address).stderr
    )


def test_a_worker_with_another_release(here, address, start):
    many_files("in", 2)
    shutil.copytree(ROOT / "segtool", "other/segtool", ignore=shutil.ignore_patterns("__pycache__"))
    Path("other/segtool/version.py").write_text('__version__ = "0.0.1"')
    start(1, PYTHONPATH=str(here / "other"))
    result = run("otsu", "in", "--scheduler", address)
    assert (result.exit_code, tree("segmented")) == (1, {})
    assert "runs segtool 0.0.1" in result.stderr


def test_a_worker_with_other_weights(here, address, start):
    many_files("in", 2)
    shutil.copytree(ROOT / "segtool", "other/segtool", ignore=shutil.ignore_patterns("__pycache__"))
    weights = Path("other/segtool/methods/automatic/weights")
    shutil.copy(weights / "objects.npz", weights / "pages.npz")
    start(1, PYTHONPATH=str(here / "other"))
    result = run("auto", "in", "--scheduler", address)
    assert (result.exit_code, "other built-in weights" in result.stderr) == (1, True)


def test_a_model_and_its_tables_equal_a_local_run(here, address, start):
    save("in/a.png", discs(5)[0]), save("in/b.png", discs(6)[0])
    words = "auto", "in", "--model", MODEL, "--split", "--labels"
    run(*words, "-o", "local", "--table", "local/all.csv")
    start(1)
    assert run(*words, "-o", "out", "--table", "out/all.csv", "--scheduler", address).exit_code == 0
    assert tree("out") == tree("local")


@pytest.mark.skipif(not os.path.isdir("/proc/self/cwd"), reason="needs Linux's /proc")
@needs_scan
def test_count_and_scan_equal_a_local_run(here, address, start):
    save("in/a.png", discs(5)[0]), save("in/b.png", discs(6)[0])
    start(1)
    count = "count", "in", "--roi", "5,5,90,90", "--keep", "area > 9", "--method", "otsu"
    for words, name in ((count, "counted"), (("scan", "in"), "book.pdf")):
        run(*words, "-o", f"local/{name}")
        assert run(*words, "-o", f"out/{name}", "--scheduler", address).exit_code == 0
    assert tree("out") == tree("local")


def test_a_worker_that_cannot_see_the_files(here, address, start):
    many_files("in", 2)
    start(1)
    result = run(
        "otsu", "/proc/self/cwd/in", "--scheduler", address
    )  # another folder in each process
    assert (result.exit_code, "cannot see" in result.stderr) == (1, True)


def test_an_unreachable_scheduler(here, address):
    many_files("in", 2)
    process = spawn("otsu", "in", "--scheduler", address)
    (line,) = process.communicate(timeout=60)[1].decode().splitlines()
    assert (process.returncode, "cannot reach a scheduler" in line) == (1, True)


def test_a_deadly_file_costs_only_itself_and_gets_a_report(here, address, start):
    many_files("in", 40)
    run("otsu", "in", "-o", "local", "--format", "ome-tiff", "--measure")
    start(3)

    def poison():
        import os

        from segtool.batch import cluster

        honest = cluster.run_task
        cluster.run_task = lambda task, *rest: (
            os._exit(1) if task.stem == "1/7" else honest(task, *rest)
        )

    with Client(address) as client:
        client.run(poison)
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
        )
    result = run(
        "otsu", "in", "-o", "out", "--format", "ome-tiff", "--measure", "--scheduler", address
    )
    assert "39 files done, 1 failed" in result.stderr
    assert report("out/1/7.json")["error"]["code"] == "worker-died"
    others = (
        {k: v for k, v in tree(name).items() if not k.startswith("1/7.")}
        for name in ("out", "local")
    )
    assert next(others) == next(others)


def test_workers_paused_for_memory_do_not_hang_the_run(here, address, start, monkeypatch):
    many_files("in", 4)
    start(1)

    def run_short_of_memory(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    with Client(address) as client:
        client.run(run_short_of_memory)
        while any(w["status"] != "paused" for w in client.scheduler_info()["workers"].values()):
            time.sleep(0.05)
    monkeypatch.setattr("segtool.batch.cluster._NO_WORKER_SECONDS", 1)
    monkeypatch.setattr("segtool.batch.cluster._FIRST_WORKER_SECONDS", 1)
    result = run("otsu", "in", "--scheduler", address)
    assert (result.exit_code, "paused for lack of memory" in result.stderr) == (1, True)


def test_the_tiles_of_one_image_are_spread_over_the_workers(here, address, start):
    Path("bad.tif").write_bytes(damaged(Path(slide()).read_bytes(), 8))
    start(2)
    tasks = ("otsu2d", "in.tif", "--format", "ome-tiff"), (*COUNT.split(), "--roi", "9,9,600,500")
    for words in tasks:
        words = *words, "--tile-size", 300
        run(*words, "-o", f"local/{words[0]}")
        assert run(*words, "-o", f"out/{words[0]}", "--scheduler", address).exit_code == 0
    assert tree("out") == tree("local")
    with Client(address) as client:
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(tasks.values()) > 6
    result = run("otsu", "bad.tif", "--tile-size", 300, "--scheduler", address)
    assert result.exit_code == 1 and "bad.tif: in the tile at x=256, y=128" in result.stderr
