"""The engine's speed and memory: `python -m benchmarks.speed [WORD...]`.

Words choose the cases that have one of them in their name.
Stepping is the monthly loop with its yearly frames, once compiled: the fastest of a few runs, like
EwE's stated rates. The whole
run adds reading the scenario and writing the result. Each case has a process of its own.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from benchmarks.cases import CASES
from benchmarks.peer import peer_seconds
from pypath_geo.engine.simulation import Simulation
from pypath_geo.scenario.resolution import Plan
from pypath_geo.scenario.scenario import plan_of

MOST_REPEATS = 10
ENOUGH_SECONDS = 5
PEER_SIDE, PEER_YEARS = 10, 2


def stepping_rate(plan: Plan, threads: int) -> float:
    """Cell-months a second, or packet-months where there are packets."""
    model, seconds = plan.model, []
    while len(seconds) < MOST_REPEATS and sum(seconds) < ENOUGH_SECONDS:
        simulation = Simulation(model, threads, plan.populations)
        simulation.step()  # loads the compiled code
        months, start = model.months - simulation.month, time.perf_counter()
        while simulation.month < model.months:
            simulation.step()
            if simulation.month % 12 == 0:
                simulation.take_frame()
        seconds.append(time.perf_counter() - start)
        del simulation
    return (plan.size.packets or plan.size.cells) * months / min(seconds)


def measure(name: str) -> tuple[float, str]:
    """The rate on two threads, and the case's row of the table."""
    warnings.simplefilter("ignore", pg.InputWarning)
    case = CASES[name]
    plan = plan_of(case.scenario())
    one, two = stepping_rate(plan, 1), stepping_rate(plan, 2)
    size, scenario = plan.size, case.scenario()
    del plan
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        pg.run(scenario, Path(folder, "result.gpkg"), threads=2)
        whole = time.perf_counter() - start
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
        f"{peak / 1e9:.2f}",
    ]
    return two, f"| {' | '.join(cells)} |"


def main() -> None:
    print(
        "| case | cells or packets | years | two threads (million/s) | times EwE | one thread (million/s) "
        "| two over one | whole run (s) | peak memory (GB) |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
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
