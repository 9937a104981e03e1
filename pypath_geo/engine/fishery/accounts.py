"""A frame's landed value, profit and jobs."""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.inputs import Costs, Model
from pypath_geo.engine.populations import Frame
from pypath_geo.numerics.arrays import Floats


class Accounts:
    """Profit and jobs are given only for the fleets whose costs or jobs are known."""

    def __init__(self, model: Model, effort: Effort) -> None:
        self._fleets, self._effort = model.fleets, effort
        self._costed = [f for f, fleet in enumerate(model.fleets) if fleet.costs]
        self._manned = [f for f, fleet in enumerate(model.fleets) if fleet.jobs_per_value]
        self._fixed, self._variable = np.zeros((2, len(model.fleets), 1))
        for f, fleet in enumerate(model.fleets):
            costs = fleet.costs or Costs(0, 0)
            self._fixed[f] = fleet.value * costs.fixed
            self._variable[f] = fleet.value * costs.variable / effort.usual_spending(f)
        self._jobs = np.array([model.fleets[f].jobs_per_value for f in self._manned])[:, None]

    def add_to(self, frame: Frame, capacity: Floats | None, month: int) -> None:
        """`capacity` is each fleet's mean over the frame, if it can change. `month` is the frame's last."""
        names, values = frame["fleet_value"]
        price, dearer = np.reshape([fleet.multipliers(month) for fleet in self._fleets], (-1, 2)).T[..., None]
        values = self._effort.marketed(values)
        if (price != 1).any():
            values = values * price
        frame["fleet_value"] = names, values
        if self._costed:
            efforts = frame["effort"][1]
            means = np.einsum("fc,c->f", efforts, self._effort.share)[:, None]
            fixed = self._fixed if capacity is None else self._fixed * capacity[:, None]
            # Fixed costs lie where the fleet fishes, so that a closed cell has neither profit nor loss.
            idle = means < 1e-100
            each = dearer * self._variable * self._effort.cost + fixed / (means + idle)
            profits = values - each * efforts - fixed * idle
            frame["fleet_profit"] = [names[f] for f in self._costed], profits[self._costed]
        if self._manned:
            frame["fleet_jobs"] = [names[f] for f in self._manned], self._jobs * values[self._manned]
