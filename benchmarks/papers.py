"""Reruns the comparisons of the five papers, on generated images of the same kinds."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import segtool
from benchmarks import pictures
from benchmarks.pictures import Pair
from benchmarks.tables import machine, table
from benchmarks.timing import clock, duration
from segtool.kernels import otsu2d, search2d, stencil, swarm
from segtool.kernels.histogram import joint_histogram

Rows = Iterator[list[object]]
SEEDS = range(5)
TEXTS = [
    pictures.shadowed_page(seed, size) for seed, size in enumerate((32, 36, 40, 44, 48, 54, 60))
]


def error(pairs: list[Pair], method: str, **options: object) -> str:
    """The mean misclassification error."""
    wrong = [
        (
            segtool.segment(
                image, method, objects="dark" if truth.mean() > 0.5 else "bright", **options
            ).mask
            != truth
        ).mean()
        for image, truth in pairs
    ]
    return f"{np.mean(wrong):.2%}"


def quickest(work: partial, rounds: int = 30) -> float:
    return min(clock(work) for _ in range(rounds))


def searches() -> Rows:
    image = pictures.noisy_parts()[0]
    joint = joint_histogram(image, stencil.median8(image))
    fast = quickest(partial(otsu2d.fast_search, joint))
    for name, search, papers in (
        ("fast", otsu2d.fast_search, 0.0234),
        ("recursive", otsu2d.recursive_search, 0.2104),
        ("exhaustive", otsu2d.exhaustive_search, 146.985),
        ("approximate", search2d.approximate_search, 0.1323),
        ("line", partial(search2d.line_scores, cross_entropy=False), 0.0224),
    ):
        seconds = (
            fast
            if name == "fast"
            else quickest(partial(search, joint), 2 if name == "exhaustive" else 30)
        )
        yield [name, duration(seconds), f"{seconds / fast:,.1f}×", f"{papers / 0.0234:,.1f}×"]


def neighborhoods() -> Rows:
    squares = [pictures.noisy_squares(seed, seed % 2 == 0) for seed in SEEDS]
    for name, papers in (("median8", 7333), ("mean", 7807), ("corners", 9332)):
        details = segtool.segment(squares[0][0], "otsu2d", neighborhood=name).details
        errors = (
            error(squares, method, neighborhood=name)
            for method in ("otsu2d", "otsu2d-approx", "otsu2d-line")
        )
        yield [f"`{name}`", f"{details['nonzero_cells']:,}", f"{papers:,}", *errors]


def noisy_grains(seed: int) -> Pair:
    image, truth = pictures.uneven_grains(seed)
    rng = np.random.default_rng(seed)
    return pictures.add_salt_and_pepper(
        np.clip(image + rng.normal(20, 20, image.shape), 0, 255), 0.05, rng
    ), truth


def errors_by_method() -> Rows:
    """The paper's figures are from its tables 2, 3 (the mean of seven pages) and 4."""
    kinds = (
        [pictures.noisy_squares(seed) for seed in SEEDS],
        TEXTS,
        [noisy_grains(seed) for seed in SEEDS],
    )
    for method, papers in {
        "otsu": (None, None, None),
        "min-error": (1.88, None, None),
        "min-error2d": (1.73, 56.04, 7.86),
        "otsu3d": (0.30, 20.71, 6.95),
        "min-error3d": (0.18, None, None),
        "gray-wave": (0.30, 6.62, 5.41),
        "fuzzy-c-means": (34.62, 5.73, 32.95),
        "water-flow": (None, 2.08, 3.68),
    }.items():
        cells = (
            error(pairs, method) + (f" ({paper:.2f}%)" if paper else "")
            for pairs, paper in zip(kinds, papers, strict=True)
        )
        yield [f"`{method}`", *cells]
    for method in ("otsu", "max-entropy"):
        yield [
            f"`{method} --flatten water-flow`",
            *(error(pairs, method, flatten="water-flow") for pairs in kinds),
        ]
    yield [
        "`min-error3d --variance-floor 0`",
        *(error(pairs, "min-error3d", variance_floor=0) for pairs in kinds),
    ]


def random_searches() -> Rows:
    for name, make in pictures.MAKERS.items():
        run = partial(segtool.segment, make()[0])
        exact = run("otsu2d", neighborhood="mean").details["criterion"]
        cells = []
        for method in ("otsu2d-pso", "otsu2d-annealing"):
            found = np.array([run(method, seed=seed).details["criterion"] for seed in range(100)])
            cells.append(
                f"{np.sum(found >= 0.999 * exact)}, {np.sum(found >= exact * (1 - 1e-12))}"
            )
        yield [name, *cells]


def random_search_times() -> Rows:
    image = pictures.noisy_parts()[0]
    joint, bounds = joint_histogram(image, stencil.median8(image)), np.array([[0.0, 255.0]] * 2)

    def run(search: partial) -> None:
        search(otsu2d.cumulative_tables(joint), bounds, 100, 50, np.zeros(1, np.uint64))

    works = (
        partial(run, swarm.particle_swarm),
        partial(run, swarm.annealing),
        partial(otsu2d.fast_search, joint),
    )
    yield [duration(quickest(work)) for work in works]


def two_classes(seed: int, dark: tuple[int, int], light: tuple[int, int], fraction: float) -> Pair:
    """A dark band over `fraction` of the image; each class is (mean, deviation)."""
    rng = np.random.default_rng(seed)
    truth = np.indices((300, 300))[0] >= 300 * fraction
    image = np.where(truth, rng.normal(*light, truth.shape), rng.normal(*dark, truth.shape))
    return np.clip(np.rint(image), 0, 255).astype(np.uint8), truth


def unequal_variances() -> Rows:
    for dark, light in ((5, 40), (20, 20), (40, 5)):
        pairs = [two_classes(seed, (50, dark), (150, light), 0.2) for seed in SEEDS]
        otsu = error(pairs, "otsu"), error(pairs, "otsu2d-line", neighborhood="mean")
        yield [
            f"{dark} and {light}",
            *otsu,
            error(pairs, "cross-entropy"),
            error(pairs, "cross-entropy2d"),
        ]


def small_objects() -> Rows:
    for fraction in (0.5, 0.1, 0.03, 0.01):
        pairs = [two_classes(seed, (70, 15), (170, 15), fraction) for seed in SEEDS]
        yield [f"{fraction:.0%}", error(pairs, "bimodal"), error(pairs, "otsu")]


def main() -> None:
    machine()
    table("Searches", ("Search", "Time", "Over the fast search", "In the paper"), searches())
    table(
        "Neighborhoods",
        (
            "Neighborhood",
            "Nonzero cells",
            "In the paper",
            "`otsu2d`",
            "`otsu2d-approx`",
            "`otsu2d-line`",
        ),
        neighborhoods(),
    )
    table(
        "Of 100 seeds: within 0.1% of the exact criterion, and exact",
        ("Picture", "Swarm", "Annealing"),
        random_searches(),
    )
    table("Time of a search", ("Swarm", "Annealing", "Exact"), random_search_times())
    table(
        "Unequal variances",
        ("σ of dark and light", "`otsu`", "`otsu2d-line`", "`cross-entropy`", "`cross-entropy2d`"),
        unequal_variances(),
    )
    table(
        "Error by method (the paper's in parentheses)",
        ("Method", "Noisy squares", "Shaded text", "Noisy grains"),
        errors_by_method(),
    )
    gammas = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 1.0)
    table(
        "Gamma",
        ("Gamma", *map(str, gammas)),
        [["Shaded text", *(error(TEXTS, "water-flow", gamma=g) for g in gammas)]],
    )
    table("Small objects", ("Objects cover", "`bimodal`", "`otsu`"), small_objects())


if __name__ == "__main__":
    main()
