"""What a design's workers do: run one set of closed units, from the baseline's state in the first year."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from pypath_geo import runner
from pypath_geo.engine.populations import Arrays
from pypath_geo.results.maps import area_mean
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.design.units import Units
from pypath_geo.studies.ensembles.draws import WebSampler
from pypath_geo.studies.members import area_shares

VARIABLES = ("biomass", "catch", "fleet_catch", "fleet_value", "fleet_profit", "indicators")


class Run(NamedTuple):
    units: tuple[int, ...] | None  # None is the baseline, which lacks even what is locked in
    draw: tuple[int, int] | None = None  # its number, and the try that balanced
    recheck: bool = False  # with half the step and another seed


class _Baseline(NamedTuple):
    scenario: Scenario
    state: Arrays | None  # at the start of the closure's first year


@dataclass
class DesignJob:
    scenario: Scenario
    units: Units
    closure: dict[str, Any]  # its keys, but for the polygons
    last_years: int
    sampler: WebSampler | None
    _baselines: dict[object, _Baseline] = field(default_factory=dict)

    def __call__(self, task: Run | int) -> Arrays:
        """A run gives `means` over the map and the last years, and their `names` as (variable, name)."""
        if isinstance(task, int):
            assert self.sampler is not None
            return self.sampler.first_balanced(task)
        scenario, state = self._baseline(task)
        if task.units is not None:
            outline = self.units.outline(np.isin(np.arange(len(self.units.free)), task.units))
            if not outline.is_empty:
                polygons = GeoDataFrame(geometry=[outline], crs=self.units.table.crs)
                scenario = scenario.variant(closures=[{**self.closure, "path": polygons}])
        plan = plan_of(scenario)
        simulation = plan.start(threads=1)
        if state is not None:
            simulation.restore(state)
        years = []
        while simulation.month < plan.model.months:
            runner.step(plan, simulation)
            if simulation.month > 0 and simulation.month % 12 == 0:
                frame, _ = simulation.take_frame(), simulation.take_rows()
                known = [key for key in VARIABLES if key in frame]
                if simulation.month > self._first_scored(plan):
                    means = {key: area_mean(frame[key][1], area_shares(plan)) for key in known}
                    # An indicator of a catch that has ended has no value, and counts as lost.
                    means |= {key: np.nan_to_num(whole) for key, whole in simulation.wholes.items()}
                    years.append(np.concatenate([means[key] for key in known]))
        names = [(key, name) for key in known for name in frame[key][0]]
        return {"means": np.mean(years, axis=0), "names": np.array(json.dumps(names))}

    def _first_scored(self, plan: Plan) -> int:
        return plan.model.months - 12 * self.last_years

    def _baseline(self, task: Run) -> _Baseline:
        """Each worker runs the years before the closure once."""
        key = task.draw, task.recheck
        if key not in self._baselines:
            scenario = self.scenario
            if self.sampler and task.draw:
                scenario = scenario.variant(model={"path": self.sampler.web(*task.draw)})
            plan = plan_of(scenario)
            simulation = plan.start(threads=1)
            if task.recheck:
                time = {"steps_per_month": 2 * simulation.steps_per_month}
                scenario = scenario.variant(time=time, seed=plan.settings.seed + 1)
                simulation = (plan := plan_of(scenario)).start(threads=1)
            shared = min(
                12 * (self.closure.get("first_year", 0) - plan.calendar.start), self._first_scored(plan)
            )
            state = None
            if shared > 0:
                while simulation.month < shared:
                    runner.step(plan, simulation)
                simulation.take_frame()
                state = simulation.snapshot()
            self._baselines[key] = _Baseline(scenario, state)
        return self._baselines[key]
