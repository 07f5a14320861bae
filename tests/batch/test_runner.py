"""A batch as a whole: stopping, sharding and sharing memory."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.timing import tiled
from segtool.batch.assignment import shard_of
from segtool.batch.resources import Resources
from tests.helpers import PAGE, many_files, run, save, save_pages, spawn, tree, wait_for


def test_ctrl_c_stops_with_a_summary_and_no_drafts(here):
    many_files("in", 2)
    save_pages("in/long.tif", [tiled(PAGE, (500, 500))] * 200)
    process = spawn(
        "auto", "in", "-o", "out", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for("out", ".segtool-*", 4, process)
    process.send_signal(signal.SIGINT)
    (line,) = process.communicate(timeout=20)[1].decode().splitlines()
    assert (process.returncode, list(Path("out").rglob(".segtool-*"))) == (130, [])
    assert line.startswith("interrupted") and "--resume" in line


def test_link_loops_and_vanished_files(here):
    save("in/a.png"), os.symlink(here / "in", "in/loop"), os.symlink("nowhere", "in/gone.png")
    result = run("otsu", "in")
    assert (result.exit_code, sorted(tree("segmented"))) == (1, ["a.json", "a.png", "gone.json"])
    assert result.stderr.count("loops back") == 1


def test_a_closed_pipe(here):
    many_files("in", 5)
    process = spawn("otsu", "in", "--json")
    process.stdout.close()
    assert (process.wait(), process.stderr.read().count(b"\n")) == (1, 1)


def test_shards_side_by_side_equal_one_run(here):
    many_files("in", 30)
    run("otsu", "in", "-o", "whole")
    shards = [spawn("otsu", "in", "-o", "out", "--json", "--shard", f"{i}/3") for i in (1, 2, 3)]
    counts = [shard.communicate()[0].count(b"\n") for shard in shards]
    assert (sum(counts), tree("out")) == (30, tree("whole"))
    assert min(counts) > 0
    assert (
        shard_of("abc", 1000) == 0xBA7816BF8F01CFEA % 1000 + 1
    )  # the SHA-256 of the standard's example


def test_pages_enter_by_the_memory_budget():
    resources, lock, inside, seen = Resources(4, memory=100), threading.Lock(), [], []

    def page(size):
        with resources.admit(size):
            with lock:
                inside.append(size)
                seen.append(list(inside))
            time.sleep(0.01)
            with lock:
                inside.remove(size)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(page, [40, 40, 40, 500, 10, 90] * 3))
    assert len(seen) == 18
    assert all(sum(sizes) <= 100 or len(sizes) == 1 for sizes in seen)
