"""Effort that answers to income, and a fleet's capacity that grows with profit and wears out without it."""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.state import MONTH, State
from pypath_geo.numerics.arrays import Floats

LEAST_RETURN = 1e-6  # so that a fleet that has stopped still learns when fishing pays again


class Investors:
    """Capacity, income, cost and profit are multiples of their values on the starting map."""

    def __init__(self, model: Model, state: State, effort: Effort) -> None:
        self._fleets, self._state, self._effort = model.fleets, state, effort
        self.capacity = np.ones(len(model.fleets))
        self._returns = np.ones(len(model.fleets))  # last month's income over its variable costs

    def efforts(self) -> Floats:
        """This month's, by fleet."""
        efforts = np.ones(len(self._fleets))
        for f, fleet in enumerate(self._fleets):
            if rules := fleet.investment:
                idle = (1 - rules.capacity_used) * self._returns[f] ** -rules.response
                efforts[f] = self.capacity[f] / (rules.capacity_used + idle)
        return efforts

    def invest(self, values: Floats, month: int) -> None:
        """Call once a month, with the value that each fleet lands."""
        effort = self._effort
        for f, fleet in enumerate(self._fleets):
            if not (fleet.investment and fleet.costs):
                continue
            spent, profit = self._state.effort[f, : len(effort.share)] * effort.share, 0.0
            if (total := spent.sum()) > 0:
                price, dearer = fleet.multipliers(month)
                income = price * values[f] / total / effort.start_income[f]
                cost = dearer * (spent * effort.cost[f]).sum() / total / effort.start_cost[f]
                margin = (income - fleet.costs.variable * cost) / (1 - fleet.costs.variable)
                profit = max(total / effort.scale[f] * margin, 0.0)
                self._returns[f] = max(income / max(cost, LEAST_RETURN), LEAST_RETURN)
            wear, growth = fleet.investment.depreciation, fleet.investment.growth
            self.capacity[f] += MONTH * ((growth + wear) * profit - wear * self.capacity[f])

    def carried(self) -> Arrays:
        return {"fleet_capacity": self.capacity, "fleet_returns": self._returns}
