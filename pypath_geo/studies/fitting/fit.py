"""Fitting: checking the study, keeping the trials, and picking the best."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, import_extra, listing, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.progress import Progress
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.batch import Batch, Execution, Finished
from pypath_geo.studies.fitting.constraints import Constraint, constraint
from pypath_geo.studies.fitting.objectives import OBJECTIVES, Scorer
from pypath_geo.studies.fitting.observations import Observations, read_observations
from pypath_geo.studies.fitting.outcome import Fit, check_outputs, write_outputs
from pypath_geo.studies.fitting.prediction import Predictor
from pypath_geo.studies.fitting.search import Search, bayes, cma_es, spread_out
from pypath_geo.studies.keys import Keys
from pypath_geo.studies.members import Member
from pypath_geo.studies.parameters import Parameters
from pypath_geo.studies.reading import LoadedStudy, load_study
from pypath_geo.studies.schema import FitStudy
from pypath_geo.studies.tables import output_path

MOST_FOR_BAYES = 6  # parameters; beyond this a Gaussian process needs about as many runs as CMA-ES
_AT_BOUND = 0.005


def fit(
    study: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> Fit:
    """Fit parameters to time series and surveys. `output` is a .toml scenario; a log and plots go beside it.

    `study` is a study file, a scenario file or a Scenario. `keys` are those of a study file.
    """
    how = Execution(output_path(output, ".toml"), workers, scheduler, resume, progress)
    how.report(0, "Reading the study")
    loaded = load_study(FitStudy, study, keys)
    settings, problems = loaded.settings, list[str]()
    if how.output:
        check_outputs(loaded, how.output, overwrite)
    observations = read_observations(settings, loaded.plan, problems)
    if observations.drivers and not problems:
        driven = loaded.scenario.variant(**observations.drivers)
        loaded = replace(loaded, scenario=driven, plan=plan_of(driven))
    parameters, allowed = _parameters(loaded, problems)
    loaded.refuse(problems)

    size = len(parameters.each)
    # Choosing a point by Bayes takes longer than a run without a grid does.
    method = settings.method or ("bayes" if loaded.plan.model.space and size <= MOST_FOR_BAYES else "cma")
    import_extra("bayes_opt" if method == "bayes" else "cma", "studies")
    runs = settings.runs or (20 + 10 * size if method == "bayes" else 100 + 100 * size)
    job = Predictor(loaded.scenario, loaded.plan, observations)
    with Batch(job, loaded.plan, {"observations": _digest(observations)}, runs + 1, how) as batch:
        scorer = Scorer(observations.table, OBJECTIVES[settings.objective])
        trials = _Trials(batch, parameters, allowed, scorer)
        search = Search(trials.misfits, allowed, parameters.start, runs, settings.batch, settings.seed)
        if method == "bayes":
            bayes(search, settings.acquisition)
        else:
            cma_es(search)
        batch.report_failures(trials.runs())
        found = trials.best(loaded, observations)
        if how.output:
            how.report(1, "Drawing the fit")
            write_outputs(found, loaded, how.output, overwrite)
    return found


def _parameters(
    loaded: LoadedStudy[FitStudy], problems: list[str]
) -> tuple[Parameters, Callable[[Floats], bool]]:
    """The parameters, and whether a point meets the constraints."""
    known, constraints = len(problems), list[Constraint]()
    parameters = Parameters(Keys(loaded.scenario, loaded.plan), loaded.settings.parameters, problems)
    for name in set(parameters.names) & {"run", "misfit", "held_out", "error"}:
        problems.append(f'parameters: the log has a column "{name}" of its own. Choose another name.')

    def allowed(point: Floats) -> bool:
        return all(holds(parameters.values(point)) for holds in constraints)

    for position, given in enumerate(loaded.settings.constraints if len(problems) == known else (), 1):
        try:
            constraints.append(constraint(given, parameters.names))
            spread_out(allowed, len(parameters.each), 1, loaded.settings.seed)
        except InputError as error:
            problems.append(f"constraints[{position}]: {error}")
    parameters.check(problems, allowed)
    return parameters, allowed


def _digest(observations: Observations) -> str:
    digest = hashlib.sha256(observations.table.drop(columns="held_out").to_csv().encode())
    if observations.places is not None:
        digest.update(observations.places.indices.tobytes() + observations.places.data.tobytes())
    return digest.hexdigest()


class _Trials:
    """Every point that was tried. The original scenario runs first, to compare them with."""

    def __init__(
        self, batch: Batch, parameters: Parameters, allowed: Callable[[Floats], bool], scorer: Scorer
    ) -> None:
        self._batch, self._parameters, self._allowed, self._scorer = batch, parameters, allowed, scorer
        self._original = Member("The original scenario", {})
        self._tried: list[tuple[Floats, Finished | None]] = []
        self._rows: list[dict[str, Any]] = []

    def misfits(self, points: Floats) -> Floats:
        first = len(self._tried)
        members = {
            number: Member(f"Run {number}", self._parameters.changes(point))
            for number, point in enumerate(points, first + 1)
            if self._allowed(point)
        }
        runs = dict(zip(members, self._batch.run([*members.values(), self._original]), strict=False))
        for number, point in enumerate(points, first + 1):
            self._tried.append((point, runs.get(number)))
            self._rows.append(self._parameters.values(point) | self._scores(runs.get(number)))
        return np.array([row["misfit"] for row in self._rows[first:]])

    def runs(self) -> list[Finished]:
        return [run for _, run in self._tried if run]

    def best(self, loaded: LoadedStudy[FitStudy], observations: Observations) -> Fit:
        (original,), each = self._batch.run([self._original]), self._parameters.each
        log = pd.DataFrame(self._rows, pd.RangeIndex(1, len(self._rows) + 1, name="run"))
        point, run = self._tried[log["misfit"].idxmin() - 1]
        assert run is not None
        compared = {"original": original, "fitted": run}
        misfit = pd.DataFrame([self._scores(one) for one in compared.values()], list(compared))
        if original.error:
            warn(f"The original scenario does not run, so it has no misfit. {original.error}")
        elif misfit["misfit"]["fitted"] >= misfit["misfit"]["original"]:
            warn("The fit is no better than the original scenario. Widen the bounds, or raise `runs`.")
        if ends := [one.name for one, at in zip(each, point, strict=True) if min(at, 1 - at) < _AT_BOUND]:
            warn(f"{listing(ends)} ended at a bound. The best value may lie beyond it, or hardly matter.")

        table, lines = observations.table.assign(mapped=lambda rows: rows.pop("place") >= 0), {}
        for name, one in compared.items():
            if not one.error:
                scales = self._scorer.scales(one["predicted"])
                table[name] = one["predicted"] * scales
                lines[name] = one["lines"] * scales[~table["series"].duplicated(), None]
        values = pd.DataFrame(
            [(one.low, one.high, one.original) for one in each],
            pd.Index(self._parameters.names, name="parameter"),
            ["low", "high", "original"],
            float,
        ).assign(fitted=self._parameters.values(point))
        keys = {
            "name": f"{loaded.scenario.name}, fitted",
            **observations.drivers,
            **self._parameters.changes(point),
        }
        title = OBJECTIVES[loaded.settings.objective].title
        scenario, start = loaded.scenario.variant(**keys), loaded.plan.calendar.start
        misfit = misfit.drop(columns="error")
        return Fit(scenario, values, misfit, log, table, title, keys, lines, start, loaded.plan.currency)

    def _scores(self, run: Finished | None) -> dict[str, Any]:
        error = "Outside the constraints." if run is None else run.error or ""
        misfit, held_out = self._scorer.misfits(run["predicted"]) if run and not error else (np.nan, np.nan)
        return {"misfit": misfit, "held_out": held_out, "error": error}
