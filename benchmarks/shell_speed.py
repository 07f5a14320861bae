"""The `segtool` command against the scripts that people would write instead."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import peers, pictures
from benchmarks.tables import machine, table
from benchmarks.timing import Work, parse_arguments, race, tiled

SEGTOOL = str(Path(sys.executable).with_name("segtool"))
FILES = 200
PAPERS = "otsu2d", "otsu2d-pso", "cross-entropy2d", "water-flow", "bimodal"
OPENCV_SCRIPT = """
import sys, cv2
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
cv2.setNumThreads(1)
out = Path(sys.argv[2])
out.mkdir(exist_ok=True)
def one(path):
    mask = cv2.threshold(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), 0, 255, cv2.THRESH_OTSU)[1]
    cv2.imwrite(str(out / f"{path.stem}.png"), mask, [cv2.IMWRITE_PNG_BILEVEL, 1])
with ThreadPoolExecutor(2) as pool:
    list(pool.map(one, Path(sys.argv[1]).iterdir()))
"""
SCIKIT_SCRIPT = """
import sys
from skimage import filters, io, util
page = io.imread(sys.argv[1])
io.imsave(sys.argv[2], util.img_as_ubyte(page > filters.threshold_otsu(page)), check_contrast=False)
"""


def command(*words: object, **variables: str) -> Work:
    # An installed package has its bytecode, so a clone must be allowed to keep its own.
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **variables}
    return lambda: subprocess.run(
        list(map(str, words)), check=True, capture_output=True, env=variables
    )


def copies(image: Image.Image, folder: Path, suffix: str, **options: object) -> Path:
    folder.mkdir()
    image.save(folder / f"0{suffix}", **options)
    for number in range(1, FILES):
        shutil.copy(folder / f"0{suffix}", folder / f"{number}{suffix}")
    return folder


def folders(scan: Image.Image, work: Path) -> tuple[Path, Path]:
    color = Image.fromarray(tiled(np.asarray(scan.convert("RGB"))))
    pngs = copies(color.convert("L"), work / "png", ".png")
    return pngs, copies(color, work / "jpeg", ".jpg", quality=90)


def rows(scan: Image.Image, work: Path) -> Iterator[list[str]]:
    def otsu(source: Path, jobs: int = 2) -> Work:
        return command(SEGTOOL, "otsu", source, "-o", work / "ours", "-j", jobs)

    pngs, jpegs = folders(scan, work)
    for name, folder, goal in (
        (f"{FILES} A4 PNGs, two jobs", pngs, 0.5),
        (f"{FILES} color JPEGs, two jobs", jpegs, 0.6),
    ):
        result = race(
            otsu(folder), command(sys.executable, "-c", OPENCV_SCRIPT, folder, work / "theirs"), 60
        )
        yield [name, "OpenCV script", *result.cells(goal)]
    yield ["the PNGs, two jobs", "one job", *race(otsu(pngs), otsu(pngs, 1)).cells(1 / 1.8)]
    small = pictures.SAMPLES / "images" / "stained-print.png"
    result = race(
        otsu(small), command(sys.executable, "-c", SCIKIT_SCRIPT, small, work / "small.png"), 12
    )
    yield ["one small file", "scikit-image script", *result.cells(1)]
    (alone := work / "alone").mkdir()
    shutil.copy(small, alone)
    result = race(otsu(small), command(sys.executable, "-c", OPENCV_SCRIPT, alone, work / "one"), 8)
    yield ["one small file", "OpenCV script", *result.cells(), "none"]
    for word in ("--help", "methods"):
        result = race(command(SEGTOOL, word), command(sys.executable, "-c", "import click"), 3)
        yield [f"`segtool {word}`", "`import click`", *result.cells(2)]


def against(clone: Path, scan: Image.Image, work: Path) -> Iterator[list[str]]:
    """Race the same commands in this copy of segtool and in another."""

    def both(*words: object, is_first: bool = False) -> Iterator[Work]:
        for number, home in enumerate((Path(__file__).parent.parent, clone)):
            call = sys.executable, "-P", "-m", "segtool", *words, "-o", work / f"out{number}"
            yield lambda call=call, home=home: command(
                *call,
                PYTHONPATH=str(home),
                **({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=work)} if is_first else {}),
            )()

    pngs, jpegs = folders(scan, work)
    samples = pictures.SAMPLES / "images"
    small = samples / "stained-print.png"
    (nuclei := work / "nuclei").mkdir()
    for number in range(1000):
        image = pictures.touching_nuclei(number, (128, 128), 8)[0]
        Image.fromarray(image).save(nuclei / f"{number}.png")
    for name, runs, seconds in (
        *((f"the first `{name}`", both(name, small, is_first=True), 45) for name in PAPERS),
        ("`count` on 1,000 images of 128×128", both("count", nuclei), 200),
        ("the same, with one job", both("count", nuclei, "-j", 1), 200),
        (f"{FILES} A4 PNGs", both("otsu", pngs), 70),
        (f"{FILES} color JPEGs", both("otsu", jpegs), 60),
        ("`water-flow` on 20 A4 PNGs", both("water-flow", *sorted(pngs.iterdir())[:20]), 30),
        ("one small file", both("otsu", small), 30),
        ("the first `otsu`", both("otsu", small, is_first=True), 30),
        ("the first `auto`, on the samples", both("auto", samples, "-j", 1, is_first=True), 80),
    ):
        yield [name, *race(*runs, seconds).cells()]


def first_run(work: Path) -> list[str]:
    def with_empty_cache(method: str, source: Path) -> Work:
        words = SEGTOOL, method, source, "-o", work / "first", "-j", 1
        return lambda: command(*words, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=work))()

    samples = pictures.SAMPLES / "images"
    result = race(
        with_empty_cache("auto", samples), with_empty_cache("otsu", samples / "stained-print.png")
    )
    return ["`auto` on the samples, with nothing compiled", "a first `otsu`", *result.cells(3.5)]


def main() -> None:
    arguments = parse_arguments(__doc__, "--against", type=Path, help="a clone of another release")
    scan = Image.open(arguments.scan or pictures.SAMPLES / "images" / "stained-print.png")
    machine(*peers.PACKAGES)
    with tempfile.TemporaryDirectory() as work:
        if arguments.against:
            header = "Work", "Ours", "Theirs", "Ratio (quartiles)"
            table(
                "Against another release",
                header,
                against(arguments.against.resolve(), scan, Path(work)),
            )
            return
        table(
            "From the shell",
            ("Work", "Peer", "Ours", "Peer's", "Ratio (quartiles)", "Goal"),
            chain(rows(scan, Path(work)), [first_run(Path(work))]),
        )


if __name__ == "__main__":
    main()
