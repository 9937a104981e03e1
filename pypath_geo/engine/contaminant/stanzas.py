"""How a contaminant follows multi-stanza groups: up the stanzas, and to wherever their biomass is put.

In mixing mode a stanza's biomass is shared out over the map, and packets land by chance. So a cell's biomass
is not what growth, death and movement have left there. What they would have left is followed too, since the
amount over that is the animals' concentration. The stanza's amount is then shared out by that and by biomass.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pypath_geo.engine.contaminant.routes import ROUTE
from pypath_geo.engine.contaminant.step import ImplicitStep
from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.movement import Exchange
from pypath_geo.engine.populations import World
from pypath_geo.engine.stanzas.ages import age_table
from pypath_geo.engine.state import MONTH
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.lanes import filled


class Stanzas:
    def __init__(self, world: World, owners: Mapping[int, Any], steps: int) -> None:
        """`owners` hold the multi-stanza groups, and give `numbers_by_age(group)` and `has_ages_by_cell`."""
        model, cells = world.model, world.habitat.cells
        self._world, self._owners, self._steps, self._cells = world, owners, steps, slice(cells)
        self._graduating: list[tuple[int, int, Floats]] = []  # from a stanza, to the next, this share
        placed = [
            ages for ages in model.age_structures if cells > 1 and not owners[ages.groups[0]].has_ages_by_cell
        ]
        self._placed = [int(g) for ages in placed for g in ages.groups]
        if not placed:
            return
        self._left, self._loss, self._supply = filled(3, len(self._placed), cells)
        self._outside = world.state.biomass[self._placed, :cells]
        self._growth, self._upkeep = np.hstack([self._growth_rates(ages) for ages in placed])[..., None]
        losses = np.array([(1, row, row, len(self._placed)) for row in range(len(self._placed))], ROUTE)
        self._step = ImplicitStep(
            losses, self._loss, len(self._placed), MONTH / steps, world.movement, world.state.share
        )

    def begin_month(self) -> None:
        """Note the share of each stanza that will join the next at the month's end, the oldest first."""
        self._graduating = []
        for ages in self._world.model.age_structures:
            stanzas = zip(ages.groups.tolist(), ages.first_ages, strict=True)
            for (g, first), (older, end) in reversed([*pairwise(stanzas)]):
                biomass = self._owners[g].numbers_by_age(g) * ages.weights[first + 1 : end + 1, None]
                self._graduating.append((g, older, biomass[-1] / np.maximum(biomass.sum(axis=0), 1e-300)))
        if self._placed:
            self._left[:] = self._world.state.biomass[self._placed]

    def scale(self, group: int, factor: Floats) -> None:
        """Forcing has multiplied this group's biomass."""
        if group in self._placed:
            self._left[self._placed.index(group), self._cells] *= factor

    def end_month(self, amounts: Floats, search: Floats, exchanges: Sequence[Exchange]) -> None:
        """`amounts` have been through the month, in which the stanzas had this `search` and these moves."""
        self._graduate(dict(enumerate(amounts)))
        if not self._placed:
            return
        self._live(search[self._placed], [exchanges[g] for g in self._placed])
        self._graduate(dict(zip(self._placed, self._left, strict=True)))
        state, held = self._world.state, amounts[self._placed]
        wanted = np.divide(held, self._left, out=np.zeros_like(held), where=self._left > 0)
        wanted *= state.biomass[self._placed]
        before, after = ((each * state.share).sum(axis=1, keepdims=True) for each in (held, wanted))
        amounts[self._placed] = np.divide(wanted * before, after, out=held, where=after > 0)

    def _growth_rates(self, ages: AgeStructure) -> Floats:
        """By stanza: its growth per unit of food, and the rate (1/year) at which it shrinks without any."""
        web, table = self._world.model.web, age_table(self._world.model, ages)
        by_age = ages.numbers * [table["fed"], (1 - table["retained"]) * ages.weights]
        rates = np.add.reduceat(by_age, ages.first_ages, axis=1) / (MONTH * web.biomass[ages.groups])
        rates[0] /= np.maximum(web.qb[ages.groups], 1e-300)
        return np.asarray(np.maximum(rates, 0))

    def _live(self, search: Floats, exchanges: Sequence[Exchange]) -> None:
        state = self._world.state
        self._loss[:] = state.mortality[self._placed] + self._upkeep
        self._supply[:] = self._growth * state.intake[self._placed] * search
        for supply, outside, exchange in zip(self._supply, self._outside, exchanges, strict=True):
            supply[self._cells] += exchange.entering * outside
        self._step.prepare(exchanges)
        for _ in range(self._steps):
            self._step.take(self._left, self._supply)

    def _graduate(self, maps: Mapping[int, Floats]) -> None:
        for g, older, share in self._graduating:
            if g in maps:
                passed = share * maps[g][self._cells]
                maps[g][self._cells] -= passed
                maps[older][self._cells] += passed
