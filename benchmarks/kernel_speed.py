"""`segtool.segment` against the fastest peer with each method, on one thread."""

import os
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import chain

import cv2
import numpy as np
from llvmlite import binding
from skimage import filters

import segtool
from benchmarks import multiply_adds, peers, pictures
from benchmarks.peers import Peer, doxa, itk, opencv, scikit
from benchmarks.tables import machine, table
from benchmarks.timing import A4, Work, a4_page, clock, goal_status, parse_arguments, race, tiled
from segtool.kernels import otsu2d, stencil
from segtool.kernels.bands import thread_allowance
from segtool.kernels.histogram import joint_histogram
from segtool.methods import METHODS

TEN_A4 = 11093, 7843
WINDOW = {"window": 75}  # Doxa's default
OTSU = {"OpenCV Otsu": opencv(cv2.THRESH_OTSU)}
GATOS = {"Doxa Gatos": doxa("gatos")}
HAS_AVX512 = "+avx512bw" in os.environ.get(
    "NUMBA_CPU_FEATURES", binding.get_host_cpu_features().flatten()
)
Entry = tuple[str, dict, dict[str, Peer], float]
HEADLINES: list[Entry] = [
    ("auto", {}, GATOS, 1.3 if HAS_AVX512 else 1.7),
    ("otsu", {}, OTSU, 0.8),
    ("otsu2d", {}, OTSU, 1.5),
    ("sauvola", {}, {"Doxa": doxa("sauvola")}, 0.25),
    ("water-flow", {}, GATOS, 0.5),
]
OTHERS: list[Entry] = [
    ("fixed", {"threshold": 128}, {"OpenCV": opencv(cv2.THRESH_BINARY, 128)}, 1),
    ("triangle", {}, {"OpenCV": opencv(cv2.THRESH_TRIANGLE)}, 1),
    ("cross-entropy", {}, {"scikit-image": scikit("li"), "SimpleITK": itk("Li")}, 1),
    ("yen", {}, {"scikit-image": scikit("yen"), "SimpleITK": itk("Yen")}, 1),
    ("isodata", {}, {"scikit-image": scikit("isodata"), "SimpleITK": itk("IsoData")}, 1),
    ("mean", {}, {"scikit-image": scikit("mean")}, 1),
    ("minimum", {}, {"scikit-image": scikit("minimum")}, 1),
    ("percentile", {}, {"NumPy": lambda page: page > np.percentile(page, 50)}, 1),
    (
        "multi-otsu",
        {},
        {"scikit-image": lambda page: page > filters.threshold_multiotsu(page)[0]},
        1,
    ),
    (
        "hysteresis",
        {"low": 100, "high": 150, "objects": "bright"},
        {"scikit-image": partial(filters.apply_hysteresis_threshold, low=100, high=150)},
        1,
    ),
    *(
        (method, {}, {"SimpleITK": itk(name)}, 1)
        for method, name in {
            "min-error": "KittlerIllingworth",
            "max-entropy": "MaximumEntropy",
            "huang": "Huang",
            "intermodes": "Intermodes",
            "moments": "Moments",
            "renyi-entropy": "RenyiEntropy",
            "shanbhag": "Shanbhag",
        }.items()
    ),
    ("local-mean", WINDOW, {"OpenCV": peers.opencv_local(cv2.ADAPTIVE_THRESH_MEAN_C, 75)}, 1),
    (
        "local-gaussian",
        WINDOW,
        {"OpenCV": peers.opencv_local(cv2.ADAPTIVE_THRESH_GAUSSIAN_C, 75)},
        1,
    ),
    *(
        (name, WINDOW, {"Doxa": doxa(name)}, 1)
        for name in ("niblack", "wolf", "nick", "phansalkar", "bernsen", "isauvola", "gatos")
    ),
    *((name, WINDOW, {"Doxa": doxa(name)}, 1) for name in ("adotsu", "bradley", "feng", "wan")),
    ("singh", WINDOW, {"Doxa": doxa("trsingh")}, 1),
    *((name, {}, {"Doxa": doxa(name)}, 1) for name in ("su", "bataineh", "wellner", "xdog")),
    ("imagej-default", {}, {"scikit-image's IsoData": scikit("isodata")}, 1),
    ("local-median", {"window": 31}, {"OpenCV": lambda page: page > cv2.medianBlur(page, 31)}, 1),
    ("local-otsu", {"window": 31}, {"scikit-image": peers.scikit_local_otsu(31)}, 1),
    ("local-contrast", WINDOW, {"OpenCV": peers.opencv_local_contrast(75)}, 1),
]
_HEADLINE_SECONDS = 15  # for each race: three rounds are too few on a shared machine
HEADER = ("Ours", "Peer's", "Ratio (quartiles)", "Goal")


def races(page: np.ndarray, entries: list[Entry], seconds: float = 1.5) -> Iterator[list[str]]:
    for method, options, rivals, goal in entries:
        try:
            name = min(rivals, key=lambda name: clock(partial(rivals[name], page)))
        except (AttributeError, RuntimeError) as error:  # an old doxapy, or a peer that gives up
            yield [f"`{method}`", f"failed: {type(error).__name__}", "", "", "", ""]
            continue
        result = race(
            partial(segtool.segment, page, method, **options), partial(rivals[name], page), seconds
        )
        yield [f"`{method}`", name, *result.cells(goal)]


def searches(page: np.ndarray) -> Iterator[list[str]]:
    joint = joint_histogram(page, stencil.median8(page))

    def fast() -> None:
        for _ in range(100):  # one search is too short to time alone
            otsu2d.fast_search(joint)

    for name, goal in (("exhaustive", 1 / 6300), ("recursive", 1 / 3)):
        search, times = getattr(otsu2d, f"{name}_search"), 1 if name == "exhaustive" else 100
        result = race(
            fast, lambda search=search, times=times: [search(joint) for _ in range(times)]
        )
        result = type(result)(
            result.ours / 100, result.theirs / times, [r * times / 100 for r in result.ratios]
        )
        yield ["`otsu2d`'s fast search", f"our {name} search", *result.cells(goal)]


def on_noise() -> Iterator[list[str]]:
    noise = np.random.default_rng(0).integers(0, 256, A4, np.uint8)
    for _, *cells in races(noise, [("water-flow", {}, GATOS, 2)], _HEADLINE_SECONDS):
        yield ["`water-flow` on pure noise", *cells]


def other_pages(page: np.ndarray) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    deep = page.astype(np.uint16) * 256 + rng.integers(0, 256, A4, np.uint16)
    for kind, other in (
        ("noise", rng.integers(0, 256, A4, np.uint8)),
        ("flat", np.full(A4, 200, np.uint8)),
        ("16-bit", deep),
    ):
        cells = []
        for method, options, rivals, _ in HEADLINES:
            peer = next(iter(rivals.values()))
            given = (
                page if kind == "16-bit" and rivals is not OTSU else other
            )  # Doxa takes 8 bits only
            cells.append(
                race(
                    partial(segtool.segment, other, method, **options), partial(peer, given), 0.5
                ).cells()[2]
            )
        yield [kind, *cells]


def bytes_per_pixel(page: np.ndarray, method: str) -> float:
    options = {"threshold": 128} if method == "fixed" else {}
    segtool.segment(page, method, **options)
    tracemalloc.start()
    segtool.segment(page, method, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / page.size


def memory(page: np.ndarray) -> Iterator[list[str]]:
    for family in ("global", "joint", "local"):
        worst = max(
            (bytes_per_pixel(page, m.name), m.name) for m in METHODS.values() if m.family == family
        )
        yield [
            f"the {family} method that needs most, `{worst[1]}`",
            f"{worst[0]:.1f}",
            f"3, {goal_status(worst[0] <= 3)}",
        ]
    for kind, other in (
        ("the page", page),
        ("grains", tiled(pictures.uneven_grains()[0])),
        ("16-bit nuclei", tiled(pictures.nuclei()[0])),
    ):
        used = bytes_per_pixel(other, "auto")
        yield [f"`auto` on {kind}", f"{used:.1f}", f"16, {goal_status(used <= 16)}"]


def scaling(page: np.ndarray) -> Iterator[list[str]]:
    large = tiled(page, TEN_A4)
    for method, options, _, _ in HEADLINES:
        run = partial(segtool.segment, method=method, **options)

        def on_two_threads(run: partial = run) -> None:
            with thread_allowance(lambda: 2):
                run(large)

        yield [
            f"`{method}`",
            f"{race(partial(run, large), partial(run, page), 3).ratio:.1f}×",
            f"{10 * bytes_per_pixel(large, method) / bytes_per_pixel(page, method):.1f}×",
            f"{race(partial(run, large), on_two_threads, 3).ratio:.2f}×",
        ]


def counting() -> Iterator[list[str]]:
    def ours(image: np.ndarray) -> Work:
        return partial(segtool.segment, image, "otsu", objects="bright", split=True, measure=True)

    many, few = (
        pictures.touching_nuclei(0, (side, side), count)[0]
        for count, side in ((2000, 2048), (200, 648))
    )
    result = race(ours(many), partial(peers.scikit_split_and_measure, many))
    yield ["`otsu --split --measure`, 2,000 nuclei", "scikit-image", *result.cells(0.5)]
    yield ["the same", "itself on 200 nuclei", *race(ours(many), ours(few)).cells(12)]
    # Both sides start from one mask, so the race is of what comes after it.
    mask = segtool.segment(many, "otsu").mask
    count = partial(segtool.count, many * mask, method="fixed", threshold=0, objects="bright")
    result = race(count, partial(peers.scikit_after_the_mask, many, mask))
    yield ["`count` after the mask, 2,000 nuclei", "scikit-image", *result.cells(0.33)]


def main() -> None:
    arguments = parse_arguments(
        __doc__, "--brief", action="store_true", help="only the first table"
    )
    page, header = a4_page(arguments.scan), ("Work", "Peer", *HEADER)
    machine(*peers.PACKAGES)
    cv2.setNumThreads(1)
    with thread_allowance(lambda: 1):
        table(
            "One A4 page, one thread",
            header,
            chain(races(page, HEADLINES, _HEADLINE_SECONDS), on_noise()),
        )
        if arguments.brief:
            return
        large = race(*(partial(segtool.segment, each) for each in (tiled(page, TEN_A4), page)), 3)
        rows = [["`auto` on ten times A4", "itself on A4", *large.cells(11)]]
        table("Other work", header, chain(counting(), rows, searches(page), races(page, OTHERS)))
        table("Multiply-adds", ("Work", "A second"), multiply_adds.rates(page))
        columns = ("Page", *(f"`{entry[0]}`" for entry in HEADLINES))
        table("The same ratios on other pages", columns, other_pages(page))
        table("Peak memory beyond the page", ("Work", "Bytes a pixel", "Goal"), memory(page))
        table("Ten times A4", ("Method", "Time", "Memory", "Speed-up on two cores"), scaling(page))


if __name__ == "__main__":
    main()
