"""The best set of units under a model of the aims, by simulated annealing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import compiled, kernel
from pypath_geo.numerics.random import bits, uniform

COOLING = 0.003  # the last temperature over the first
_LABELS = np.uint64(1)


class Problem(NamedTuple):
    models: Floats  # [aim, unit, unit]: the aim's value is x Q x. The first is to be maximised
    least: Floats  # of the other aims
    penalty: Floats  # for each unit of their shortfall
    shares: Floats
    most: float  # of the shares together


@kernel
def label(choice: NDArray[np.bool_]) -> np.uint64:
    """A number that tells designs apart."""
    number = np.uint64(0)
    for unit in range(len(choice)):
        if choice[unit]:
            number ^= bits(_LABELS, unit)
    return number


@compiled
def anneal(
    problem: Problem,
    start: NDArray[np.bool_],
    tried: NDArray[np.uint64],
    heat: float,
    steps: int,
    key: np.uint64,
) -> tuple[NDArray[np.bool_], float]:
    """The best design that it meets whose label is not among the sorted `tried`, and its merit."""
    count = len(start)
    choice, best, flipped = np.zeros(count, np.bool_), start.copy(), np.empty(count + 2, np.int64)
    values, pulls = np.zeros(len(problem.models)), np.zeros((len(problem.models), count))
    area, name, draws, best_merit = 0.0, label(start), 0, -np.inf
    for unit in range(count):
        if start[unit]:
            area += _flip(problem, unit, choice, values, pulls)
    merit = _merit(problem, values)
    for step in range(steps):
        # Flip one unit. If that takes too much area, open others until it fits.
        unit, flips = int(uniform(key, draws + 1) * count), 0
        first, draws = unit, draws + 2
        if problem.shares[unit] > problem.most:
            continue
        allowed = heat * COOLING ** (step / steps) * -np.log1p(-uniform(key, draws))
        while not flips or area > problem.most:
            if not flips or (choice[unit] and unit != first):
                area += _flip(problem, unit, choice, values, pulls)
                name ^= bits(_LABELS, unit)
                flipped[flips], flips = unit, flips + 1
            draws += 1
            unit = int(uniform(key, draws) * count)
        new = _merit(problem, values)
        if new > best_merit and tried[np.searchsorted(tried, name) % len(tried)] != name:
            best_merit = new
            for unit in range(count):
                best[unit] = choice[unit]
        if new >= merit - allowed:
            merit = new
        else:
            for unit in flipped[:flips]:
                area += _flip(problem, unit, choice, values, pulls)
                name ^= bits(_LABELS, unit)
    return best, best_merit


@kernel
def _flip(problem: Problem, unit: int, choice: NDArray[np.bool_], values: Floats, pulls: Floats) -> float:
    """Keeps the aims' `values`, and `pulls` = Q x, up to date. Returns the change in area."""
    sign = -1.0 if choice[unit] else 1.0
    choice[unit] = not choice[unit]
    for aim in range(len(values)):
        values[aim] += 2 * sign * pulls[aim, unit] + problem.models[aim, unit, unit]
        for other in range(len(choice)):
            pulls[aim, other] += sign * problem.models[aim, unit, other]
    return sign * problem.shares[unit]


@kernel
def _merit(problem: Problem, values: Floats) -> float:
    merit = values[0]
    for aim in range(1, len(values)):
        merit -= problem.penalty[aim - 1] * max(problem.least[aim - 1] - values[aim], 0.0)
    return merit
