"""A fit's member: run a variant, and give the model's value for each observation."""

from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Arrays
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.fitting.observed import Observations
from pypath_geo.studies.members import months

_KINDS = ["biomass", "catch", "fishing_mortality"]


class Predictor:
    """A month's value is that of the result's monthly frame, and a year's is the mean of its months."""

    def __init__(self, scenario: Scenario, plan: Plan, observations: Observations) -> None:
        self._scenario, table = scenario, observations.table
        self._group = pd.Index(plan.names.groups).get_indexer(table["group"])
        self._kind = pd.Index(_KINDS).get_indexer(table["kind"])
        self._year = table["year"].to_numpy() - plan.calendar.start
        self._yearly = table["month"].isna().to_numpy()
        self._month = 12 * self._year + table["month"].fillna(1).to_numpy(int) - 1
        self._first_of_series = np.flatnonzero(~table["series"].duplicated())
        place = table["place"].to_numpy(int)
        self._mapped = place >= 0
        # By month of the run: observation, cell and share.
        self._samples: dict[int, tuple[Any, ...]] = {}
        for month in range(plan.model.months) if observations.places is not None else ():
            now = np.where(self._yearly, self._year == month // 12, self._month == month)
            if len(rows := np.flatnonzero(self._mapped & now)) and observations.places is not None:
                shares = observations.places[place[rows]].tocoo()
                rows = rows[shares.row]
                self._samples[month] = rows, shares.col, shares.data / np.where(self._yearly[rows], 12, 1)

    def __call__(self, changes: dict[str, Any]) -> Arrays:
        """`predicted` by observation, and `lines`: each series' yearly means over the whole map."""
        plan = plan_of(self._scenario.variant(**changes))
        monthly = np.empty((2, plan.model.months, len(plan.model.groups)))
        sampled = np.zeros(len(self._group))
        for month, simulation in enumerate(months(plan)):
            monthly[0, month], monthly[1, month] = simulation.mean_biomass, simulation.mean_catch
            if month in self._samples:
                rows, cells, shares = self._samples[month]
                np.add.at(sampled, rows, shares * simulation.biomass[self._group[rows], cells])
        yearly = monthly.reshape(2, -1, 12, monthly.shape[2]).mean(axis=2)
        monthly, yearly = (np.array([*means, means[1] / means[0]]) for means in (monthly, yearly))
        kind, group, first = self._kind, self._group, self._first_of_series
        means = np.where(self._yearly, yearly[kind, self._year, group], monthly[kind, self._month, group])
        lines = yearly[kind[first], :, group[first]].astype(np.float32)
        return {"predicted": np.where(self._mapped, sampled, means), "lines": lines}
