"""A million bioenergetic packets against as many stanza packets: `python -m benchmarks.bioenergetic`.

Both run in the sample study. A cost is the time of the monthly loop with its yearly maps and tables, less
that of the same study without packets, per packet that has animals in it. One thread is timed by its CPU
time, and two by the clock.
"""

import time
import warnings

import numpy as np

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.engine.simulation import Simulation
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import plan_of

PACKETS = 1_000_000
YEARS = 3


def seconds_a_month(plan: Plan, threads: int) -> tuple[float, int]:
    """In the quickest year, and the packets that then have animals."""
    clock = time.process_time if threads == 1 else time.perf_counter
    simulation, years = Simulation(plan.model, threads, plan.populations), []
    for _ in range(YEARS):
        start = clock()
        for _ in range(12):
            simulation.step()
        simulation.take_frame()
        simulation.take_rows()
        years.append(clock() - start)
    numbers = [column for name, column in simulation.snapshot().items() if name.endswith(".number")]
    return min(years) / 12, sum(map(np.count_nonzero, numbers))


def main() -> None:
    warnings.simplefilter("ignore", pg.InputWarning)
    plain = pg.Scenario.from_file(sample_folder() / "smelt.toml").variant(
        time={"years": YEARS, "spin_up_years": 0},
        stanzas={"mode": "mixing"},
        groups={"Smelt": {"life_history": "biomass"}},
    )
    cohorts = plain.variant(stanzas={"mode": "packets", "packets": 10_000}).check().packets / 10_000
    stanzas = plain.variant(stanzas={"mode": "packets", "packets": round(PACKETS / cohorts)})
    # In the sample, the cohorts of two of the four spawning months stay empty.
    fish = plain.variant(groups={"Smelt": {"life_history": "bioenergetic", "packets": 2 * PACKETS}})
    plans = [plan_of(scenario) for scenario in (plain, stanzas, fish)]
    print("| threads | stanzas, ns per packet-month | bioenergetic | ratio |\n|---|---|---|---|")
    for threads in (1, 2):
        (rest, _), *timed = (seconds_a_month(plan, threads) for plan in plans)
        stanza, own = (1e9 * (seconds - rest) / packets for seconds, packets in timed)
        print(f"| {threads} | {stanza:.1f} | {own:.1f} | {own / stanza:.1f} |")


if __name__ == "__main__":
    main()
