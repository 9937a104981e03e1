"""Running a search, and writing its designs into the baseline's result."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pypath_geo import runner
from pypath_geo.errors import InputError, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.progress import Progress
from pypath_geo.results.result import Result
from pypath_geo.results.writer import ResultWriter
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.batch import Batch, Execution
from pypath_geo.studies.design.aims import Aims, changes, with_total
from pypath_geo.studies.design.findings import Found, design_tables, remarks
from pypath_geo.studies.design.job import DesignJob, Run
from pypath_geo.studies.design.keys import DesignStudy
from pypath_geo.studies.design.search import Search
from pypath_geo.studies.design.units import Choice, Units, read_units
from pypath_geo.studies.ensembles.draws import WebSampler, balanced_draws
from pypath_geo.studies.members import Member
from pypath_geo.studies.reading import LoadedStudy, load_study
from pypath_geo.studies.tables import output_path
from pypath_geo.studies.what_if.study import new_closure_name

_OTHER_RUNS = 4  # the baseline, what is locked in, and the recheck of a design and of the baseline
_LEAST_SEARCH = 10  # runs
_ROUNDING = 1e-9  # of the sea's area


def design(
    study: Scenario | str | Path,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> Result:
    """Search for the best areas to close to fishing, within each limit on the closed area.

    It returns the baseline's `Result`, with the further tables `designs`, `units` (the areas that could be
    closed) and `outcomes`. docs/design.md describes them, and the study's keys.

    `study` is a study file. It may instead be a scenario file or a `Scenario`, with the study's keys given as
    keywords. `output` is a GeoPackage for the result. `workers`, `scheduler`, `overwrite`, `resume` and
    `progress` are as for `ensemble`.
    """
    how = Execution(output_path(output, ".gpkg"), workers, scheduler, resume, progress)
    how.report(0, "Reading the study")
    loaded, notes = load_study(DesignStudy, study, keys), list[str]()
    given = loaded.settings
    if how.output:
        files = [each.path for each in (given.units, given.locked_in, given.locked_out) if each]
        loaded.check_output(how.output, overwrite, files)
    with noting_warnings(notes):
        try:
            job, plan = _job(loaded)
        except InputError as error:
            raise InputError(f"{loaded.origin}: {error}") from error
    limits, shared = sorted(set(given.area)), len(job.units.free) + _OTHER_RUNS
    draws = given.draws.count if given.draws else 0
    expected = draws + max(draws, 1) * (shared + len(limits) * (given.runs - shared))
    with Batch(job, plan, _inputs(job, given), expected, how) as batch:
        batch.expect_warnings(notes)
        runs = _Runs(batch, draws, given, loaded.origin)
        search = Search(runs.mean_changes, runs.aims, job.units.shares, job.units.coupling(), given.seed)
        found = _search(search, runs, job.units, given, limits)
        batch.report_failures()
        with noting_warnings(notes):
            for remark in filter(None, (remarks(each, runs.aims) for each in found)):
                warn(remark)
        tables = design_tables(found, search, job.units, runs.aims, runs.baseline, plan)
        return _write(plan, given, job, tables, [*plan.warnings, *notes, *batch.warnings], how, overwrite)


def _job(loaded: LoadedStudy[DesignStudy]) -> tuple[DesignJob, Plan]:
    given, scenario, plan = loaded.settings, loaded.scenario, loaded.plan
    if plan.settings.stanzas.mode == "packets":
        scenario = scenario.variant(stanzas={"mode": "ages"})  # their limit, in which no gain is chance
        plan = plan_of(scenario)
    if aimed := [*given.maximise.indicators, *given.at_least.indicators]:
        scenario = scenario.variant(indicators={"names": sorted({*plan.settings.indicators.names, *aimed})})
        plan = plan_of(scenario)
    if plan.grid is None or not plan.names.fleets:
        raise InputError("a design needs a scenario with a grid and with fleets.")
    years = plan.settings.time.years
    if "last_years" in given.model_fields_set and given.last_years > years:
        raise InputError(
            f"last_years is {given.last_years}, but the scenario runs for only {years}. Lower it."
        )
    if given.first_year and given.first_year > plan.calendar.last_year:
        raise InputError(f"first_year is after the run's end in {plan.calendar.last_year}. Lower it.")
    units = read_units(given, plan.grid)
    _check_room(given, units)
    closure = given.model_dump(include={"fleets", "months", "first_year"}, exclude_none=True)
    closure["name"] = new_closure_name(plan, "Design")
    # Its mistakes and warnings are the same for every design.
    plan_of(scenario.variant(closures=[{**closure, "path": units.table}]))
    sampler = WebSampler(plan.web, given.draws, given.seed) if given.draws else None
    return DesignJob(scenario, units, closure, min(given.last_years, years), sampler), plan


def _check_room(given: DesignStudy, units: Units) -> None:
    count, least = len(units.free), min(given.area)
    if count + _OTHER_RUNS + min(_LEAST_SEARCH, 2**count - count - 1) > given.runs:
        raise InputError(
            f"runs = {given.runs} is too few for {count} units, each of which takes a run of its own. "
            f"Raise it to about {2 * count + _LEAST_SEARCH}, or use fewer and larger units."
        )
    if units.locked_in_share > least + _ROUNDING:
        raise InputError(
            f"locked_in covers {units.locked_in_share:.1%} of the sea, which is more than area = {least:g}. "
            "Raise the area: it includes what is locked in."
        )
    if units.locked_in_share + units.shares.min() > max(given.area) + _ROUNDING:
        raise InputError(
            f"No unit fits within area = {max(given.area):g}: the smallest is {units.shares.min():.2%} "
            "of the sea. Raise the area, or use smaller units."
        )


def _inputs(job: DesignJob, given: DesignStudy) -> dict[str, str]:
    """What a run's outcome depends on. The aims and areas may change before a search is resumed."""
    shapes = b"".join(shapely.to_wkb([*job.units.shapes, job.units.locked_in]))
    inputs = {"units": hashlib.sha256(shapes).hexdigest(), "closure": repr((job.closure, job.last_years))}
    return inputs | ({"draws": f"{given.seed} {job.sampler.spreads.to_csv()}"} if job.sampler else {})


class _Runs:
    """Runs designs on each draw of the food web, and sets them against that draw's baseline."""

    def __init__(self, batch: Batch, draws: int, given: DesignStudy, origin: str) -> None:
        self._batch = batch
        drawn = balanced_draws(batch, draws)
        tries = [(number, int(draw["attempt"])) for number, draw in drawn.items() if not draw.error]
        self._draws: list[tuple[int, int] | None] = [*tries] or [None]
        for baseline in batch.run([Member("The baseline", Run(None, draw)) for draw in self._draws]):
            if baseline.error:
                raise InputError(f"The baseline failed. {baseline.error}")
        self._names = pd.MultiIndex.from_tuples(map(tuple, json.loads(str(baseline["names"]))))
        self.baseline = with_total(pd.Series(self._outcomes([None])[0, :, :-1].mean(axis=0), self._names))
        try:
            self.aims = Aims.of(given, self.baseline)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from error

    def changes(self, designs: Sequence[Choice], recheck: bool = False) -> Floats:
        """[design, draw, outcome]."""
        baseline, *others = self._outcomes([None, *designs], recheck)
        return np.array([changes(outcomes, baseline) for outcomes in others])

    def mean_changes(self, designs: Sequence[Choice]) -> Floats:
        return np.asarray(self.changes(designs).mean(axis=1))

    def _outcomes(self, designs: Sequence[Choice | None], recheck: bool = False) -> Floats:
        sets = [None if each is None else tuple(np.flatnonzero(each).tolist()) for each in designs]
        members = [Member("A design", Run(units, draw, recheck)) for units in sets for draw in self._draws]
        failed = np.full(len(self._names), np.nan)
        means = np.array([failed if run.error else run["means"] for run in self._batch.run(members)])
        total = means[:, self._names.get_level_values(0) == "fleet_value"].sum(axis=1)
        return np.c_[means, total].reshape(len(sets), len(self._draws), -1)


def _search(
    search: Search, runs: _Runs, units: Units, given: DesignStudy, limits: list[float]
) -> list[Found]:
    borders, locked_border = units.borders()
    sea_km2, shared = units.grid.cells["area_km2"].sum(), len(units.free) + _OTHER_RUNS
    rooms = [limit - units.locked_in_share + _ROUNDING for limit in limits]
    # A border as long as that of one round reserve of the whole area costs `compactness`.
    costs = [given.compactness * borders / np.sqrt(4 * np.pi * limit * sea_km2) for limit in limits]
    spent = [search.spend(given.runs - shared, *terms) for terms in zip(rooms, costs, strict=True)]
    found = []
    for limit, room, cost, count in zip(limits, rooms, costs, spent, strict=True):
        order, merits = search.ranked(room, cost)  # a later search may have met a better one
        choice = search.designs[order[0]]
        by_draw, again = (runs.changes([choice], recheck)[0] for recheck in (False, True))
        border_km = float(choice @ borders @ choice + locked_border)
        found.append(Found(limit, order, merits, by_draw, again.mean(axis=0), border_km, shared + count))
    return found


def _write(
    plan: Plan,
    given: DesignStudy,
    job: DesignJob,
    tables: dict[str, pd.DataFrame | GeoDataFrame],
    notes: list[str],
    how: Execution,
    overwrite: bool,
) -> Result:
    def report(_: float, message: str) -> None:
        how.report(0.99, f"Writing the baseline: {message}")

    about = given.model_dump(include={"maximise", "at_least", "compactness"}, exclude_defaults=True)
    about |= {key: value for key, value in job.closure.items() if key != "name"}
    about |= {"last_years": job.last_years, "draws": given.draws.count if given.draws else 0}
    simulation = runner.start(plan, None, notes, report)
    header = runner.run_header(plan, simulation)
    rows = header.run | {"design": json.dumps(about, ensure_ascii=False)}
    with ResultWriter(
        how.output, replace(header, name=given.name or header.name, run=rows), overwrite
    ) as writer:
        runner.run_months(plan, simulation, writer, notes, report)
        for name, table in tables.items():
            writer.add_table(name, table)
        return writer.finish(notes)


def design_text(result: Result) -> str:
    """A line for each area limit."""
    return "\n".join(
        f"Within {100 * row.area_limit:g}% of the sea: {row.area:.1%} closed, score {row.score:+.4f}, "
        f"from {row.runs:,} runs."
        for row in result.table("designs").itertuples()
    )
