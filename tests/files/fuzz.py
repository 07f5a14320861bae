"""Mutates small files of each format, and runs each as a task under caps on memory and time.

`python -m tests.files.fuzz COUNT [SEED [PATTERN]]` fails on a crash, a hang, or an error with no
name. The pattern picks formats by the names in `seeds`.
"""

import faulthandler
import io
import logging
import os
import random
import re
import resource
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import segtool
from segtool.batch.batch import Batch, Task
from segtool.batch.file_run import run_task
from segtool.batch.job import Target
from segtool.batch.resources import Resources
from segtool.core.mask_formats import MASK_FORMATS
from segtool.errors import SegtoolError
from segtool.files.writers.png import join_chunks
from segtool.jobs.masks.job import MASKS
from segtool.settings.configure import configure
from tests.files import (
    test_dicom_and_fits,
    test_microscopy,
    test_more_formats,
    test_pdf,
    test_pdf_to_pdf,
    test_reader,
    test_stacks,
    test_tiff_stacks,
    volumes,
)
from tests.helpers import PAGE, SHARED
from tests.methods.automatic import test_model_file

SECONDS, SPARE_MEMORY = 60, 2 << 30
ND2 = SHARED / "microscopy/cluster.nd2"  # no library writes this format
INSIDE_ZARR = {"ome-zarr": "input.zarr/zarr.json", "zarr array": "input.zarr/0/zarr.json"}
EDGES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\xff\x7f", b"\1\0", b"\x80"]


def seeds():
    files = dict(test_reader.EVERY_FILE) | {k: v[0] for k, v in test_more_formats.FILES.items()}
    stack, content = test_stacks.STACK, test_pdf.FULL + test_pdf.HIDDEN + "/T Do"
    return files | {
        "imagej": test_reader.tiff(stack, **test_stacks.IMAGEJ),
        "ome": test_reader.tiff(
            stack[0], ome=True, metadata={"axes": "ZCYX", **test_stacks.OME_SIZES}
        ),
        "stk": test_stacks.metamorph(test_stacks.PLANES),
        "searchable": Path(
            test_pdf.pdf(content, PAGE[:18, :28].copy(), test_pdf.with_extras)
        ).read_bytes(),
        **{
            f"pdf with {name}": Path(
                test_pdf.pdf(content, PAGE[:18, :28].copy(), edit)
            ).read_bytes()
            for name, edit in test_pdf_to_pdf.LEFT_OUT.items()
            if name in ("note", "link")
        },
        "split ome": test_tiff_stacks.described(test_tiff_stacks.ome_header("b", "a", "b")),
        "micro-manager": test_tiff_stacks.micro_manager({"PixelSize_um": 1}),
        "named axes": test_reader.tiff(
            stack[0], metadata={"axes": "ZCYX"}, photometric="minisblack"
        ),
        "enhanced dicom": test_dicom_and_fits.enhanced([(1, 1), (1, 2), (2, 1), (2, 2)]),
        "gzipped fits": volumes.gzipped(files["fits"]),
        **{name: make() for name, (_, make, *_) in test_microscopy.FILES.items()},
        "model": test_model_file.MODEL.read_bytes(),
        "ome-zarr": volumes.ome_zarr(Path("input.zarr")).joinpath("zarr.json").read_bytes(),
        "zarr array": Path("input.zarr/0/zarr.json").read_bytes(),
        **({"nd2": ND2.read_bytes()} if ND2.exists() else {}),
    }


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 4))):
        near = int(rng.expovariate(1 / 150)) % len(data)  # headers lie at one end or the other
        at = rng.choice((near, near, len(data) - 1 - near, rng.randrange(len(data))))
        kind = rng.random()
        if kind < 0.15 and (number := re.compile(rb"\d+").search(data, at)):
            text = rng.choice((b"0", b"1", b"-1", b"99999", b"1e99", b"4294967296"))
            data[number.start() : number.end()] = rng.choice(
                (text, text[: len(number[0])].rjust(len(number[0])))
            )
        elif kind < 0.85:
            new = rng.choice(
                (rng.choice(EDGES), rng.randbytes(1), bytes([data[at] ^ 1 << rng.randrange(8)]))
            )
            data[at : at + len(new)] = new
        else:
            data[at : at + rng.randrange(8)] = rng.randbytes(rng.randrange(1, 8))
    return (
        resealed(bytes(data)) if data.startswith(b"\x89PNG") and rng.random() < 0.8 else bytes(data)
    )


def resealed(png):
    """With right checksums, or few mutations would get past them."""
    chunks, at = [], 8
    while at + 12 <= len(png):
        length = int.from_bytes(png[at : at + 4])
        chunks.append(png[at + 4 : at + 8 + length])
        at += length + 12
    return join_chunks(chunks)


def try_model(data, rng):
    """Mutate one array of a model, since few mutations of the archive would pass its checksums."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile("model", "w") as new:
        victim = rng.choice(rng.choice((old.namelist(), old.namelist()[:10])))
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng) if name == victim else old.read(name))
    try:
        segtool.segment(
            test_model_file.IMAGE[:50, :70],
            model=rng.choice(("model", "model", "input")),
            split=True,
        )
    except SegtoolError as error:
        return {"code": error.code}
    return None


def main(count, seed=0, pattern=""):
    warnings.simplefilter("ignore"), logging.disable(), faulthandler.enable()
    files, codes, faults = seeds(), Counter(), []
    kinds = sorted(kind for kind in files if re.search(pattern, kind))
    used = (
        int(Path("/proc/self/statm").read_text().split()[0]) * 4096
        if sys.platform == "linux"
        else 4 << 30
    )
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_MEMORY,) * 2)
    for number in range(count):
        rng = random.Random(f"{seed} {number}")
        kind, output = rng.choice(kinds), rng.choice(list(MASK_FORMATS))
        for name, path in INSIDE_ZARR.items():
            Path(path).write_bytes(files[name])
        Path(INSIDE_ZARR.get(kind, "input")).write_bytes(data := mutated(files[kind], rng))
        source = "input.zarr" if kind in INSIDE_ZARR else "input"
        output = "pdf" if b"%PDF" in data[:9] else output
        options = {"format": output, "max_pixels": 2_000_000, "max_pages": 80}
        batch = Batch(
            MASKS, configure("otsu", options), Target("-", None, MASK_FORMATS[output].suffix)
        )
        print(f"\r{number}: {kind}".ljust(50), end="", file=sys.stderr)  # names the file of a crash
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        if kind == "model":
            error = try_model(files[kind], rng)
        else:
            error = run_task(Task(source, "mask"), batch, Resources(1, 1 << 30)).report["error"]
        codes[error["code"] if error else "ok"] += 1
        if error and error["code"] in ("internal", "out-of-memory", "system-error"):
            faults.append(f"{number}: {kind} as {output}: {error['message']}")
    faulthandler.cancel_dump_traceback_later()
    print(f"{count} files: {dict(codes.most_common())}", *faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        sys.exit(main(int(sys.argv[1]), *sys.argv[2:]))
