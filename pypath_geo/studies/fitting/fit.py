"""Fitting: checking the study, keeping the trials, and picking the best."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pypath_geo.errors import InputError, import_extra
from pypath_geo.numerics.arrays import Floats
from pypath_geo.progress import Progress
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.batch import Batch, Execution
from pypath_geo.studies.fitting.constraints import Constraint, constraint
from pypath_geo.studies.fitting.objectives import OBJECTIVES, Scorer
from pypath_geo.studies.fitting.observed import Observations, read_observations
from pypath_geo.studies.fitting.outcome import Fit, check_outputs, write_outputs
from pypath_geo.studies.fitting.prediction import Predictor
from pypath_geo.studies.fitting.search import Search, bayes, cma_es, least_squares, spread_out
from pypath_geo.studies.fitting.trials import Trials
from pypath_geo.studies.keys import Keys
from pypath_geo.studies.parameters import Parameters
from pypath_geo.studies.reading import LoadedStudy, load_study
from pypath_geo.studies.schema import FitStudy
from pypath_geo.studies.tables import output_path

MOST_FOR_BAYES = 6  # parameters; beyond this a Gaussian process needs about as many runs as CMA-ES
MOST_FOR_CMA = 15
STEP, ROUGH_STEP = 0.002, 0.05  # for slopes, as shares of the bounds' span; the second is for packets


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
    """Fit a scenario's parameters to observed time series and surveys.

    The `Fit` that is returned has the fitted `scenario`, its `parameters` and `misfit`, a `log` of every run,
    and a method `plot`. docs/studies.md describes the study's keys.

    `study` is a study file. It may instead be a scenario file or a `Scenario`, with the study's keys given as
    keywords. `output` is a .toml file for the fitted scenario; the log and plots go beside it. `workers`,
    `scheduler`, `overwrite`, `resume` and `progress` are as for `ensemble`.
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
        loaded = replace(loaded, scenario=driven, runnable=plan_of(driven))
    parameters, allowed = _parameters(loaded, problems)
    loaded.refuse(problems)

    size = len(parameters.each)
    method = _method(settings, size, loaded.plan.model.space is not None)
    methods: dict[str, tuple[Callable[[Search], None], int]] = {
        "bayes": (partial(bayes, acquisition=settings.acquisition), 20 + 10 * size),
        "cma": (cma_es, 100 + 100 * size),
        "least_squares": (least_squares, 30 * (1 + size)),
    }
    search_by, usual_runs = methods[method]
    runs, step = settings.runs or usual_runs, ROUGH_STEP if loaded.plan.size.packets else STEP
    job = Predictor(loaded.scenario, loaded.plan, observations)
    with Batch(job, loaded.plan, {"observations": _digest(observations)}, runs + size + 1, how) as batch:
        scorer = Scorer(observations.table, OBJECTIVES[settings.objective])
        trials = Trials(batch, parameters, allowed, scorer, step)
        start = parameters.start
        search_by(
            Search(
                trials.misfits, trials.residuals, step, allowed, start, runs, settings.batch, settings.seed
            )
        )
        batch.report_failures(trials.runs())
        found = trials.best(loaded, observations)
        if how.output:
            how.report(1, "Drawing the fit")
            write_outputs(found, loaded, how.output, overwrite)
    return found


def _method(settings: FitStudy, size: int, has_grid: bool) -> str:
    is_least_squares = OBJECTIVES[settings.objective].is_least_squares
    if settings.method == "least_squares" and not is_least_squares:
        raise InputError(
            'method = "least_squares" needs objective = "log_ratios" or "rmse". Change one of them.'
        )
    # Choosing a point by Bayes takes longer than a run without a grid does.
    usual = "bayes" if has_grid and size <= MOST_FOR_BAYES else "cma"
    method = settings.method or ("least_squares" if size > MOST_FOR_CMA and is_least_squares else usual)
    if method != "least_squares":
        import_extra("bayes_opt" if method == "bayes" else "cma")
    return method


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
