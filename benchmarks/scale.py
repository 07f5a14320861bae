"""Time and memory for very many files and pages, and the cost of a task on a cluster."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import tifffile
from distributed import LocalCluster
from PIL import Image

from benchmarks import pictures
from benchmarks.shell_speed import SEGTOOL
from benchmarks.tables import machine, table
from benchmarks.timing import Race, duration, goal_status, tiled

# A child's peak counts the memory of the process that started it, so a small one starts it.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def measure(source: Path, *flags: str) -> tuple[float, float]:
    """The seconds and peak megabytes of one run."""
    with tempfile.TemporaryDirectory() as out:
        words = [
            sys.executable,
            "-c",
            MEASURE,
            SEGTOOL,
            "otsu",
            str(source),
            "-q",
            "-o",
            out,
            *flags,
        ]
        seconds, peak = map(float, subprocess.check_output(words).split())
    return seconds, peak


def small_files(work: Path, count: int) -> Path:
    content = io.BytesIO()
    Image.fromarray(pictures.noisy_squares(side=32)[0]).save(content, "PNG")
    for number in range(count):
        path = work / f"files{count}" / f"{number // 1000:03}" / f"{number:06}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.getvalue())
    return work / f"files{count}"


def long_tiff(work: Path, count: int) -> Path:
    page = tiled(pictures.stained_print()[0], (1754, 1240))
    with tifffile.TiffWriter(work / f"pages{count}.tif") as tiff:
        for _ in range(count):
            tiff.write(page, compression="zstd", metadata=None)
    return work / f"pages{count}.tif"


def growth(work: Path) -> Iterator[list[str]]:
    cases: list[tuple[str, Callable[[Path, int], Path], int, tuple[str, ...]]] = [
        ("small files", small_files, 100_000, ()),
        ("pages of one TIFF", long_tiff, 500, ("--format", "tiff")),
    ]
    for name, make, count, flags in cases:
        measure(make(work, 2), *flags)
        (short, low), (long, high) = (measure(make(work, n), *flags) for n in (count // 10, count))
        yield [
            f"{count // 10:,} and {count:,} {name}",
            f"{duration(short)} and {duration(long)}: {long / short:.1f}×",
            f"{low:.0f} and {high:.0f} MB: {high / low:.2f}×",
            f"1.5×, {goal_status(high <= 1.5 * low)}",
        ]


def task_cost(work: Path) -> Iterator[list[str]]:
    few, many = small_files(work, 200), small_files(work, 3200)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        ways = ("--scheduler", cluster.scheduler_address), ()

        def cost(flags: tuple[str, ...]) -> float:
            return (measure(many, *flags)[0] - measure(few, *flags)[0]) / 3000

        measure(few, *ways[0])
        result = Race.of([(cost(ways[0]), cost(ways[1])) for _ in range(3)])
    yield ["one more tiny file, on two Dask workers", "on two threads", *result.cells(1.5)]


def main() -> None:
    machine("distributed")
    with tempfile.TemporaryDirectory() as work:
        table("Ten times the work", ("Work", "Time", "Peak memory", "Goal"), growth(Path(work)))
        header = "Work", "Peer", "Ours", "Peer's", "Ratio (quartiles)", "Goal"
        table("A cluster", header, task_cost(Path(work)))


if __name__ == "__main__":
    main()
