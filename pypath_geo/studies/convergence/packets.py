"""How many packets are enough."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.step_error import FLOOR
from pypath_geo.errors import InputError, InputWarning, warn
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.batch import Batch, Execution, Finished
from pypath_geo.studies.members import Member, area_shares, years
from pypath_geo.studies.reading import LoadedStudy
from pypath_geo.studies.schema import ConvergeStudy
from pypath_geo.studies.tables import write_table

TOLERANCE = 0.01


@dataclass(frozen=True, repr=False)
class Convergence:
    """`recommended` packets per cohort, or None if no count settled, and a `table` row for each count."""

    recommended: int | None
    table: pd.DataFrame

    def __repr__(self) -> str:
        shown = self.table.reset_index()
        for column in "seed_spread", "change", "map_change":
            shown[column] = [f"{share:.2%}" if share == share else "" for share in shown[column]]
        text = shown.to_string(index=False, float_format="{:.1f}".format)
        if self.recommended is None:
            return f"{text}\n\nNo count has settled. Raise `most` or the tolerances."
        return f"{text}\n\nRecommended, under [stanzas]: packets = {self.recommended}"


def count_packets(loaded: LoadedStudy[ConvergeStudy], how: Execution, overwrite: bool) -> Convergence:
    """Double the packets per cohort, over a few seeds, until biomass stops changing."""
    settings, job, mode = loaded.settings, _Job(loaded.scenario), loaded.runnable.settings.stanzas.mode
    if how.output:
        loaded.check_output(how.output, overwrite)
    if settings.most < 2 * settings.start:
        loaded.refuse(
            [f"most ({settings.most}) leaves no room to double start ({settings.start}). Raise it."]
        )
    if mode == "mixing":
        loaded.refuse(
            [
                f'"{loaded.scenario.name}" has no packets of stanzas. To test its cells or its step, add '
                '--space or --time. To count packets, set mode = "packets" under [stanzas].'
            ]
        )
    if mode == "ages":
        warn(
            f'"{loaded.scenario.name}" has mode = "ages", which needs no packets, so this finds how many it '
            'would need with mode = "packets". To test its cells or its step, add --space or --time.'
        )
    counts = [settings.start << step for step in range((settings.most // settings.start).bit_length())]
    seeds = [loaded.plan.settings.seed + step for step in range(settings.seeds)]

    rows: dict[int, dict[str, Any]] = {}
    recommended, fewer = None, list[Finished]()
    with Batch(job, loaded.plan, {}, len(counts) * len(seeds), how) as batch:
        for count in counts:
            if (total := _total(job, count, required=len(rows) < 2)) is None:
                break
            runs = batch.run([Member(f"{count} packets, seed {seed}", (count, seed)) for seed in seeds])
            batch.report_failures(runs)
            runs = [run for run in runs if not run.error]
            if len(runs) < 2:
                raise InputError(f"Only one run with {count} packets finished, so there is none to compare.")
            rows[count] = {"total": total, **_own_figures(loaded.plan, runs)}
            if fewer:
                row = rows[count // 2] = rows[count // 2] | _changes(loaded.plan, fewer, runs)
                steady = max(row["seed_spread"], row["change"]) <= (settings.tolerance or TOLERANCE)
                if steady and row["map_change"] <= settings.map_tolerance:
                    recommended = count // 2
                    break
            fewer = runs
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("packets").fillna({"slowest_group": ""})
        if how.output:
            write_table(table, how.output, overwrite)
    return Convergence(recommended, table)


@dataclass(frozen=True)
class _Job:
    scenario: Scenario

    def plan(self, count: int, seed: int, for_running: bool = True) -> Plan:
        return plan_of(
            self.scenario.variant(seed=seed, stanzas={"mode": "packets", "packets": count}), for_running
        )

    def __call__(self, task: tuple[int, int]) -> Arrays:
        plan, start, means = self.plan(*task), time.process_time(), []
        for frame in years(plan):
            maps = frame["biomass"][1]
            means.append(maps @ area_shares(plan))
        return {"means": np.array(means), "maps": maps, "seconds": np.array(time.process_time() - start)}


def _total(job: _Job, count: int, required: bool) -> int | None:
    """All packets together; None if they do not fit in memory and the table can do without them."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return job.plan(count, 1, for_running=False).size.packets
    except InputError as error:
        if required:
            raise
        warn(f"Stopped before {count} packets. {error}")
        return None


def _own_figures(plan: Plan, runs: list[Finished]) -> dict[str, float]:
    means = np.array([run["means"] for run in runs])
    size = np.maximum(means.mean(axis=0), FLOOR * plan.model.web.biomass)
    return {
        "seconds": float(np.median([run["seconds"] for run in runs])),
        "seed_spread": (means.std(axis=0, ddof=1) / size).max(),
    }


def _changes(plan: Plan, fewer: list[Finished], more: list[Finished]) -> dict[str, Any]:
    """The worst group's change in yearly map means over the seeds, and in a single run's last map."""
    floor, shares = FLOOR * plan.model.web.biomass, area_shares(plan)
    before, after = (np.mean([run["means"] for run in runs], axis=0) for runs in (fewer, more))
    change = (np.abs(before - after) / np.maximum(after, floor)).max(axis=0)
    target = np.mean([run["maps"] for run in more], axis=0)
    gaps = np.mean([np.abs(run["maps"] - target) @ shares for run in fewer], axis=0)
    map_change = gaps / np.maximum(target @ shares, floor)
    slowest = plan.names.groups[int(np.argmax(change + map_change))]
    return {"change": change.max(), "map_change": map_change.max(), "slowest_group": slowest}
