"""The engine's speed and memory: `python -m benchmarks.speed [WORD...]`.

Words choose the cases that have one of them in their name.
Stepping is the monthly loop with its yearly frames, once compiled: the fastest of a few runs, like EwE's
stated rates. The whole run adds reading the scenario and writing the result. Each case has its own process.
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import psutil

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from benchmarks.cases import CASES
from benchmarks.peer import peer_seconds
from pypath_geo.results.loader import Loader
from pypath_geo.results.writer import ResultWriter
from pypath_geo.scenario.resolution import Plan
from pypath_geo.scenario.scenario import plan_of

MOST_REPEATS = 10
ENOUGH_SECONDS = 15
PEER_SIDE, PEER_YEARS = 10, 2
COLUMNS = [
    *("cells or packets", "years", "two threads (million/s)", "times EwE", "one thread (million/s)"),
    *("two over one", "CPU stolen", "whole run (s)", "yearly output", "all writing", "peak memory (GB)"),
]


def stepping_rate(plan: Plan, threads: int) -> float:
    """Cell-months a second, or packet-months where there are packets."""
    simulation = plan.start(threads)
    simulation.step()  # loads the compiled code
    months, start = plan.model.months - simulation.month, time.perf_counter()
    while simulation.month < plan.model.months:
        simulation.step()
        if simulation.month % 12 == 0:
            simulation.take_frame()
    return (plan.size.packets or plan.size.cells) * months / (time.perf_counter() - start)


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


def whole_run(scenario: pg.Scenario) -> tuple[float, float, float]:
    """The seconds of a run into a file, and the shares that its yearly frames and all its writing take."""
    whole, yearly, writing = Stopwatch(), Stopwatch(), Stopwatch()
    with (
        TemporaryDirectory() as folder,
        yearly.on(ResultWriter, "add_frame", "add_table"),
        yearly.on(Loader, "flush"),
        writing.on(ResultWriter, "__init__", "add_frame", "add_means", "add_table", "checkpoint", "finish"),
    ):
        whole.timed(pg.run)(scenario, Path(folder, "result.gpkg"), threads=2)
    return whole.seconds, yearly.seconds / whole.seconds, writing.seconds / whole.seconds


def measure(name: str) -> tuple[float, str]:
    """The rate on two threads, and the case's row of the table."""
    warnings.simplefilter("ignore", pg.InputWarning)
    case = CASES[name]
    scenario = case.scenario()
    plan, rates, start = plan_of(scenario), [], time.perf_counter()
    psutil.cpu_times_percent()
    while len(rates) < MOST_REPEATS and time.perf_counter() - start < ENOUGH_SECONDS:
        rates.append((stepping_rate(plan, 1), stepping_rate(plan, 2)))
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)  # by the host of a virtual machine
    (one, two), size = np.max(rates, axis=0), plan.size
    del plan, scenario
    whole, yearly, writing = whole_run(case.scenario())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cells = [
        name,
        f"{size.packets or size.cells:,}",
        f"{size.months // 12}",
        f"{two / 1e6:.2f}",
        f"{two / case.ewe_rate:.0f}" if case.ewe_rate else "",
        f"{one / 1e6:.2f}",
        f"{two / one:.2f}",
        f"{stolen:.0f}%",
        f"{whole:.1f}",
        f"{yearly:.0%}",
        f"{writing:.0%}",
        f"{peak / 1e9:.2f}",
    ]
    return two, f"| {' | '.join(cells)} |"


def main() -> None:
    print(f"| case | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    rates = {}
    for name in CASES:
        if any(word in name for word in sys.argv[1:] or [""]):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rates[name], row = process.submit(measure, name).result()
            print(row, flush=True)
    if ours := rates.get("Bering Sea, Voronoi cells"):
        seconds = peer_seconds(reference_folder() / "rpath" / "bering_sea", PEER_YEARS, PEER_SIDE)
        peer = PEER_SIDE**2 * 12 * PEER_YEARS / seconds
        print(f"\npypath-ewe, Bering Sea on {PEER_SIDE**2} cells: {peer:,.0f} cell-months a second.", end=" ")
        print(f"Ours is {ours / peer:,.0f} times that.")


if __name__ == "__main__":
    main()
