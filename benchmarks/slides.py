"""Time and memory on slides that are read in tiles, and how well the networks' fields agree."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, product
from pathlib import Path
from unittest import mock

import imagecodecs
import numpy as np
import tifffile

import segtool
from benchmarks import pictures
from benchmarks.scale import MEASURE
from benchmarks.shell_speed import SEGTOOL
from benchmarks.tables import machine, table
from benchmarks.timing import Race, duration, goal_status, race
from segtool.pipeline import tiling

TILE, PATCH, NUCLEI = 512, 2048, 1500  # the last is for each patch
SIDES = {400: 20_000, 4000: 63_246}  # by megapixels
# The same job with the same settings: Otsu's threshold, and a pyramid of every other pixel.
PYVIPS = """
import sys, numpy as np, pyvips

def gray():
    image = pyvips.Image.new_from_file(sys.argv[1], access="sequential")
    return image if image.bands == 1 else image.recomb([[0.299, 0.587, 0.114]]).cast("uchar")

counts = gray().hist_find().numpy().ravel().astype(float)
below, moments = np.cumsum(counts), np.cumsum(counts * np.arange(256))
sizes = np.maximum(below * (below[-1] - below), 1)
spread = (moments[-1] * below - moments * below[-1]) ** 2 / sizes
(gray() > int(spread.argmax())).tiffsave(
    sys.argv[2], tile=True, tile_width=512, tile_height=512, pyramid=True, subifd=True,
    compression="deflate", level=1, predictor="none", region_shrink="nearest",
)
"""


@cache
def _patch() -> np.ndarray:
    return 255 - pictures.touching_nuclei(0, (PATCH, PATCH), NUCLEI)[0]


def write_slide(path: Path, side: int, is_color: bool) -> int:
    """Write glass with whole patches of nuclei on its middle 40%, and return how many there are."""
    glass = np.random.default_rng(0).normal(235, 4, (TILE, TILE)).clip(0, 255).astype(np.uint8)
    patches = range(round(0.18 * side / PATCH), round(0.82 * side / PATCH))

    @cache
    def encoded(place: tuple[int, int] | None) -> bytes:
        gray = _patch()[place[0] :, place[1] :][:TILE, :TILE].copy() if place else glass
        if not is_color:
            return imagecodecs.deflate_encode(gray)
        color = np.dstack([gray, gray // 8 * 7, gray // 2 + 118])
        return imagecodecs.jpeg8_encode(color, 80, subsampling="420")

    tiles = (
        encoded((y % PATCH, x % PATCH) if y // PATCH in patches and x // PATCH in patches else None)
        for y, x in product(range(0, side, TILE), repeat=2)
    )
    tifffile.imwrite(
        path, tiles, shape=(side, side, 3)[: 2 + is_color], dtype=np.uint8, tile=(TILE, TILE),
        compression="jpeg" if is_color else "zlib", bigtiff=True,
    )  # fmt: skip
    return len(patches) ** 2 * NUCLEI


def measure(*words: object) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one command."""
    command = [sys.executable, "-c", MEASURE, *map(str, words)]
    seconds, peak = map(float, subprocess.check_output(command).split())
    return seconds, peak


def ours(work: Path, command: str, slide: Path, *flags: str) -> tuple[float, float]:
    return measure(SEGTOOL, command, slide, "-q", "-o", work / command, *flags)


def growth(work: Path) -> Iterator[list[str]]:
    small, large = (work / f"{size}.tif" for size in SIDES)
    count = write_slide(small, SIDES[400], is_color=True)
    write_slide(large, SIDES[4000], is_color=True)
    for name, flags in (("`otsu`", ()), ("`otsu --format ome-tiff`", ("--format", "ome-tiff"))):
        ours(work, "otsu", small, *flags)
        (short, low), (long, high) = (ours(work, "otsu", each, *flags) for each in (small, large))
        yield [name, "400", duration(short), f"{low:.0f} MB", f"500 MB, {goal_status(low < 500)}"]
        goals = goal_status(long <= 11 * short and high < 1.2 * low)
        growths = f"{duration(long)}: {long / short:.1f}×", f"{high:.0f} MB: {high / low:.2f}×"
        yield [name, "4,000", *growths, f"11× and 1.2×, {goals}"]
    segtool.count(np.dstack([_patch()] * 3), tile_size=1024)  # so that nothing is compiled
    seconds, peak = ours(work, "count", small, "--outlines", "geojson")
    found = len((work / "count" / "objects.csv").read_bytes().splitlines()) - 1
    name = f"`count --outlines geojson`, which finds {found:,} of {count:,} nuclei"
    yield [name, "400", duration(seconds), f"{peak:.0f} MB", f"1 GB, {goal_status(peak < 1000)}"]


def a_million_objects(work: Path) -> Iterator[list[str]]:
    """Count specks on grids, of which the first is held whole and the second is read in tiles."""
    rng = np.random.default_rng(0)
    for pitch, side, flags in ((5, 2, ("--method", "fixed", "--threshold", "90")), (8, 4, ())):
        image = rng.integers(20, 26, (1000 * pitch,) * 2, np.uint8)
        y, x = np.indices((1000, 1000)) * pitch + rng.integers(0, pitch - side - 1, (2, 1000, 1000))
        for down, across in np.ndindex(side, side):
            image[y + down, x + across] += 180
        tifffile.imwrite(path := work / "specks.tif", image)
        seconds, peak = ours(work / "specks", "count", path, *flags)
        found = len((work / "specks" / "count" / "objects.csv").read_bytes().splitlines()) - 1
        name = f"`{' '.join(('count', *flags))}`, which finds {found:,} of a million specks"
        goal = f"1 GB, {goal_status(peak < 1000)}"
        yield [name, str(pitch**2), duration(seconds), f"{peak:.0f} MB", goal]


def against_pyvips(work: Path) -> Iterator[list[str]]:
    crowded = pictures.touching_nuclei(0, (2000, 2000), 4000)[0]
    writers = {
        "color, in JPEG": partial(write_slide, side=SIDES[400], is_color=True),
        "gray, in Deflate": partial(write_slide, side=SIDES[400], is_color=False),
        "crowded nuclei, uncompressed": lambda path: tifffile.imwrite(
            path, np.tile(crowded, (10, 10)), tile=(256, 256)
        ),
        "crowded nuclei, without tiles": lambda path: tifffile.imwrite(
            path, np.tile(crowded, (10, 10))
        ),
    }
    for name, write in writers.items():
        write(slide := work / "raced.tif")
        result: Race = race(
            partial(ours, work, "otsu", slide, "--format", "ome-tiff"),
            partial(measure, sys.executable, "-c", PYVIPS, slide, work / "peer.tif"),
            seconds=30,
        )
        yield [f"400 megapixels of {name}", "pyvips", *result.cells(1)]


def agreement(paths: list[str], side: int = 5000) -> Iterator[list[str]]:
    """Mirror each image to a large one, and count in fields and in one piece."""
    images = {Path(path).name: next(segtool.read(path)).pixels for path in paths}
    for name, image in (images or {"generated nuclei": _patch()}).items():
        large = np.pad(image, [(0, max(side - n, 0)) for n in image.shape], "symmetric")
        counts = []
        for limit in (large.size, 0):
            with mock.patch.object(tiling, "LARGE_WITH_LABELS", limit):
                counts.append(len(segtool.count(large, method="blobs").objects["object"]))
        change = counts[1] / counts[0] - 1
        yield [
            name,
            *map("{:,}".format, counts),
            f"{change:+.2%}",
            goal_status(abs(change) <= 0.01),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="*", help="real images to compare the counts on")
    images = parser.parse_args().images
    machine("pyvips")
    with tempfile.TemporaryDirectory() as work:
        header = "Command", "Megapixels", "Time", "Peak memory", "Goal"
        table("A slide", header, chain(growth(Path(work)), a_million_objects(Path(work))))
        header = "Work", "Peer", "Ours", "Peer's", "Ratio (quartiles)", "Goal"
        table("Threshold and pyramid", header, against_pyvips(Path(work)))
    header = "Image", "In one piece", "In fields", "Change", "Goal of 1%"
    table("Counts", header, agreement(images))


if __name__ == "__main__":
    main()
