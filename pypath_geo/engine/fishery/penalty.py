"""A cost of catching groups whose fishing mortality nears its target, against staying in port."""

import numpy as np

from pypath_geo.engine.effort import Effort
from pypath_geo.engine.fishery.yields import relative_catch
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats

_MOST_LOG = 200.0  # of the penalty's steep factor, which must not overflow


class Penalties:
    """`kept` is [fleet, cell]: the effort, as a multiple of what it would be without the penalty."""

    def __init__(self, model: Model, state: State, tables: Tables, effort: Effort) -> None:
        assert model.penalty
        self._model, self._state, self._tables, self._effort = model, state, tables, effort
        self._rules, cells = model.penalty, len(effort.share)
        self._maps, self._biomass = state.effort[:, :cells], state.biomass[: len(model.groups), :cells]
        self._caught = np.array([fleet.landings + fleet.discards for fleet in model.fleets])
        self._start = [effort.attraction(f) for f in range(len(model.fleets))]
        self._memory = self._rules.relaxation ** (1 / model.steps_per_month)
        self.kept = np.ones_like(self._maps)

    def apply(self, month: int, months_done: int) -> None:
        effort, port = self._effort, self._rules.port_weight
        self._maps *= self.kept
        opened = np.array(
            [
                one.open_share(month) if one.open_share else np.ones_like(effort.share)
                for one in self._model.fleets
            ]
        )
        charges = self._charges(opened) * (months_done + 1 >= self._rules.first_month)
        for f, fleet in enumerate(self._model.fleets):
            costs = fleet.costs
            variable = costs.variable / (costs.fixed + costs.variable) if costs and costs.variable else 1.0
            cost, attraction = variable * effort.cost[f], effort.attraction(f) * opened[f]
            cut = cost / (cost + np.einsum("g,gc->c", self._caught[f] * charges, self._biomass))
            choices = attraction * cut + port * self._start[f]
            wanted = (1 + port) * cut * effort.zone_ratio(f, attraction, choices)
            kept = np.maximum(self._memory * self.kept[f] + (1 - self._memory) * wanted, 1e-30)
            self._maps[f] *= kept / self.kept[f]
            self.kept[f] = kept

    def _charges(self, opened: Floats) -> Floats:
        """By group: the cost of a unit of effort, for each unit of Ecopath catch and of local biomass."""
        catch = (
            self._caught * relative_catch(self._model, self._state, self._tables, self._state.effort)
        ).sum(axis=0)
        charges = np.zeros_like(catch)
        for g in np.flatnonzero(np.isfinite(self._rules.target) & (catch > 0)):
            fished = opened[self._caught[:, g] > 0].max(axis=0)
            target = self._rules.target[g] * (self._biomass[g] * fished * self._effort.share).sum()
            steep = np.exp(min((self._rules.power - 1) * np.log(catch[g] / target), _MOST_LOG))
            charges[g] = self._strength() * steep / target / self._model.web.biomass[g]
        return charges

    def _strength(self) -> float:
        """At the target, a fleet that takes all of it pays this many times its costs."""
        return 1.0
