"""2-D Otsu, searched at random."""

from __future__ import annotations

from typing import Any

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods.definition import method
from segtool.methods.joint.pairs import MEAN, UNDECIDED, WINDOW, Joint
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

RANDOM_SEARCH = (
    MEAN,
    WINDOW,
    UNDECIDED,
    Option(
        "particles",
        int,
        100,
        "The number of particles in the population.",
        minimum=2,
        maximum=10_000,
    ),
    Option("iterations", int, 50, "The number of search iterations.", minimum=1, maximum=100_000),
    Option("seed", int, 0, "The seed for the random numbers.", minimum=0),
)
HUANG = "Huang, Li and Pan 2011"


def _search_at_random(
    search: str,
    picture: Picture,
    neighborhood: str,
    window: int,
    undecided: str,
    particles: int,
    iterations: int,
    seed: int,
) -> MethodResult:

    joint = Joint(picture, neighborhood, window)
    tables, state = (
        kernels.otsu2d.cumulative_tables(joint.counts),
        np.array([seed % 2**64], np.uint64),
    )
    t, s, criterion, evaluations = getattr(kernels.swarm, search)(
        tables, joint.bounds(), particles, iterations, state
    )
    return joint.split_at_pair(t, s, criterion, undecided, evaluations=evaluations)


@method("otsu2d-pso", HUANG, *RANDOM_SEARCH)
def otsu2d_pso(picture: Picture, **options: Any) -> MethodResult:
    """2-D Otsu searched by a particle swarm.

    The swarm has roulette selection and mutation. Use otsu2d instead, unless you are studying
    the search: it is exact, and faster.
    """
    return _search_at_random("particle_swarm", picture, **options)


@method("otsu2d-annealing", f"as named by {HUANG}", *RANDOM_SEARCH)
def otsu2d_annealing(picture: Picture, **options: Any) -> MethodResult:
    """2-D Otsu searched by genetic annealing.

    Children are blends of two parents, accepted by the Metropolis rule. Use otsu2d instead,
    unless you are studying the search: it is exact, and faster.
    """
    return _search_at_random("annealing", picture, **options)
