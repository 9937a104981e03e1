"""Running a scenario into Rpath's arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pypath_geo import runner
from pypath_geo.compat.ecosim import RsimScenario, time_keys
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.scenario import Scenario, plan_of


@dataclass(frozen=True, repr=False, eq=False)
class RsimOutput:
    """Columns are "Outside", the groups, and then the fleets. Monthly arrays begin with the start."""

    Group: list[str]
    out_Biomass: Floats  # t/km² at the end of each month
    out_Catch: Floats  # t/km² caught in each month
    annual_Biomass: Floats  # mean of the year's month ends
    annual_Catch: Floats
    out_Biomass_spatial: Floats | None  # [month, column, cell]

    def __repr__(self) -> str:
        return f"<RsimOutput: {len(self.annual_Biomass)} years, {len(self.Group)} columns>"


def rsim_run(scenario: RsimScenario, method: str = "RK4", years: Iterable[int] | None = None) -> RsimOutput:
    """Run from the start, for all years or the first few. Either `method` takes the engine's own step."""
    return output_of(study_of(scenario, method, years), scenario.warnings)


def study_of(scenario: RsimScenario, method: str, years: Iterable[int] | None) -> Scenario:
    if not isinstance(scenario, RsimScenario):
        raise InputError(f"Give the scenario that rsim_scenario() returns, not a {type(scenario).__name__}.")
    if method not in ("RK4", "AB"):
        raise InputError(f'method should be "RK4" or "AB", not {method!r:.60}.')
    study, known = scenario.to_scenario(), scenario.years
    if years is None:
        return study
    time = time_keys(years)
    if time["start"] != known[0] or time["years"] > len(known):
        raise InputError(f"years should start with {known[0]}, and end by {known[-1]}, as the scenario does.")
    return study.variant(time=time)


def output_of(study: Scenario, warned: list[str]) -> RsimOutput:
    with noting_warnings(warned):
        plan = plan_of(study)
    names, months = plan.names.groups, plan.model.months
    columns, own = ["Outside", *names, *plan.names.fleets], slice(1, len(names) + 1)
    biomass, catch = np.zeros((2, months + 1, len(columns)))
    biomass[:, 0] = 1
    maps = None if plan.grid is None else np.zeros((*biomass.shape, len(plan.grid)))
    simulation = plan.start()
    for month in range(months + 1):
        while simulation.month < month:
            runner.step(plan, simulation)
        biomass[month, own] = simulation.mean_biomass
        catch[month, own] = simulation.mean_catch / 12 if month else 0
        if maps is not None:
            maps[month, 0], maps[month, own] = 1, simulation.biomass
    by_year = -1, 12, len(columns)
    annual = biomass[1:].reshape(by_year).mean(axis=1), catch[1:].reshape(by_year).sum(axis=1)
    return RsimOutput(columns, biomass, catch, *annual, maps)
