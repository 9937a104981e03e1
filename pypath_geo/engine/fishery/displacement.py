"""The part of the effort that a closure displaces which leaves the fishery.

What is displaced is measured as the closure begins. The fish that then gather inside it displace nobody.
"""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.state import State


class Displacement:
    def __init__(self, model: Model, state: State, effort: Effort) -> None:
        self._fleets = {f: fleet for f, fleet in enumerate(model.fleets) if fleet.leaving_share > 0}
        self._effort, self._maps = effort, state.effort[:, : len(effort.share)]
        # Where each fleet would fish without closures. A closed cell keeps what it had as it closed.
        self._usual = np.array([effort.spread(f, effort.attraction(f)) for f in self._fleets])
        self._open, self._staying = np.ones((2, *self._usual.shape))

    def update(self, month: int) -> None:
        effort = self._effort
        for row, (f, fleet) in enumerate(self._fleets.items()):
            if not fleet.open_share or np.array_equal(now := fleet.open_share(month), self._open[row]):
                continue
            usual, free = self._usual[row], self._open[row] == 1
            attraction = effort.attraction(f) * free
            usual[free] = (attraction * effort.zone_ratio(f, usual * free, attraction))[free]
            self._open[row] = now
            self._staying[row] = 1 - fleet.leaving_share * effort.zone_ratio(f, usual * (1 - now), usual)

    def apply(self) -> None:
        self._maps[list(self._fleets)] *= self._staying

    def carried(self) -> Arrays:
        return {"usual_effort": self._usual, "open_shares": self._open, "staying_shares": self._staying}
