"""The points that a fit tries, and the best of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import listing, warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.studies.batch import Batch, Finished
from pypath_geo.studies.fitting.intervals import aicc, half_widths, slopes
from pypath_geo.studies.fitting.objectives import OBJECTIVES, Scorer
from pypath_geo.studies.fitting.observed import Observations
from pypath_geo.studies.fitting.outcome import Fit
from pypath_geo.studies.members import Member
from pypath_geo.studies.parameters import Parameters
from pypath_geo.studies.reading import LoadedStudy
from pypath_geo.studies.schema import FitStudy

_AT_BOUND = 0.005


class Trials:
    """Every point that was tried. The original scenario runs first, to compare them with."""

    def __init__(
        self,
        batch: Batch,
        parameters: Parameters,
        allowed: Callable[[Floats], bool],
        scorer: Scorer,
        step: float,
    ) -> None:
        self._batch, self._parameters, self._allowed, self._scorer = batch, parameters, allowed, scorer
        self._step = step
        self._original = Member("The original scenario", {})
        self._tried: list[tuple[Floats, Finished | None]] = []
        self._rows: list[dict[str, Any]] = []

    def misfits(self, points: Floats) -> Floats:
        self._log(points)
        return np.array([row["misfit"] for row in self._rows[-len(points) :]])

    def residuals(self, points: Floats) -> Floats:
        return self._residuals(self._log(points))

    def _log(self, points: Floats) -> list[Finished | None]:
        runs = self._run(points)
        for point, run in zip(points, runs, strict=True):
            self._tried.append((point, run))
            self._rows.append(self._parameters.values(point) | self._scores(run))
        return runs

    def _run(self, points: Floats) -> list[Finished | None]:
        """None for a point outside the constraints."""
        numbered = list(enumerate(points, len(self._tried) + 1))
        members = {
            number: Member(f"Run {number}", self._parameters.changes(point))
            for number, point in numbered
            if self._allowed(point)
        }
        runs = dict(zip(members, self._batch.run([*members.values(), self._original]), strict=False))
        return [runs.get(number) for number, _ in numbered]

    def _residuals(self, runs: list[Finished | None]) -> Floats:
        none = np.full(len(self._scorer.series), np.nan)
        return np.array(
            [self._scorer.residuals(run["predicted"]) if run and not run.error else none for run in runs]
        )

    def _intervals(self, point: Floats, run: Finished) -> dict[str, dict[str, float]]:
        """Their runs are not logged."""
        residuals, scorer = self._residuals([run])[0], self._scorer
        found = slopes(lambda points: self._residuals(self._run(points)), point, residuals, self._step)
        widths = half_widths(found, residuals, scorer.series, scorer.fitted_scales)
        ends = {"fitted_low": point - widths, "fitted_high": point + widths}
        return {name: self._parameters.values(np.clip(end, 0, 1)) for name, end in ends.items()}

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
        ).assign(fitted=self._parameters.values(point), **self._intervals(point, run))
        keys: dict[str, Any] = {
            "name": f"{loaded.scenario.name}, fitted",
            **observations.drivers,
            **self._parameters.changes(point),
        }
        if (space := loaded.plan.model.space) and loaded.plan.settings.grid.mixing_length_km is None:
            # The fitted rates hold for this length, and would mean something else on other cells.
            keys["grid"] = {"mixing_length_km": space.mixing_length, **keys.get("grid", {})}
        title = OBJECTIVES[loaded.settings.objective].title
        scenario, start = loaded.scenario.variant(**keys), loaded.plan.calendar.start
        criteria = map(aicc, self._residuals([original, run]), (0, len(each)))
        misfit = misfit.drop(columns="error").assign(aicc=list(criteria))
        return Fit(scenario, values, misfit, log, table, title, keys, lines, start, loaded.plan.currency)

    def _scores(self, run: Finished | None) -> dict[str, Any]:
        error = "Outside the constraints." if run is None else run.error or ""
        misfit, held_out = self._scorer.misfits(run["predicted"]) if run and not error else (np.nan, np.nan)
        return {"misfit": misfit, "held_out": held_out, "error": error}
