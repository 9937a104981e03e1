"""How near the hot kernels come to this machine's limits, on one thread: `python -m benchmarks.limits`.

Feeding needs one division for each link and evaluation, so its limit is a loop of divisions alone. The limit
of the others is a loop that only reads as many bytes as they must, from wherever that many fit.
"""

import time
import timeit
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.cases import CASES
from pypath_geo.engine import method
from pypath_geo.engine.ewe import ecospace
from pypath_geo.ibm import walk
from pypath_geo.ibm.stanzas import age_classes, cohorts
from pypath_geo.numerics import direct_solver
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import WIDTH, filled, get, same, total
from pypath_geo.scenario.scenario import plan_of

MONTHS = 24
# The kernels of each case that are worth a look.
KERNELS = {
    "Baltic": ["_pose_groups", "_spread"],
    "Bering Sea, Voronoi cells": ["grow", "_spread"],
    "Sample, ages": ["live"],
    "Western Baltic, packets": ["_move", "_count", "_live"],
}


@kernel
def _divide(values: Floats) -> float:
    left = right = same(0.0)
    for turn in range(1000):
        for row in range(0, len(values), 2):
            left, right = left + turn / get(values, row), right + turn / get(values, row + 1)
    return total(left + right)


@kernel
def _read(values: Floats) -> float:
    a = b = c = d = same(0.0)
    for row in range(0, len(values) - 3, 4):
        a, b = a + get(values, row), b + get(values, row + 1)
        c, d = c + get(values, row + 2), d + get(values, row + 3)
    return total(a + b + c + d)


def _least_seconds(function: Callable[[Floats], float], values: Floats) -> float:
    return min(timeit.repeat(lambda: function(values), number=1, repeat=20))


def dividing(count: float) -> float:
    values = filled(256, WIDTH, value=1.7)
    return count * _least_seconds(_divide, values) / (1000 * values.size)


def reading(size: float) -> float:
    return _least_seconds(_read, filled(int(size / 8 / WIDTH), WIDTH, value=1))


def _moving(pattern: Any, factors: Any, *_: Any) -> float:
    return reading(len(factors.rows) * 2 * WIDTH * factors.onward.itemsize * len(pattern.later))


# Each kernel's job, and its limit in seconds from its arguments.
LIMITS: dict[str, tuple[str, Callable[..., float]]] = {
    "grow": (
        "feeding and growth",
        lambda tables, state, *_: dividing(2 * len(tables.links) * state.share.size),
    ),
    "_pose_groups": ("feeding", lambda tables, state, *_: dividing(len(tables.links) * state.share.size)),
    "_spread": ("movement", _moving),
    "live": ("ages' growth and movement", lambda classes, *_: 3 * reading(classes.maps.nbytes)),
    "_move": ("packets' movement", lambda *given: reading(4 * np.diff(given[4]).sum())),
    "_count": ("packets' sums", lambda layout, *_: reading(24 * len(layout.cell))),
    "_live": ("packets' growth", lambda layout, *_: reading(24 * len(layout.cell))),
}


def measure(case: str) -> None:
    seconds: Counter[str] = Counter()
    calls: list[tuple[str, tuple[Any, ...]]] = []

    def timed(function: Any, *first: Any) -> Callable[..., Any]:
        name, bound = function.__name__, bind(function, *first) if first else function

        def call(*others: Any) -> Any:
            calls.append((name, first or others))
            start, answer = time.perf_counter(), bound(*others)
            seconds[name] += time.perf_counter() - start
            return answer

        return call

    with ExitStack() as patches:
        for module in method, ecospace, direct_solver:
            patches.enter_context(patch.object(module, "bind", timed))
        for module, name in (age_classes, "live"), (walk, "_move"), (cohorts, "_count"), (cohorts, "_live"):
            patches.enter_context(patch.object(module, name, timed(getattr(module, name))))
        simulation = plan_of(CASES[case].scenario()).start(1)
        for _ in range(MONTHS):
            simulation.step()
        seconds.clear()
        start = time.perf_counter()
        for _ in range(MONTHS):
            calls.clear()
            simulation.step()
        whole = time.perf_counter() - start
    for name in KERNELS[case]:
        job, limit = LIMITS[name]
        least = MONTHS * sum(limit(*arguments) for called, arguments in calls if called == name)
        print(f"| {case} | {job} | {seconds[name] / whole:.0%} | {seconds[name] / least:.1f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| case | kernel | share of a month | time, over its limit |\n|---|---|--:|--:|")
    for each in KERNELS:
        measure(each)
