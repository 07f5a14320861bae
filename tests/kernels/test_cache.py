"""The kernel cache: shared, damaged, absent and untrusted."""

import os
import shutil
from pathlib import Path

import pytest

from segtool.kernels import cache, events
from segtool.kernels.compiling import kernel
from tests.helpers import ROOT, save, spawn, tree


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


@pytest.fixture
def entry(here, monkeypatch):
    """Calls a small kernel afresh, and gives whether it had to be compiled, and what was said."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    monkeypatch.setattr(cache, "_private_temporary_folder", lambda: None)

    def call():
        compiled, said = [], []
        monkeypatch.setattr(events, "on_compile", lambda: compiled.append(True))
        monkeypatch.setattr(events, "on_trouble", said.append)
        cache._report.cache_clear()
        assert kernel(doubled)(21) == 42
        return bool(compiled), " ".join(said)

    assert [call(), call()] == [(True, ""), (False, "")]
    return call


FACTOR = 2


def doubled(number):
    return FACTOR * number


def test_a_constant_that_changes_elsewhere_is_compiled_anew(entry, monkeypatch):
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert kernel(doubled)(21) == 63


def test_an_entry_with_zeroed_bytes_is_compiled_anew(entry):
    (path,) = Path("cache").rglob("*.kernel")
    data = path.read_bytes()
    path.write_bytes(data[:300] + bytes(200) + data[500:])
    assert [entry(), entry()] == [(True, ""), (False, "")]


def test_entries_that_others_could_have_written_are_not_loaded(entry, monkeypatch):
    (path,) = Path("cache").rglob("*.kernel")
    path.chmod(0o666)
    assert [entry(), entry()] == [(True, ""), (False, "")]
    path.parent.chmod(0o777)
    compiled, said = entry()
    assert compiled and "another user" in said
    path.parent.chmod(0o755)
    os.chown(path.parent, 4321, -1) if os.getuid() == 0 else monkeypatch.setattr(
        os, "getuid", lambda: 4321
    )
    assert entry()[0]


@pytest.mark.parametrize("name", ["_rebuild", "_reduce"])
def test_a_numba_whose_private_calls_have_changed(entry, monkeypatch, name):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{name}")
    shutil.rmtree("cache") if name == "_reduce" else None
    compiled, said = entry()
    assert compiled and said.count("does not work with Numba") == 1


def test_a_first_run_compiles_only_what_it_needs(here):
    def compiled(source):
        before = set(Path("cache").rglob("*.kernel"))
        spawn("bimodal", source, env={"NUMBA_CACHE_DIR": "cache"}).wait()
        new = set(Path("cache").rglob("*.kernel")) - before
        return sorted(path.name.split("-")[0] for path in new)

    samples = ROOT / "sample_images" / "images"
    assert compiled(samples / "stained-print.png") == [
        "_count_plainly",
        "_undo_gray",
        "bimodal_peaks",
    ]
    assert compiled(samples / "noisy-parts.png") == []
