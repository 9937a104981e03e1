"""All that changes effort once the gravity model has spread it, in order."""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.fishery.displacement import Displacement
from pypath_geo.engine.fishery.harvest_rules import Managers
from pypath_geo.engine.fishery.investment import Investors
from pypath_geo.engine.fishery.markets import Markets
from pypath_geo.engine.fishery.penalty import Penalties
from pypath_geo.engine.fishery.yields import relative_catch
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats


class Fishery:
    """One without any of its parts is false, and a run then does without it."""

    def __init__(
        self, model: Model, state: State, tables: Tables, effort: Effort, penalties: type[Penalties]
    ) -> None:
        self._model, self._state, self._tables, self._effort = model, state, tables, effort
        leaves = effort.predicted and any(fleet.leaving_share > 0 for fleet in model.fleets)
        invests = any(fleet.investment for fleet in model.fleets)
        self._displacement = Displacement(model, state, effort) if leaves else None
        self._investors = Investors(model, state, effort) if invests else None
        self._penalties = (
            penalties(model, state, tables, effort) if effort.predicted and model.penalty else None
        )
        self._managers = Managers(model, state, tables) if model.harvest_rules else None
        self._markets = Markets(model, tables) if model.markets else None
        self._values = np.array([fleet.landings * fleet.price for fleet in model.fleets])
        self._efforts = np.ones(len(model.fleets))
        self._capacities = np.zeros((2, len(model.fleets)))  # their sum over the frame, and its months

    def __bool__(self) -> bool:
        return any((self._displacement, self._investors, self._penalties, self._managers, self._markets))

    def begin_month(self, month: int) -> None:
        if self._displacement:
            self._displacement.update(month)
        if self._managers:
            self._managers.assess(month)
        if self._investors:
            self._efforts = self._investors.efforts()
            self._capacities[0] += self._investors.capacity
            self._capacities[1] += 1

    def adjust_effort(self, month: int, months_done: int) -> None:
        """Call before each step, once effort is allocated."""
        if self._displacement:
            self._displacement.apply()
        if self._investors:
            self._state.effort[:] *= self._efforts[:, None]
        if self._penalties:
            self._penalties.apply(month, months_done)
        if self._managers:
            self._state.effort[:] *= self._managers.limits()[:, None]

    def sell(self, month: int, step: int) -> None:
        """Call before each step, once fishing is forced. The next allocation goes by these prices."""
        investors = self._investors if step == 0 else None
        if self._markets or investors:
            effort = self._effort.marketed(self._state.effort)
            taken = relative_catch(self._model, self._state, self._tables, effort, forced=True)
            if self._markets:
                self._markets.clear(taken)
                taken *= self._markets.prices
            if investors:
                investors.invest((self._values * taken).sum(axis=1), month)

    def take_capacity(self) -> Floats:
        """Each fleet's mean since the last call, as a multiple of its first."""
        summed, months = self._capacities.copy()
        self._capacities[:] = 0
        return np.divide(summed, months, out=np.ones_like(summed), where=months > 0)

    def carried(self) -> Arrays:
        arrays: Arrays = {}
        if self._displacement:
            arrays |= self._displacement.carried()
        if self._investors:
            arrays |= self._investors.carried() | {"summed_capacity": self._capacities}
        if self._penalties:
            arrays["kept_effort"] = self._penalties.kept
        if self._managers:
            arrays["harvest_advice"] = self._managers.advice
        if self._markets:
            arrays["prices"] = self._markets.prices
        return arrays

    def resume(self) -> None:
        if self._markets:
            self._markets.publish()
