"""A frame's landed value, profit and jobs."""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import Frame
from pypath_geo.numerics.arrays import Floats


def accounts(model: Model, effort: Effort, frame: Frame, capacity: Floats, month: int) -> Frame:
    """`capacity` is each fleet's mean over the frame, and `month` is its last."""
    efforts, values = frame["effort"][1], effort.marketed(frame["fleet_value"][1])
    profits, jobs = {}, {}
    for f, fleet in enumerate(model.fleets):
        price, dearer = fleet.multipliers(month)
        if price != 1:
            values[f] *= price
        if fleet.costs:
            mean = (efforts[f] * effort.share).sum()
            # Fixed costs lie where the fleet fishes, so that a closed cell has neither profit nor loss.
            fixed = fleet.costs.fixed * capacity[f] * (efforts[f] / mean if mean > 0 else 1.0)
            variable = dearer * fleet.costs.variable / effort.usual_spending(f) * efforts[f] * effort.cost[f]
            profits[fleet.name] = values[f] - fleet.value * (fixed + variable)
        if fleet.jobs_per_value:
            jobs[fleet.name] = fleet.jobs_per_value * values[f]
    maps = {"fleet_profit": profits, "fleet_jobs": jobs}
    return {"fleet_value": (frame["fleet_value"][0], values)} | {
        name: (list(own), np.array(list(own.values()))) for name, own in maps.items() if own
    }
