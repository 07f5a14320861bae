import json
import os
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import segtool
from benchmarks import pictures
from segtool.cli.console import compile_notice
from segtool.cli.root import cli
from segtool.jobs import COMMANDS

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, "-m", "segtool"]
PAGE = pictures.stained_print()[0][:90, :131].copy()  # an odd width, to catch padding faults
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the public test data is not in ../shared"
)

needs_scan = pytest.mark.skipif("scan" not in COMMANDS, reason="this build has no scan")
needs_torch = pytest.mark.skipif(
    not find_spec("torch"), reason="PyTorch, of the train extra, is not installed"
)

compile_notice.acquire()  # which test compiles a kernel first must not change its messages

IMAGEJ = Path("/usr/share/java/ij.jar")
needs_imagej = pytest.mark.skipif(
    not (IMAGEJ.exists() and shutil.which("javac")),
    reason="ImageJ (libij-java) or a JDK is not installed",
)


def run_with_imagej(statements, *words):
    """The lines that some Java prints, with `words` as its `args`."""
    Path("Probe.java").write_text(
        "import ij.*; import ij.process.*; "
        f"public class Probe {{ public static void main(String[] args) {{ {statements} }} }}"
    )
    command = ["java", "-Djava.awt.headless=true", "-cp", IMAGEJ, "Probe.java", *words]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def segment(image, method, **options):
    """`segtool.segment`, with a threshold for the one method that needs it."""
    if method == "fixed":
        options.setdefault("threshold", float(np.nanmedian(np.asarray(image, float))))
    return segtool.segment(image, method, **options)


def error(pair, method="auto", **options):
    """The share of wrong pixels, for an image and its truth."""
    return (segtool.segment(pair[0], method, **options).mask != pair[1]).mean()


def as_bytes(scene):
    return np.clip(np.rint(scene), 0, 255).astype(np.uint8)


def pixels_of(source, **options):
    return np.array([page.pixels for page in segtool.read(source, **options)])


def codes(result):
    return [warning["code"] for warning in result.warnings]


def run(*words, stdin=None):
    """The command line, in this process."""
    return CliRunner().invoke(cli, list(map(str, words)), input=stdin, catch_exceptions=False)


def spawn(*words, env=(), **options):
    """The command line, as a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [*COMMAND, *map(str, words)], env=os.environ | dict(env), **pipes | options
    )


def shell(code, program=("bash", "-eo", "pipefail", "-c")):
    """The output of an example from the docs, which must succeed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run([*program, code], env=os.environ | {"PATH": path}, capture_output=True)
    assert (result.returncode, b"error:" in result.stderr) == (0, False), result.stderr
    return result.stdout.decode()


def save(path, pixels=PAGE, **options):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def save_pages(path, pages):
    return save(
        path, pages[0], save_all=True, append_images=[Image.fromarray(page) for page in pages[1:]]
    )


def load_mask(path):
    with Image.open(path) as image:
        assert image.mode == "1"
        return np.asarray(image) != 0


def report(path):
    return json.loads(Path(path).read_bytes().decode("utf-8"))


def tree(folder):
    """Every file, hidden ones too, with its bytes."""
    return {
        str(p.relative_to(folder)): p.read_bytes()
        for p in sorted(Path(folder).rglob("*"))
        if p.is_file()
    }


def many_files(folder, count):
    for number in range(count):
        save(Path(folder, f"{number % 3}", f"{number}.png"), np.roll(PAGE, number, axis=1))


def wait_for(folder, pattern, count, process):
    deadline = time.monotonic() + 120
    while len(list(Path(folder).rglob(pattern))) < count:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)
