"""The speed of studies: `python -m benchmarks.studies [workers] [ecosim]`.

`workers` is an ensemble's throughput on two processes against one, from the first finished member to the
last, and then with start-up and the result included. `ecosim` is the whole time of a fit over its number of
runs, so it includes the optimiser and the set-up of each run; the peer's time is its stepping alone.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import pypath_geo as pg
from benchmarks.agreement import reference_folder
from benchmarks.peer import peer_seconds
from pypath_geo.demo import sample_folder

MEMBERS = 60
YEARS, RUNS = 50, 200


def throughput(scenario: pg.Scenario, workers: int, members: int) -> tuple[float, float]:
    """Members a second while they run, and over the whole study."""
    moments: dict[str, tuple[float, float]] = {}

    def note(fraction: float, message: str) -> None:
        if message.endswith("runs done") and fraction > 0:
            moments.setdefault("first", (time.perf_counter(), fraction * members))
            moments["last"] = time.perf_counter(), members

    sweep = {"key": "groups.Cod.dispersal", "values": np.linspace(20, 200, members).tolist()}
    start = time.perf_counter()
    pg.ensemble(scenario, sweeps=sweep, workers=workers, progress=note)
    seconds, done = np.subtract(moments["last"], moments["first"])
    return done / seconds, members / (time.perf_counter() - start)


def workers(members: int = MEMBERS) -> None:
    sample = pg.Scenario.from_file(sample_folder() / "baseline.toml")
    scenario = sample.variant(stanzas={"mode": "mixing"}, output={"groups": ["Cod"]})
    pg.run(scenario.variant(time={"years": 1, "spin_up_years": 0}), threads=1)  # loads the compiled code
    one, two = (throughput(scenario, count, members) for count in (1, 2))
    print(f"{members} runs of the sample in mixing mode, in members a second:")
    for title, alone, both in zip(("while running", "whole study"), one, two, strict=True):
        print(f"  {title}: {alone:.2f} on one worker and {both:.2f} on two, {both / alone:.2f} times as many")


def ecosim(runs: int = RUNS) -> None:
    folder = reference_folder() / "rpath" / "bering_sea"
    scenario = pg.Scenario(
        model=folder, time={"years": YEARS}, fleets={"*": {"effort": {2005: 2, 2025: 0.5}}}
    )
    means = pg.run(scenario.variant(model={"vulnerability": 4}), threads=1).means()
    observed = means.set_axis(pd.DatetimeIndex(means.index).year).stack().rename_axis(["year", "group"])
    series = observed.rename("value").reset_index().assign(kind="relative_biomass")
    parameters = {"key": "groups.*.prey_vulnerability", "each": True, "bounds": [1.1, 10]}
    start = time.perf_counter()
    found = pg.fit(scenario, parameters=parameters, time_series=series, runs=runs, workers=1)
    ours, peer = (time.perf_counter() - start) / len(found.log), peer_seconds(folder, YEARS)
    print(
        f"Bering Sea for {YEARS} years, in a fit of {len(found.parameters)} parameters on one worker: "
        f"{1000 * ours:.0f} ms a run. "
        f"pypath-ewe takes {1000 * peer:,.0f} ms, {peer / ours:.0f} times as long."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pg.InputWarning)
    for name, benchmark in {"workers": workers, "ecosim": ecosim}.items():
        if name in (sys.argv[1:] or [name]):
            benchmark()
