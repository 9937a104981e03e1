"""Which parameters matter: Morris screening and Sobol indices."""

import warnings
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Arrays
from pypath_geo.errors import InputError, import_extra, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.progress import Progress
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.batch import Batch, Execution
from pypath_geo.studies.keys import Keys
from pypath_geo.studies.members import Member, area_shares, years
from pypath_geo.studies.parameters import Parameters
from pypath_geo.studies.reading import load_study
from pypath_geo.studies.schema import MOST_RUNS, SensitivityStudy
from pypath_geo.studies.tables import output_path, write_table

_SAMPLES = {"morris": 20, "sobol": 256}
_INDICES = {"morris": ["mu_star", "mu_star_conf", "mu", "sigma"], "sobol": ["S1", "S1_conf", "ST", "ST_conf"]}
_OF_GROUPS, _OF_FLEETS = ("biomass", "catch"), ("fleet_catch", "fleet_value")
_STEADY = 1e-9  # an outcome that varies by less, for its size, holds only rounding


def sensitivity(
    study: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Find which parameters matter most to a scenario's outcome, by the method of Morris or of Sobol.

    The outcomes are each group's and fleet's means over the map at the end of the run. The table that is
    returned has their sensitivity indices, by `variable`, `name` and `parameter`.

    `study` is a study file. It may instead be a scenario file or a `Scenario`, with the study's keys given as
    keywords. `output` is a CSV file for the table. `workers`, `scheduler`, `overwrite`, `resume` and
    `progress` are as for `ensemble`.
    """
    how = Execution(output_path(output, ".csv"), workers, scheduler, resume, progress)
    loaded = load_study(SensitivityStudy, study, keys)
    settings, plan, problems = loaded.settings, loaded.plan, list[str]()
    if how.output:
        loaded.check_output(how.output, overwrite)
    parameters = Parameters(Keys(loaded.scenario, loaded.plan), settings.parameters, problems)
    parameters.check(problems)
    size, samples = len(parameters.each), settings.samples or _SAMPLES[settings.method]
    if settings.last_years > plan.settings.time.years:
        problems.append(f"last_years should be no more than the run's {plan.settings.time.years} years.")
    if samples * (size + 2) > MOST_RUNS:
        problems.append(f"samples: that would take over {MOST_RUNS:,} runs. Use fewer.")
    if settings.method == "sobol" and samples.bit_count() > 1:
        problems.append(f"samples should be a power of 2 for Sobol, such as {1 << samples.bit_length()}.")
    loaded.refuse(problems)

    method = _Method(settings.method, size, settings.seed)
    points = method.sample(samples)
    job, inputs = _Job(loaded.scenario, settings.last_years), {"last_years": str(settings.last_years)}
    with Batch(job, loaded.plan, inputs, len(np.unique(points, axis=0)), how) as batch:
        runs = batch.run([Member(f"Run {n}", parameters.changes(point)) for n, point in enumerate(points, 1)])
        batch.report_failures()
        # The estimators pair the runs of one sample, so a failure takes all of that sample with it.
        whole = np.reshape([not run.error for run in runs], (samples, -1)).all(axis=1)
        if whole.sum() < 2:
            raise InputError("Too many runs failed to give any index. Narrow the bounds.")
        if not whole.all():
            warn(f"The indices rest on the {whole.sum()} of {samples} samples in which no run failed.")
        kept = np.flatnonzero(np.repeat(whole, len(runs) // samples))
        outcomes = np.array([runs[row]["means"] for row in kept])
        names = [(variable, name) for variable in _OF_GROUPS for name in plan.names.groups]
        names += [(variable, name) for variable in _OF_FLEETS for name in plan.names.fleets]
        names += [("fleet_profit", fleet.name) for fleet in plan.model.fleets if fleet.costs]
        tables = {
            name: method.analyse(points[kept], values).set_axis(parameters.names).assign(mean=values.mean())
            for name, values in zip(names, outcomes.T, strict=True)
            if values.any()
        }
        table = pd.concat(tables, names=["variable", "name", "parameter"]).sort_index()
        if how.output:
            write_table(table, how.output, overwrite)
    return table


@dataclass(frozen=True)
class _Job:
    scenario: Scenario
    last_years: int

    def __call__(self, changes: dict[str, Any]) -> Arrays:
        plan = plan_of(self.scenario.variant(**changes))
        shares, variables = area_shares(plan), [*_OF_GROUPS, *_OF_FLEETS]
        variables += ["fleet_profit"] * any(fleet.costs for fleet in plan.model.fleets)
        means = (np.concatenate([frame[name][1] @ shares for name in variables]) for frame in years(plan))
        return {"means": np.mean(deque(means, self.last_years), axis=0)}


class _Method:
    def __init__(self, name: str, size: int, seed: int) -> None:
        self._name, self._seed = name, seed + 1  # SALib takes 0 for no seed
        self._sampler, self._analyser = (
            import_extra(f"SALib.{step}.{name}") for step in ("sample", "analyze")
        )
        self._problem = {"num_vars": size, "names": [f"x{n}" for n in range(size)], "bounds": [[0, 1]] * size}

    def sample(self, count: int) -> Floats:
        options = {"calc_second_order": False} if self._name == "sobol" else {}
        return self._sampler.sample(self._problem, count, seed=self._seed, **options)

    def analyse(self, points: Floats, values: Floats) -> pd.DataFrame:
        """[parameter, index]."""
        if np.ptp(values) <= _STEADY * np.abs(values).max():
            return pd.DataFrame(0.0, range(points.shape[1]), _INDICES[self._name])
        options: dict[str, Any] = {"calc_second_order": False} if self._name == "sobol" else {"X": points}
        with warnings.catch_warnings(action="ignore"):
            found = self._analyser.analyze(self._problem, Y=values, seed=self._seed, **options)
        return pd.DataFrame({index: np.asarray(found[index], float) for index in _INDICES[self._name]})


def strongest(table: pd.DataFrame) -> str:
    """As text, the parameter that matters most to each group's biomass."""
    index = "ST" if "ST" in table else "mu_star"
    rows = table.loc["biomass"].reset_index()
    best = rows.loc[rows.groupby("name", sort=False)[index].idxmax(), ["name", "parameter", index, "mean"]]
    text = best[best[index] > 0].to_string(index=False, float_format="{:.3g}".format)
    return f"What matters most to biomass:\n{text}" if best[index].any() else "No group's biomass changes."
