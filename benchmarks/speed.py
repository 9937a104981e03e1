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
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from benchmarks.cases import CASES
from benchmarks.peer import peer_seconds
from pypath_geo.results.writer import ResultWriter
from pypath_geo.scenario.resolution import Plan
from pypath_geo.scenario.scenario import plan_of

MOST_REPEATS = 10
ENOUGH_SECONDS = 15
WRITING = "__init__", "add_frame", "add_means", "add_table", "checkpoint", "finish"
PEER_SIDE, PEER_YEARS = 10, 2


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


def whole_run(scenario: pg.Scenario) -> tuple[float, float]:
    """The seconds of a run into a file, and the share of them that writing takes, checkpoints included."""
    spent = []

    def timed(function: Callable) -> Callable:
        def call(*arguments: object, **options: object) -> object:
            start = time.perf_counter()
            answer = function(*arguments, **options)
            spent.append(time.perf_counter() - start)
            return answer

        return call

    writing = {name: timed(getattr(ResultWriter, name)) for name in WRITING}
    with TemporaryDirectory() as folder, patch.multiple(ResultWriter, **writing):
        timed(pg.run)(scenario, Path(folder, "result.gpkg"), threads=2)
    return spent[-1], sum(spent[:-1]) / spent[-1]


def measure(name: str) -> tuple[float, str]:
    """The rate on two threads, and the case's row of the table."""
    warnings.simplefilter("ignore", pg.InputWarning)
    case = CASES[name]
    scenario = case.scenario()
    plan, rates, start = plan_of(scenario), [], time.perf_counter()
    while len(rates) < MOST_REPEATS and time.perf_counter() - start < ENOUGH_SECONDS:
        rates.append((stepping_rate(plan, 1), stepping_rate(plan, 2)))
    (one, two), size = np.max(rates, axis=0), plan.size
    del plan, scenario
    whole, writing = whole_run(case.scenario())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cells = [
        name,
        f"{size.packets or size.cells:,}",
        f"{size.months // 12}",
        f"{two / 1e6:.2f}",
        f"{two / case.ewe_rate:.0f}" if case.ewe_rate else "",
        f"{one / 1e6:.2f}",
        f"{two / one:.2f}",
        f"{whole:.1f}",
        f"{writing:.0%}",
        f"{peak / 1e9:.2f}",
    ]
    return two, f"| {' | '.join(cells)} |"


def main() -> None:
    print(
        "| case | cells or packets | years | two threads (million/s) | times EwE | one thread (million/s) "
        "| two over one | whole run (s) | of it, writing | peak memory (GB) |\n"
        "|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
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
