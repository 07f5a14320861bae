"""Time at ten times the size, for inputs that invite quadratic work, and memory for a huge page."""

import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pikepdf
import pydicom
import tifffile
import zarr
from scipy import ndimage

import segtool
from benchmarks.tables import table

_PIXELS = np.random.default_rng(0).integers(0, 256, (16, 16), np.uint8)
_MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"
)


def pdf_with_shared_resources(pages: int) -> str:
    document = pikepdf.new()
    images = {
        f"/I{n}": document.make_stream(
            np.roll(_PIXELS, n).tobytes(), Subtype=pikepdf.Name.Image, Width=16, Height=16,
            BitsPerComponent=8, ColorSpace=pikepdf.Name.DeviceGray,
        )
        for n in range(pages)
    }  # fmt: skip
    resources = document.make_indirect(pikepdf.Dictionary(XObject=images))
    for n in range(pages):
        page = document.add_blank_page(page_size=(16, 16)).obj
        page.Resources = resources
        page.Contents = document.make_stream(b"16 0 0 16 0 0 cm /I%d Do" % n)
    document.save(path := f"{pages}.pdf")
    return path


def dicom_without_offsets(frames: int) -> str:
    image = pydicom.Dataset()
    image.SOPClassUID, image.SOPInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    image.set_pixel_data(_PIXELS, "MONOCHROME2", 8)
    image.compress(pydicom.uid.RLELossless)
    coded = next(pydicom.encaps.generate_frames(image.PixelData, number_of_frames=1))
    image.PixelData = pydicom.encaps.encapsulate([coded] * frames, has_bot=False)
    image.NumberOfFrames = frames
    image.save_as(data := io.BytesIO(), enforce_file_format=True)
    Path(path := f"{frames}.dcm").write_bytes(data.getvalue())
    return path


def command(*words: str) -> int:
    """Run segtool, and return its peak memory in MB."""
    call = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "segtool", *words]
    return int(subprocess.run(call, check=True, capture_output=True).stdout)


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_review(pages: int) -> float:
    command("otsu", pdf_with_shared_resources(pages), "-o", f"out{pages}", "--format", "pdf")
    return seconds(lambda: command("review", f"out{pages}", "--limit", "10"))


def time_reading(path: str) -> float:
    return seconds(lambda: list(segtool.read(path)))


def memory_for_paths() -> list[int]:
    document = pikepdf.new()
    page = document.add_blank_page(page_size=(200, 200)).obj
    page.Contents = document.make_stream(b"9 9 m 99 99 l 9 99 l S\n" * 250_000)
    document.save("paths.pdf")
    return [command("otsu", "paths.pdf", "--format", kind) for kind in ("png", "pdf")]


def deep_stack(depth: int, is_zarr: bool) -> str:
    """Write a stack with a few hundred grains in each plane. A Zarr's chunks span 16 planes."""
    noise = np.random.default_rng(0).normal(size=(40, 512, 512)).astype(np.float32)
    block = (100 + 1500 * ndimage.gaussian_filter(noise, (1, 3, 3), mode="wrap")).clip(0, 255)
    stack = np.where(block > 140, block, block / 4).astype(np.uint8)[np.arange(depth) % 40]
    if not is_zarr:
        tifffile.imwrite(f"{depth}.tif", stack, imagej=True, metadata={"axes": "ZYX"})
        return f"{depth}.tif"
    group = zarr.create_group(f"{depth}.zarr", zarr_format=2)
    group.create_array("0", data=stack, chunks=(16, 128, 128))
    group.attrs["multiscales"] = [{"axes": ["z", "y", "x"], "datasets": [{"path": "0"}]}]
    return f"{depth}.zarr"


def depth_rows() -> Iterator[list[str]]:
    volume = "--3d", "--whole-stack", "--objects", "bright", "--measure", "--labels"
    for name, is_zarr, flags in (
        ("`--3d --measure --labels` on a TIFF", False, volume),
        ("A Zarr whose chunks span Z", True, ()),
    ):
        costs = []
        for depth in (40, 400):
            words = "otsu", deep_stack(depth, is_zarr), "--format", "imagej", *flags
            costs.append((command(*words), seconds(partial(command, *words))))
        (small_memory, small), (large_memory, large) = costs
        yield [name, f"{large / small:.1f}", f"{large_memory / small_memory:.2f}"]


def main() -> None:
    cases: dict[str, tuple[Callable[[int], float], int]] = {
        "`review` of a PDF, `--limit 10`": (time_review, 100),
        "Reading a PDF with shared resources": (
            lambda n: time_reading(pdf_with_shared_resources(n)),
            100,
        ),
        "Reading DICOM with no offset table": (
            lambda n: time_reading(dicom_without_offsets(n)),
            400,
        ),
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        rows = []
        for name, (measure, pages) in cases.items():
            small, large = measure(pages), measure(10 * pages)
            rows.append([name, pages, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"])
        table(
            "Ten times the pages",
            ["Case", "Pages", "Seconds", "Seconds at 10×", "Ratio (goal 12)"],
            rows,
        )
        header = "Case", "Time (goal 12)", "Peak memory (goal 1.2)"
        table("From 40 planes to 400", header, depth_rows())
        print(
            "A million path operators take {} MB to PNG and {} MB to PDF.".format(
                *memory_for_paths()
            )
        )


if __name__ == "__main__":
    main()
