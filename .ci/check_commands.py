"""Runs the commands of package_commands.txt: `check_commands.py SEGTOOL [EXTRA]`.

This runs in the development environment, which makes the inputs. SEGTOOL is the installed program.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, ".")
from benchmarks import pictures
from segtool.cli.root import cli
from segtool.core.mask_formats import MASK_FORMATS
from segtool.files.formats import FORMATS, format_of
from segtool.methods import METHODS
from tests.files.fuzz import seeds
from tests.helpers import ROOT, save

TEXT = Path(__file__).with_name("package_commands.txt").read_text()
FOLDERS = {"DICOM": "dicom", "HEIC": "heic"} | dict.fromkeys(
    ("CZI", "ND2", "LIF", "MRC", "NIfTI"), "microscopy"
)
ADDRESS = "tcp://127.0.0.1:18786"


def untried():
    """Return the commands, flags and formats that no line has."""
    context, words = click.Context(cli), set(TEXT.split())
    names = ["auto", *(name for name in cli.list_commands(context) if name not in METHODS)]
    flags = [each for name in names for each in cli.get_command(context, name).params]
    spellings = [{*each.opts, *each.secondary_opts} for each in flags if each.opts[0][0] == "-"]
    spellings += [{name} for name in (*names, *MASK_FORMATS)]
    return sorted({min(each) for each in spellings if not each & words})


def make_inputs():
    page, nuclei = pictures.stained_print()[0], pictures.touching_nuclei()[0]
    save("page.png", np.dstack([page] * 3))
    save("strokes.png", np.where(page < 90, 2, page > 200).astype(np.uint8))
    for name in ("nuclei.png", "planes/a_z1.png", "planes/a_z2.png"):
        save(name, nuclei)
    save("labels.png", (nuclei > nuclei.mean()).astype(np.uint8))
    Path("a.toml").write_text("despeckle = 2")
    Path("list.txt").write_text("page.png")
    shutil.copy(ROOT / "tests/model_1/green-discs.npz", "model.npz")
    samples = {format_of(data): data for data in reversed(seeds().values())}
    for name, data in samples.items():
        if name and FORMATS[name].reader:
            Path(folder := FOLDERS.get(name, "formats")).mkdir(exist_ok=True)
            Path(folder, name.replace(" ", "")).write_bytes(data)
    shutil.move("input.zarr", "microscopy")


def main(program, extra=""):
    if missing := untried():
        sys.exit(f"Add these to package_commands.txt: {', '.join(missing)}")
    lines = re.search(rf"^\[{extra}\]\n([^[]*)", TEXT, re.MULTILINE)[1].splitlines()
    with tempfile.TemporaryDirectory() as folder, chdir(folder), ExitStack() as stack:
        make_inputs()
        if extra == "cluster":
            dask = Path(program).with_name("dask")
            for words in (
                ["scheduler", "--host", ADDRESS],
                ["worker", ADDRESS, "--host", "127.0.0.1"],
            ):
                process = subprocess.Popen(
                    [dask, *words, "--no-dashboard"], stderr=subprocess.DEVNULL
                )
                stack.enter_context(process)
                stack.callback(process.terminate)
            subprocess.run(
                [
                    Path(program).with_name("python"),
                    "-c",
                    f"import distributed; distributed.Client({ADDRESS!r}, timeout=60)",
                ],
                check=True,
            )
        for line in ["otsu page.png -o png", *lines] if extra else lines:
            words = line.replace("SCHEDULER", ADDRESS).split()
            if "--ocr" in words and not shutil.which("tesseract"):
                words = words[:-2]
            done = subprocess.run([program, *words], capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"segtool {line}\n{done.stderr}")
    print(f"{len(lines)} commands work with {f'the {extra} extra' if extra else 'no extra'}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
