"""The engine's speed and memory: `python -m benchmarks.speed [WORD...]`.

Words choose the cases that have one of them in their name.
Stepping is the monthly loop with its yearly frames, once compiled: the fastest of a few runs, like EwE's
stated rates. A run on one thread and a run on two take turns, so that a change in the machine's speed
meets both. The whole run is a new process, from start-up to the closed file.
"""

import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar
from unittest.mock import patch

import numpy as np
import psutil

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from benchmarks.cases import CASES
from benchmarks.peer import peer_seconds
from pypath_geo.engine.simulation import Simulation
from pypath_geo.results.writer import ResultWriter
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import plan_of

Outcome = TypeVar("Outcome")
ENOUGH_SECONDS = 6
TURN_SECONDS = 0.2
PEER_SIDE, PEER_YEARS = 10, 2
COLUMNS = [
    *("cells or packets", "years", "two threads (million/s)", "one thread (million/s)", "times EwE"),
    *("two over one", "CPU stolen", "whole run (s)", "yearly output", "all writing"),
    *("yearly output without start-up", "peak memory (GB)"),
]


def step(simulation: Simulation) -> float:
    start = time.perf_counter()
    simulation.step()
    if simulation.month % 12 == 0:
        simulation.take_frame()
    return time.perf_counter() - start


def seconds_a_month(plan: Plan) -> tuple[float, float]:
    """Over a run on one thread and a run on two."""
    one, two = plan.start(1), plan.start(2)
    for simulation in (one, two):  # loads the compiled code
        simulation.step()
        simulation.take_frame()
    months, on_one, on_two = plan.model.months - one.month, 0.0, 0.0
    while two.month < plan.model.months:
        turn_ends = on_two + TURN_SECONDS
        while on_two < turn_ends and two.month < plan.model.months:
            on_two += step(two)
        while one.month < two.month:
            on_one += step(one)
    return on_one / months, on_two / months


class Stopwatch:
    """Adds up the time spent within some methods, counting nested calls once."""

    def __init__(self) -> None:
        self.seconds, self._depth = 0.0, 0

    def on(self, owner: type, *methods: str) -> AbstractContextManager:
        return patch.multiple(owner, **{name: self.timed(getattr(owner, name)) for name in methods})

    def timed(self, function: Callable) -> Callable:
        def call(*arguments: object, **options: object) -> object:
            self._depth += 1
            start, answer = time.perf_counter(), function(*arguments, **options)
            self._depth -= 1
            self.seconds += 0 if self._depth else time.perf_counter() - start
            return answer

        return call


def run_to_file(name: str) -> np.ndarray:
    """The seconds of a run into a file, of its yearly frames, and of all its writing."""
    whole, yearly, writing = Stopwatch(), Stopwatch(), Stopwatch()
    with (
        TemporaryDirectory() as folder,
        yearly.on(ResultWriter, "add_frame", "add_table"),
        writing.on(ResultWriter, "__init__", "add_frame", "add_means", "add_table", "checkpoint", "finish"),
    ):
        whole.timed(pg.run)(CASES[name].scenario(), Path(folder, "result.gpkg"), threads=2)
    return np.array([whole.seconds, yearly.seconds, writing.seconds])


def whole_runs(name: str) -> list[str]:
    """The row's last cells. Start-up is Python, the imports, and in the first run loading compiled code."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import os, pypath_geo.runner; os._exit(0)"], check=True)
    imports = time.perf_counter() - start
    whole, yearly, writing = run_to_file(name) + np.array([imports, 0, 0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    again, yearly_again, _ = sum(run_to_file(name) for _ in range(max(1, int(ENOUGH_SECONDS / whole))))
    shares = yearly / whole, writing / whole, yearly_again / again
    return [f"{whole:.1f}", *(f"{share:.0%}" for share in shares), f"{peak / 1e9:.2f}"]


def stepping(name: str) -> tuple[float, list[str]]:
    """The rate on two threads, and the row's first cells."""
    case = CASES[name]
    plan, seconds, start = plan_of(case.scenario()), [], time.perf_counter()
    psutil.cpu_times_percent()
    while time.perf_counter() - start < ENOUGH_SECONDS:
        seconds.append(seconds_a_month(plan))
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)  # by the host of a virtual machine
    count = plan.size.packets or plan.size.cells
    (one, two), (on_one, on_two) = count / np.min(seconds, axis=0), np.sum(seconds, axis=0)
    return two, [
        f"{count:,}",
        f"{plan.size.months // 12}",
        f"{two / 1e6:.2f}",
        f"{one / 1e6:.2f}",
        f"{one / case.ewe_rate:.0f}" if case.ewe_rate else "",
        f"{on_one / on_two:.2f}",
        f"{stolen:.0f}%",
    ]


def in_new_process(function: Callable[[str], Outcome], name: str) -> Outcome:
    with ProcessPoolExecutor(1, get_context("spawn"), warnings.simplefilter, ("ignore",)) as process:
        return process.submit(function, name).result()


def main() -> None:
    print(f"| case | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    rates = {}
    for name in CASES:
        if any(word in name for word in sys.argv[1:] or [""]):
            rates[name], cells = in_new_process(stepping, name)
            print(f"| {' | '.join([name, *cells, *in_new_process(whole_runs, name)])} |", flush=True)
    if ours := rates.get("Bering Sea, Voronoi cells"):
        seconds = peer_seconds(reference_folder() / "rpath" / "bering_sea", PEER_YEARS, PEER_SIDE)
        peer = PEER_SIDE**2 * 12 * PEER_YEARS / seconds
        print(f"\npypath-ewe, Bering Sea on {PEER_SIDE**2} cells: {peer:,.0f} cell-months a second.", end=" ")
        print(f"Ours is {ours / peer:,.0f} times that.")


if __name__ == "__main__":
    main()
