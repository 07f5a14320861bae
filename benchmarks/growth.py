"""Time at ten times the size, for inputs that invite quadratic work, and memory for a huge page."""

import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import numpy as np
import pikepdf
import pydicom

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
        print(
            "A million path operators take {} MB to PNG and {} MB to PDF.".format(
                *memory_for_paths()
            )
        )


if __name__ == "__main__":
    main()
