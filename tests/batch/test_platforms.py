"""Other systems and hosts, by mocks."""

import builtins
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from segtool.batch import temporary
from tests.helpers import COMMAND, many_files, run, save, tree


def temporary_file_of(monkeypatch, process, host=None, run=""):
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: process)
        patch.setattr(socket, "gethostname", lambda real=socket.gethostname(): host or real)  # noqa: B008
        (path := Path(temporary.temporary_name("a.json", run))).touch()
    return path


@pytest.mark.parametrize("has_proc", [True, False])
def test_only_the_drafts_of_runs_that_are_over_are_swept(here, monkeypatch, has_proc):
    (dead := subprocess.Popen([sys.executable, "-c", ""])).wait()
    kept = {
        temporary_file_of(monkeypatch, os.getppid()),
        temporary_file_of(monkeypatch, dead.pid, "elsewhere"),
    }
    (
        temporary_file_of(monkeypatch, dead.pid),
        temporary_file_of(monkeypatch, 7, "our worker", "c0ffee00"),
    )
    os.utime(temporary_file_of(monkeypatch, 7, "long gone"), (0, 0))
    with monkeypatch.context() as patch:
        if not has_proc:
            patch.setattr(builtins, "open", lambda *_: os.stat("no such file"))
        temporary.remove_stale_files(".", ["a.json"], "c0ffee00")
    assert set(Path().iterdir()) == kept


def test_a_drive_whose_inodes_are_all_zero(here, monkeypatch):
    many_files("in", 6)
    os.symlink(here / "in", "in/loop")
    honest, before = os.stat, tree("in")

    def stat(*arguments, **options):
        status = honest(*arguments, **options)
        times = {name: getattr(status, name) for name in ("st_mtime", "st_mtime_ns", "st_ctime_ns")}
        return os.stat_result((status[0], 0, *status[2:]), times)

    monkeypatch.setattr(os, "stat", stat)
    for _ in range(2):
        result = run("otsu", "in")
        assert ("6 files done" in result.stderr, result.stderr.count("loops back")) == (True, 1)
    assert run("otsu", "in/0", "-o", "in/loop/0", "--overwrite").exit_code == 1
    assert tree("in").items() >= before.items()


def test_a_code_page_list_where_names_are_decoded_as_on_windows(here, monkeypatch):
    save("münze.png"), Path("list").write_bytes("münze.png".encode("cp1252"))
    monkeypatch.setattr(
        os,
        "fsdecode",
        lambda n: n.decode("utf-8", "surrogatepass") if isinstance(n, bytes) else os.fspath(n),
    )
    assert run("otsu", "--files-from", "list").exit_code == 0


@pytest.mark.parametrize(
    ("closed", "status"), [("2>&-", 0), ("<&- >&- 2>&-", 0), ("--json >&-", 1)]
)
def test_closed_streams(here, closed, status):
    save("a.png")
    result = subprocess.run(
        ["sh", "-c", f'"$@" otsu a.png {closed}', "sh", *COMMAND], capture_output=True
    )
    assert (result.returncode, b"Traceback" in result.stderr) == (status, False)
    assert sorted(tree("segmented")) == ["a.json", "a.png"]
