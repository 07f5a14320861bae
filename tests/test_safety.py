"""Nothing is lost: names, overwriting, kills, failed writes and the kernel cache."""

import errno
import os
import resource
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.timing import tiled
from segtool.batch import job
from segtool.batch.inputs import Input
from segtool.batch.naming import name_key, output_stems
from segtool.batch.plan import shard_of
from segtool.batch.resources import Resources
from tests.helpers import PAGE, ROOT, many_files, report, run, save, save_pages, spawn, tree


def stems(*paths, has_pages=False):
    return output_stems(
        [Input(path, len(path) - len(os.path.basename(path))) for path in paths],
        lambda _: has_pages,
    )


def test_names_that_clash():
    assert stems("b.jpg", "b.tif", "c.jpg") == ["b.jpg", "b.tif", "c"]
    assert stems("x/p/b.png", "y/p/b.png") == ["x/p/b", "y/p/b"]
    assert stems("b.png", "B.png") == ["b.png~2", "B.png"]
    assert stems("b.tif", "b-0001.png", has_pages=True) == ["b.tif", "b-0001"]
    assert stems("b.tif", "b-0001.png") == ["b", "b-0001"]


NAMES = st.lists(
    st.sampled_from(
        ["b", "B", "é", "e\u0301", "-0001", ".png", ".jpg", ".json", "~2", ".explain", "/b"]
    ),
    max_size=4,
)


@given(st.sets(NAMES.map(lambda parts: "b" + "".join(parts) + ".png"), max_size=12))
def test_no_two_outputs_share_a_name(paths):
    found = output_stems([Input(path, 0) for path in sorted(paths)], lambda _: True)
    outputs = [
        name_key(stem + ending)
        for stem in found
        for ending in (".png", ".json", "-0001.png", ".explain.png")
    ]
    assert len(set(outputs)) == len(outputs)


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_never_overwritten(here, link):
    before = save("in/a.png").read_bytes()
    if link:
        os.mkdir("out"), link(here / "in/a.png", "out/a.png")
    for output in ("out", "out/a.png") if link else ("in", "in/a.png", "./in/../in"):
        result = run("otsu", "in/a.png", "-o", output, "--overwrite")
        assert (result.exit_code, Path("in/a.png").read_bytes()) == (1, before)
        assert "never overwritten" in result.stderr


def test_nor_is_another_jobs_input_a_page_or_the_region(here):
    save_pages("x/a.tif", [PAGE, PAGE]), save("x/b.jpg"), save("out/a-0002.png"), save("out/b.png")
    before = tree("out")
    run("otsu", "x", "out/a-0002.png", "--roi", "out/b.png", "-o", "out", "--overwrite")
    assert tree("out").items() >= before.items()


@pytest.mark.parametrize("name", ["a.png", "a.json"])
def test_files_of_others_need_overwrite(here, name):
    theirs = save(f"out/{name}", format="PNG").read_bytes()
    assert "--overwrite" in run("otsu", save("a.png"), "-o", "out").stderr
    assert tree("out")[name] == theirs
    assert run("otsu", "a.png", "-o", "out", "--overwrite").exit_code == 0


@pytest.mark.parametrize("kind", ["png", "tiff", "pbm", "pdf"])
def test_our_own_files_are_replaced_with_normal_permissions(here, kind):
    assert [
        run(method, save("a.png"), "--format", kind).exit_code for method in ("otsu", "sauvola")
    ] == [0, 0]
    assert {path.stat().st_mode for path in Path("segmented").iterdir()} == {
        Path("a.png").stat().st_mode
    }


def test_resume_redoes_just_what_changed(here):
    many_files("in", 5)
    run("otsu", "in")
    save("in/0/0.png", ~PAGE), os.remove("segmented/1/1.png")
    Path("segmented/2/2.json").write_bytes(tree("segmented")["2/2.json"][:150])
    assert "3 files done, 2 already done" in run("otsu", "in", "--resume").stderr
    assert "5 files done" in run("otsu", "in", "--resume", "--invert").stderr


def test_a_report_of_format_1_resumes(here):
    """The files in tests/format_1 are as release 0.1.0 wrote them, and must never be rewritten."""
    shutil.copytree(ROOT / "tests" / "format_1", here, dirs_exist_ok=True)
    assert "1 already done" in run("otsu", "in.pgm", "-o", "out", "--resume").stderr
    assert run("sauvola", "in.pgm", "-o", "out").exit_code == 0


def wait_for(folder, pattern, count, process):
    deadline = time.monotonic() + 120
    while len(list(Path(folder).rglob(pattern))) < count:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)


def test_resume_after_kills_equals_an_unbroken_run(here):
    many_files("in", 200)
    save_pages("in/0/0-long.tif", [PAGE] * 150)
    run("sauvola", "in", "-o", "whole")
    for pattern, count in ((".segtool-*", 20), ("*.json", 60), ("*.json", 130)):
        process = spawn("sauvola", "in", "-o", "out", "--resume")
        wait_for("out", pattern, count, process)
        process.kill(), process.communicate()
        for path in Path("out").rglob("*.json"):
            assert all((path.parent / page["output"]).exists() for page in report(path)["pages"])
    assert run("sauvola", "in", "-o", "out", "--resume").exit_code == 0
    assert tree("out") == tree("whole")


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


def test_a_write_that_really_fails_keeps_the_old_mask(here):
    save("in/large.png", tiled(PAGE, (2000, 2000))), save("in/small.png")
    run("niblack", "in", "--format", "pbm")
    before = tree("segmented")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))  # noqa: E731
    process = spawn("niblack", "in", "--format", "pbm", "--invert", "-q", preexec_fn=limit)
    (line,) = process.communicate()[1].decode().splitlines()
    after = tree("segmented")
    assert "cannot write" in line and "large.pbm" in line
    assert (process.returncode, list(after), after["large.pbm"]) == (
        1,
        list(before),
        before["large.pbm"],
    )
    assert after["small.pbm"] != before["small.pbm"]


def test_a_full_disk_stops_the_batch_with_one_message(here, monkeypatch):
    def fill_up(file, pages):
        raise OSError(errno.ENOSPC, "No space left on device")

    many_files("in", 20)
    monkeypatch.setitem(job.WRITERS, "png", fill_up)
    result = run("otsu", "in", "-q")
    assert (result.exit_code, result.stderr.count("\n"), tree("segmented")) == (1, 1, {})
    assert "the disk is full" in result.stderr


def test_an_unwritable_folder_gives_one_message(here):
    many_files("in", 5)
    result = run("otsu", "in", "-o", "in/0/0.png/out")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)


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


def test_processes_that_start_together_on_a_cold_cache(here):
    save("a.png")
    processes = [
        spawn("otsu", "a.png", "-o", f"out{n}", env={"NUMBA_CACHE_DIR": "cold"}) for n in range(3)
    ]
    assert [process.wait() for process in processes] == [0] * 3
    for entry in Path("cold").rglob("*.kernel"):
        entry.write_bytes(entry.read_bytes()[:99])
    assert spawn("otsu", "a.png", "-o", "damaged", env={"NUMBA_CACHE_DIR": "cold"}).wait() == 0
    assert tree("out0") == tree("out2") == tree("damaged")


def test_an_install_where_nothing_can_be_cached(here):
    """A file stands where each cache folder would be, which stops even root."""
    shutil.copytree(ROOT / "segtool", "segtool", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("segtool/kernels/__pycache__", "home", f"segtool-kernels-{os.getuid()}"):
        Path(blocked).touch(0o666)
    env = {
        "HOME": str(here / "home"),
        "XDG_CACHE_HOME": "",
        "NUMBA_CACHE_DIR": "",
        "TMPDIR": str(here),
    }
    assert spawn("otsu", save("a.png"), env=env).wait() == 0
    assert not list(here.rglob("*.kernel"))


def test_after_warmup_nothing_compiles(here):
    env = {"NUMBA_CACHE_DIR": "cache"}
    assert b"kernels compiled" in spawn("warmup", "otsu2d", env=env).communicate()[1]
    before = tree("cache")
    assert spawn("otsu2d", ROOT / "sample_images" / "images", env=env).wait() == 0
    assert tree("cache") == before
