"""`WhatIf`: one baseline, against which any number of changes are tried."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from pypath_geo import runner
from pypath_geo.engine.populations import Arrays
from pypath_geo.errors import InputError
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.comparison import compare
from pypath_geo.results.reader import columns_of, values_of
from pypath_geo.results.result import Result
from pypath_geo.results.writer import ResultWriter
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.keys.names import find_name
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.plan.runnable import Run
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.what_if.divergence import shared_months

MOST_STATE_BYTES = 1e9  # for the baseline's states together; beyond it only every few years' is kept


class WhatIf:
    """Runs a baseline scenario once, and then compares changes with it.

    Each change is run only from the first year that it affects, starting from the baseline's state. The
    answer is the same as `run` and `compare` would give. The attribute `baseline` is the baseline's `Result`.

    `scenario` is a `Scenario` or its file. Here and in the methods, `threads` and `progress` are as for
    `run`.
    """

    def __init__(
        self, scenario: Scenario | str | Path, *, threads: int | None = None, progress: Progress | None = None
    ) -> None:
        report = progress or quiet
        runner.check_threads(threads)
        report(0, "Reading the scenario")
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.from_file(scenario)
        self._plan = plan = plan_of(self.scenario)
        self._states: dict[int, Arrays] = {}
        notes = list(plan.warnings)
        simulation = runner.start(plan, threads, notes, report)
        with noting_warnings(notes):
            plan.check_step(simulation.steps_per_month)
        self._steps_per_month = simulation.steps_per_month
        each = sum(array.nbytes for array in simulation.snapshot().values())
        months_apart = 12 * int(1 + each * plan.settings.time.years // MOST_STATE_BYTES)

        def keep_state(fraction: float, message: str) -> None:
            if simulation.month > 0 and simulation.month % months_apart == 0:
                self._states[simulation.month] = _copied_state(simulation)
            report(fraction, message)

        with ResultWriter(None, runner.run_header(plan, simulation)) as writer:
            runner.run_months(plan, simulation, writer, notes, keep_state)
            self.baseline = writer.finish(notes)

    def close(
        self, polygons: Any, *, threads: int | None = None, progress: Progress | None = None, **keys: Any
    ) -> Result:
        """Close an area to fishing, and return the comparison with the baseline, as `compare` does.

        `polygons` is a file or a GeoDataFrame. `keys` are those of a scenario's closure, such as
        `first_year`, `fleets` and `months`.
        """
        closure = {"name": new_closure_name(self._plan, "New closure"), "path": polygons, **keys}
        return self.vary({"name": closure["name"], "closures": [closure]}, threads=threads, progress=progress)

    def vary(
        self, keys: Mapping[str, Any], *, threads: int | None = None, progress: Progress | None = None
    ) -> Result:
        """Change any keys of the scenario, and return the comparison with the baseline, as `compare` does.

        `keys` is a dict in the form of a file that extends the baseline, such as `{"fleets": {"Trawlers":
        {"effort": 0.5}}}`.
        """
        if not isinstance(keys, Mapping):
            raise InputError(
                f"Expected scenario keys, not a {type(keys).__name__}. "
                'Give them as in vary({"fleets": {"Trawlers": {"effort": 0.5}}}).'
            )
        runner.check_threads(threads)
        return compare(self.baseline, variant_result(self, keys, threads, progress or quiet))

    def __repr__(self) -> str:
        return f"<WhatIf {self.scenario.name!r}>"


def baseline_plan(study: WhatIf) -> Plan:
    return study._plan


def variant_result(study: WhatIf, keys: Mapping[str, Any], threads: int | None, report: Progress) -> Result:
    """The variant's own run. Its tables of ages and tracks begin where it leaves the baseline."""
    plan = plan_of(study.scenario.variant(**{"name": "What if", **keys}))
    notes = list(plan.warnings)
    simulation = runner.start(plan, threads, notes, report)
    if not keys.keys() <= {"name", "closures"}:  # the trial does not depend on these
        with noting_warnings(notes):
            plan.check_step(simulation.steps_per_month)
    shared = shared_months(study._plan, plan) if simulation.steps_per_month == study._steps_per_month else 0
    with ResultWriter(None, runner.run_header(plan, simulation)) as writer:
        if month := max((month for month in study._states if month <= shared), default=0):
            simulation.restore(study._states[month])
            _copy_start(study.baseline, writer, month, runner.frame_months(plan))
        runner.run_months(plan, simulation, writer, notes, report)
        return writer.finish(notes)


def new_closure_name(baseline: Plan, wanted: str) -> str:
    """A closure that had the name of one of the baseline's would take its place."""
    taken = [str(closure.name) for closure in baseline.settings.closures]
    names = (f"{wanted} {number}" if number > 1 else wanted for number in count(1))
    return next(name for name in names if not find_name(name, taken))


def _copy_start(baseline: Result, writer: ResultWriter, months: int, frame_months: int) -> None:
    """Add the baseline's maps and means of its first months."""
    means = {variable: baseline.means(variable).to_numpy() for variable in baseline.variables.index}
    for frame, (start, end) in baseline.frames.iloc[: months // frame_months].iterrows():
        maps = {
            variable: (columns_of(baseline, variable).index.tolist(), values_of(baseline, variable, [frame]))
            for variable in baseline.variables.index
        }
        writer.add_frame(start.date(), end.date(), maps, {key: means[key][frame] for key in maps})
    for name in filter(baseline.tables.__contains__, ("mean_noise", "contaminant_budget")):
        rows = baseline.table(name)
        writer.add_table(name, rows[rows["date"] <= baseline.frames["end_date"][months // frame_months - 1]])
    series, groups = baseline.timeseries, len(baseline.groups)
    monthly = (
        series.drop(columns=["date", "group_name"]).to_numpy(float).reshape(-1, groups, series.shape[1] - 2)
    )
    for day, columns in zip(series["date"][: (months + 1) * groups : groups], monthly, strict=False):
        writer.add_means(day.date(), *columns.T)


def _copied_state(simulation: Run) -> Arrays:
    return {name: array.copy() for name, array in simulation.snapshot().items()}
