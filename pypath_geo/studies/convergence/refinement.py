"""Running a scenario on ever finer cells or shorter steps, with and without its closures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.step_error import FLOOR
from pypath_geo.errors import InputError, InputWarning, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Runnable
from pypath_geo.scenario.scenario import Scenario, runnable_of
from pypath_geo.studies.batch import Batch, Execution
from pypath_geo.studies.convergence.figures import Figures
from pypath_geo.studies.convergence.finer import on_finer_cells
from pypath_geo.studies.convergence.ladder import Ladder, Resolution
from pypath_geo.studies.convergence.verdict import described, wrapped
from pypath_geo.studies.members import Member, months
from pypath_geo.studies.reading import LoadedStudy
from pypath_geo.studies.schema import ConvergeStudy
from pypath_geo.studies.tables import write_table

TOLERANCE = 0.02
MOST_REFINEMENTS = {"space": 2, "time": 6}


@dataclass(frozen=True, repr=False)
class Refinement:
    """Whether the scenario has `converged` as it stands, and a `table` row for each run and figure.

    `recommended` has `cell_km`, `steps_per_month` or both: the coarsest that will do, or None if none did.
    """

    converged: bool
    recommended: dict[str, float | None]
    table: pd.DataFrame
    _text: str

    def __repr__(self) -> str:
        return self._text


def refine(study: LoadedStudy[ConvergeStudy], how: Execution, overwrite: bool) -> Refinement:
    settings, scenario, plan, notes = study.settings, study.scenario, study.runnable, []
    if settings.space and plan.grid is None:
        study.refuse([f'"{scenario.name}" has no grid, so it has no cells to refine. Leave out --space.'])
    if how.output:
        study.check_output(how.output, overwrite)
    if plan.settings.stanzas.mode == "packets":
        scenario = scenario.variant(stanzas={"mode": "ages"})
        notes.append(
            'The packets were run as mode = "ages", their limit, so that chance is not taken for change.'
        )
    kinds = [kind for kind in ("space", "time") if getattr(settings, kind)]
    with _quietly():
        runs = _Runs(scenario, settings)
    expected = runs.each * (1 + sum(settings.refinements or MOST_REFINEMENTS[kind] for kind in kinds))
    with Batch(_totals, plan, {}, expected, how, work=8) as batch:
        ladders = [runs.ladder(batch, kind) for kind in kinds]
        table = pd.concat([ladder.table() for ladder in ladders])
        if how.output:
            write_table(table.set_index("refined"), how.output, overwrite)
    if len(runs.seeds) > 1:
        notes.append(
            f"The scenario has chance in it, so these are means over the run and {len(runs.seeds)} seeds."
        )
    if plan.settings.model.match_ewe:
        notes.append(
            "With match_ewe, EwE itself has much the same errors; a finer run departs from its answer."
        )
    period = "over the run" if len(runs.seeds) > 1 else f"in {plan.calendar.last_year}"
    return Refinement(
        all(ladder.enough == ladder.own for ladder in ladders),
        {ladder.key: getattr(ladder.enough, ladder.key, None) for ladder in ladders},
        table.reset_index(drop=True),
        "\n\n".join([*map(wrapped, notes), *(described(ladder, period) for ladder in ladders)]),
    )


class _Runs:
    """The runs that stand for one scenario: each seed that matters, with and without closures."""

    def __init__(self, scenario: Scenario, settings: ConvergeStudy) -> None:
        self._scenario, self._settings = scenario, settings
        self._plan = plan = runnable_of(scenario)
        closures = plan.closures if isinstance(plan, Plan) else []
        self._reopened = [{"name": c.settings.name, "enabled": False} for c in closures if c.closed.any()]
        self.seeds = [plan.settings.seed + step for step in range(settings.seeds if plan.has_chance else 1)]
        self.each = len(self.seeds) * (2 if self._reopened else 1)
        start = plan.start(threads=1)
        self._steps = start.steps_per_month  # more than were asked for, if the plankton need them
        self._floor, self._caught = _floor(plan, start.mean_biomass)

    def ladder(self, batch: Batch, kind: str) -> Ladder:
        """Refine until the last refinement changes little."""
        settings, plan = self._settings, self._plan
        names = [("biomass", name) for name in plan.names.groups]
        names += [("catch", plan.names.groups[g]) for g in self._caught]
        own = self._scenario.variant(time={"steps_per_month": self._steps})
        tolerances = settings.tolerance or TOLERANCE, settings.effect_tolerance
        ladder = Ladder(kind, _resolution(own), names, *tolerances)
        space = plan.model.space if isinstance(plan, Plan) else None
        held = {"grid": {"mixing_length_km": space.mixing_length}} if space else {}

        for finest in _refinements(own, kind, settings.refinements or MOST_REFINEMENTS[kind]):
            ladder.levels.update(self._level(batch, finest.variant(**held)))
            if ladder.settled:
                break
        if len(ladder.levels) < 2:
            raise InputError("Fewer than two of the runs finished, so there is nothing to compare.")
        if kind == "space" and space and plan.settings.grid.mixing_length_km is None:
            ladder.unstated = next(iter(self._level(batch, finest).items()), None)
        return ladder

    def _level(self, batch: Batch, scenario: Scenario) -> dict[Resolution, Figures]:
        """Empty if a run fails."""
        resolution, members = _resolution(scenario), []
        for keys in [{}, {"closures": self._reopened}] if self._reopened else [{}]:
            for seed in self.seeds:
                label = (
                    f"{resolution}{', no closures' * bool(keys)}{f', seed {seed}' * (len(self.seeds) > 1)}"
                )
                task = _Task(resolution, bool(keys), seed, scenario.variant(seed=seed, **keys))
                members.append(Member(label, task))
        runs = batch.run(members)
        if failed := [run for run in runs if run.error]:
            warn(f"The run with {failed[0].label} failed, and is left out. {failed[0].error}")
            return {}
        totals = np.array([np.hstack([run["biomass"], run["catch"][:, self._caught]]) for run in runs])
        if len(self.seeds) > 1:  # a single year says little where there is chance
            totals = totals.mean(axis=1, keepdims=True)
        own, unclosed = np.split(totals, [len(self.seeds)])
        return {resolution: Figures(own, unclosed if self._reopened else None, self._floor)}


def _refinements(scenario: Scenario, kind: str, most: int) -> Iterator[Scenario]:
    """The scenario, and then with its cells or its step halved again and again, for as long as it fits."""
    yield scenario
    for done in range(most):
        try:
            with _quietly():
                if kind == "space":
                    scenario = on_finer_cells(scenario)
                else:
                    scenario = scenario.variant(
                        time={"steps_per_month": 2 * _resolution(scenario).steps_per_month}
                    )
                scenario.check()
        except InputError as error:
            if not done:
                raise InputError(f"Cannot refine the scenario. {error}") from error
            return warn(f"Stopped after {done} of the refinements. {error}")
        yield scenario


def _resolution(scenario: Scenario) -> Resolution:
    """It also reads the scenario's dated layers, which a worker may not be able to reach."""
    with _quietly():
        plan = runnable_of(scenario, for_running=False)
        plan.layers.hold()
    space = plan.model.space if isinstance(plan, Plan) else None
    cell_km = np.nan if plan.grid is None else float(np.sqrt(plan.grid.cells["area_km2"].mean()))
    steps = plan.settings.time.steps_per_month
    return Resolution(plan.size.cells, cell_km, steps, space.mixing_length if space else np.nan)


def _floor(plan: Runnable, biomass: Floats) -> tuple[Floats, list[int]]:
    """For each figure, so that a collapsed group cannot rule; and the groups that are caught."""
    catch = np.zeros_like(biomass)
    for fleet in plan.model.fleets if isinstance(plan, Plan) else ():
        catch += fleet.landings + fleet.discards
    return np.maximum(FLOOR * np.r_[biomass, catch[catch > 0]], 1e-30), np.flatnonzero(catch).tolist()


@dataclass(frozen=True)
class _Task:
    resolution: Resolution
    reopened: bool
    seed: int
    scenario: Scenario = field(repr=False)  # with all that it has read


def _totals(task: _Task) -> Arrays:
    """Yearly map means, as [year, group]."""
    with _quietly():
        plan = runnable_of(task.scenario)
    means = []
    for run in months(plan):
        means.append([run.mean_biomass, run.mean_catch])
        if run.month % 12 == 0:
            run.take_rows()
    biomass, catch = np.reshape(means, (-1, 12, 2, len(plan.names.groups))).mean(axis=1).swapaxes(0, 1)
    return {"biomass": biomass, "catch": catch}


@contextmanager
def _quietly() -> Iterator[None]:
    """The user has had the scenario's warnings, and those about our own changes to it would only confuse."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        yield
