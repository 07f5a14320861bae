"""Methods that judge a pixel by its gray together with its neighborhood, and so resist noise."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from segtool.errors import UsageError
from segtool.methods.classic import VARIANCE_FLOOR
from segtool.methods.definition import Family, Option

if TYPE_CHECKING:
    from segtool.methods.shared.picture import Outcome, Picture


def _check_window(settings: dict[str, Any]) -> None:
    if settings.get("window", 3) != 3 and settings["neighborhood"] != "mean":
        raise UsageError("--window is the width of the mean: add --neighborhood mean")


JOINT = Family("joint", "Gray and neighborhood together, for noisy images", check=_check_window)

MEDIAN8 = Option(
    "neighborhood", str, "median8",
    "The median of the 8 neighbors, the window's mean, or the mean of the 4 corners.",
    ("median8", "mean", "corners"),
)  # fmt: skip
MEAN = MEDIAN8._replace(default="mean")
WINDOW = Option("window", int, 3, "Width of the mean neighborhood.", minimum=1, odd=True)
UNDECIDED = Option(
    "undecided", str, "nearest",
    "The label of pixels in neither class; nearest goes by the classes' mean neighborhood.",
    ("nearest", "black", "white"),
)  # fmt: skip
SEARCH = Option(
    "search", str, "fast", "All three find the same pair.", ("fast", "recursive", "exhaustive")
)
RANDOM_SEARCH = (
    MEAN,
    WINDOW,
    UNDECIDED,
    Option("particles", int, 100, "Size of the population.", minimum=2, maximum=10_000),
    Option("iterations", int, 50, "Rounds of the search.", minimum=1, maximum=100_000),
    Option("seed", int, 0, "Seed of the random numbers.", minimum=0),
)
ZHANG, HUANG, LONG = (
    "Zhang, Sun and Zheng 2011",
    "Huang, Li and Pan 2011",
    "Long, Shen and Chen 2012",
)


@JOINT.method("otsu2d", ZHANG, MEDIAN8, WINDOW, SEARCH, UNDECIDED)
def otsu2d(
    picture: Picture, neighborhood: str, window: int, search: str, undecided: str
) -> Outcome:
    """Precise 2-D Otsu on gray and neighborhood.

    Finds the pair (t, s) that maximizes Σ P·|class mean − page mean|², where class 1 has
    gray ≤ t and neighborhood ≤ s, and class 2 is above both.
    """
    from segtool.kernels import otsu2d as searches
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    t, s, criterion, candidates = getattr(searches, f"{search}_search")(joint.counts)
    return joint.split_at_pair(t, s, criterion, undecided, candidates=candidates)


@JOINT.method("otsu2d-approx", "Gong, Li and Chen 1998", MEDIAN8, WINDOW, UNDECIDED)
def otsu2d_approx(picture: Picture, neighborhood: str, window: int, undecided: str) -> Outcome:
    """2-D Otsu that takes all outside class 1 for class 2.

    Maximizes |P₁·page mean − M₁|² / (P₁·(1 − P₁)), with class 1's mass P₁ and moments M₁.
    """
    from segtool.kernels.search2d import approximate_search
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    return joint.split_at_pair(*approximate_search(joint.counts), undecided)


@JOINT.method("otsu2d-line", ZHANG, MEDIAN8, WINDOW)
def otsu2d_line(picture: Picture, neighborhood: str, window: int) -> Outcome:
    """2-D Otsu split by a line.

    The criterion of otsu2d, with white where gray + neighborhood > k.
    """
    from segtool.kernels.search2d import line_scores
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    return joint.split_at_line(line_scores(joint.counts, False))


def _search_at_random(
    search: str,
    picture: Picture,
    neighborhood: str,
    window: int,
    undecided: str,
    particles: int,
    iterations: int,
    seed: int,
) -> Outcome:
    import numpy as np

    from segtool.kernels import swarm
    from segtool.kernels.otsu2d import cumulative_tables
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    tables, state = cumulative_tables(joint.counts), np.array([seed % 2**64], np.uint64)
    t, s, criterion, evaluations = getattr(swarm, search)(
        tables, joint.bounds(), particles, iterations, state
    )
    return joint.split_at_pair(t, s, criterion, undecided, evaluations=evaluations)


@JOINT.method("otsu2d-pso", HUANG, *RANDOM_SEARCH)
def otsu2d_pso(picture: Picture, **options: Any) -> Outcome:
    """2-D Otsu searched by a particle swarm.

    The swarm has roulette selection and mutation. Use otsu2d instead, unless you are studying
    the search: it is exact, and faster.
    """
    return _search_at_random("particle_swarm", picture, **options)


@JOINT.method("otsu2d-annealing", f"as named by {HUANG}", *RANDOM_SEARCH)
def otsu2d_annealing(picture: Picture, **options: Any) -> Outcome:
    """2-D Otsu searched by genetic annealing.

    Children are blends of two parents, accepted by the Metropolis rule. Use otsu2d instead,
    unless you are studying the search: it is exact, and faster.
    """
    return _search_at_random("annealing", picture, **options)


@JOINT.method("cross-entropy2d", "Fan and Lei 2009", MEAN, WINDOW)
def cross_entropy2d(picture: Picture, neighborhood: str, window: int) -> Outcome:
    """2-D cross-entropy split by a line, for unequal variances.

    Maximizes Σ P·(μi·ln μi + μj·ln μj), with white where gray + neighborhood > k.
    """
    from segtool.kernels.search2d import line_scores
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    return joint.split_at_line(line_scores(joint.counts, True))


@JOINT.method("min-error2d", f"as given by {LONG}", MEAN, WINDOW, UNDECIDED, VARIANCE_FLOOR)
def min_error2d(
    picture: Picture, neighborhood: str, window: int, undecided: str, variance_floor: float
) -> Outcome:
    """Minimum error on gray and neighborhood.

    Minimizes Σ P·(½·ln det Σ − ln P), where class 2 is all that is outside class 1.
    """
    from segtool.kernels.search2d import min_error_search
    from segtool.methods.recipes.pairs import Joint

    joint = Joint(picture, neighborhood, window)
    return joint.split_at_pair(*min_error_search(joint.counts, variance_floor), undecided)


@JOINT.method("min-error3d", LONG, VARIANCE_FLOOR)
def min_error3d(picture: Picture, variance_floor: float) -> Outcome:
    """Minimum error on gray, Gaussian and median.

    Of a pixel's gray, 3×3 Gaussian and 3×3 median, the odd one out becomes the mean of the
    others. The projection ⌊(f + g + h)/√3⌋ is then split by minimum error.
    """
    from segtool.kernels.search1d import min_error_scores
    from segtool.methods.recipes.projection import split_projection

    return split_projection(picture, lambda counts: min_error_scores(counts, variance_floor))


@JOINT.method("otsu3d", f"as given by {LONG}")
def otsu3d(picture: Picture) -> Outcome:
    """Otsu on gray, Gaussian and median.

    The projection of min-error3d, split by Otsu's criterion.
    """
    from segtool.kernels.search1d import otsu_scores
    from segtool.methods.recipes.projection import split_projection

    return split_projection(picture, otsu_scores)
