"""Random searches for the precise 2-D Otsu pair, with fitness read from cumulative tables.

Each returns `(t, s, criterion, evaluations)`. The generator is our own, so that a seed gives
the same pair in every thread and with every release of Numba.
"""

import math

import numpy as np

from segtool.kernels.compiling import inlined, kernel
from segtool.kernels.otsu2d import Found, beats, table_criterion

# Huang et al. 2011
_FIRST_INERTIA = 1.4
_LAST_INERTIA = 0.8
_PULL = 1.29
_MUTATION_RATE = 0.05
# The paper leaves the speed limit open. With an inertia above 1 the swarm settles only if the
# limit falls: from this fraction of the levels in use, down to one level.
_FIRST_SPEED = 0.25
_FIRST_HEAT = 0.05  # as a fraction of the best fitness so far
_COOLING = 0.85  # a factor on the heat, in each round

# A member of the population is one row: place, speed, own best place, own best fitness, fitness.
_SPEED = 2
_OWN = 4
_OWN_FITNESS = 6
_FITNESS = 7
_WHEEL = 8  # where its share of the roulette wheel ends
_FIELDS = 9


@inlined
def _random(state: np.ndarray) -> float:
    """Uniform in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inlined
def _anywhere(bounds: np.ndarray, axis: int, state: np.ndarray) -> float:
    return bounds[axis, 0] + _random(state) * (bounds[axis, 1] - bounds[axis, 0])


@inlined
def _move(member: np.ndarray, axis: int, step: float, bounds: np.ndarray) -> None:
    member[axis] = min(max(member[axis] + step, bounds[axis, 0]), bounds[axis, 1])


@inlined
def _evaluate(tables: np.ndarray, member: np.ndarray, best: np.ndarray) -> None:
    """Score a member, and keep its own best and the overall `best` (t, s, fitness) up to date."""
    t, s = int(member[0] + 0.5), int(member[1] + 0.5)
    fitness = member[_FITNESS] = table_criterion(tables, t, s)
    if fitness > member[_OWN_FITNESS]:
        member[_OWN], member[_OWN + 1], member[_OWN_FITNESS] = t, s, fitness
    if beats(fitness, best[2]):
        best[0], best[1], best[2] = t, s, fitness


@inlined
def _scatter(
    tables: np.ndarray, bounds: np.ndarray, members: np.ndarray, best: np.ndarray, state: np.ndarray
) -> None:
    for i in range(members.shape[0]):
        member = members[i]
        member[_OWN_FITNESS] = -2
        for axis in range(2):
            member[axis] = _anywhere(bounds, axis, state)
            member[_SPEED + axis] = _anywhere(bounds, axis, state) - member[axis]
        _evaluate(tables, member, best)


@inlined
def _select(members: np.ndarray, chosen: np.ndarray, state: np.ndarray) -> None:
    """Fill `chosen` with the fittest member first, and the rest drawn by roulette."""
    size = members.shape[0]
    total, pick = 0.0, 0
    for i in range(size):
        total += max(members[i, _FITNESS], 1e-12)
        members[i, _WHEEL] = total
        if members[i, _FITNESS] > members[pick, _FITNESS]:
            pick = i
    for i in range(size):
        for field in range(_FIELDS):
            chosen[i, field] = members[pick, field]
        spin, pick = _random(state) * total, 0
        while members[pick, _WHEEL] < spin:
            pick += 1


def particle_swarm(
    tables: np.ndarray, bounds: np.ndarray, size: int, rounds: int, state: np.ndarray
) -> Found:
    """Huang, Li and Pan (2011). A mutation redraws the particle's place."""
    (members, chosen), best = np.zeros((2, size, _FIELDS)), np.full(3, -1.0)
    _fly(tables, bounds, members, chosen, best, rounds, state)
    return int(best[0]), int(best[1]), float(best[2]), size * (rounds + 1)


@kernel
def _fly(
    tables: np.ndarray, bounds: np.ndarray, members: np.ndarray, chosen: np.ndarray,
    best: np.ndarray, rounds: int, state: np.ndarray,
) -> None:  # fmt: skip
    size = members.shape[0]
    _scatter(tables, bounds, members, best, state)
    for done in range(rounds):
        progress = done / max(rounds - 1, 1)
        inertia = _FIRST_INERTIA + progress * (_LAST_INERTIA - _FIRST_INERTIA)
        for i in range(size):
            member = members[i]
            for axis in range(2):
                limit = 1 + (1 - progress) ** 2 * _FIRST_SPEED * (bounds[axis, 1] - bounds[axis, 0])
                speed = inertia * member[_SPEED + axis]
                speed += _PULL * _random(state) * (member[_OWN + axis] - member[axis])
                speed += _PULL * _random(state) * (best[axis] - member[axis])
                member[_SPEED + axis] = min(max(speed, -limit), limit)
                _move(member, axis, member[_SPEED + axis], bounds)
            _evaluate(tables, member, best)
        _select(members, chosen, state)
        members, chosen = chosen, members
        for i in range(1, size):
            if _random(state) < _MUTATION_RATE:
                for axis in range(2):
                    members[i, axis] = _anywhere(bounds, axis, state)


def annealing(
    tables: np.ndarray, bounds: np.ndarray, size: int, rounds: int, state: np.ndarray
) -> Found:
    """A genetic search in which a child replaces its parent by the Metropolis rule."""
    members, chosen = np.zeros((2, size, _FIELDS))
    best, child = np.full(3, -1.0), np.zeros(_FIELDS)
    _anneal(tables, bounds, members, chosen, child, best, rounds, state)
    return int(best[0]), int(best[1]), float(best[2]), size * (rounds + 1)


@kernel
def _anneal(
    tables: np.ndarray, bounds: np.ndarray, members: np.ndarray, chosen: np.ndarray,
    child: np.ndarray, best: np.ndarray, rounds: int, state: np.ndarray,
) -> None:  # fmt: skip
    size = members.shape[0]
    _scatter(tables, bounds, members, best, state)
    for done in range(rounds):
        cooled = _COOLING**done
        _select(members, chosen, state)
        members, chosen = chosen, members
        for i in range(size):
            parent, mate = members[i], members[int(_random(state) * size)]
            for axis in range(2):
                child[axis] = parent[axis]
                jitter = (_random(state) - 0.5) * (4 + cooled * (bounds[axis, 1] - bounds[axis, 0]))
                _move(child, axis, _random(state) * (mate[axis] - parent[axis]) + jitter, bounds)
                if _random(state) < _MUTATION_RATE:
                    child[axis] = _anywhere(bounds, axis, state)
            _evaluate(tables, child, best)
            gain = (child[_FITNESS] - parent[_FITNESS]) / (
                _FIRST_HEAT * cooled * abs(best[2]) + 1e-300
            )
            if gain >= 0 or _random(state) < math.exp(gain):
                parent[0], parent[1], parent[_FITNESS] = child[0], child[1], child[_FITNESS]
