"""The monthly books of a bioenergetic group, in t/km² and GJ/km² of the whole map.

Food, predation, catch and other losses are the food web's figures, and the rest are summed from the
packets. No entry is a remainder, so the books close only if the two agree.
"""

import numpy as np

from pypath_geo.engine.populations import Arrays, World
from pypath_geo.engine.state import MONTH
from pypath_geo.life_histories.bioenergetic.model.cohorts import DIED, EATEN, GROWTH, RESPIRED, SPAWN
from pypath_geo.life_histories.bioenergetic.model.fish import TONNES, Fish
from pypath_geo.numerics.arrays import Floats

_COLUMNS = (
    *("start_biomass", "growth", "recruits", "predation", "catch", "other_losses", "died", "spawn"),
    *("end_biomass", "food", "food_energy", "faeces_energy", "digestion_energy", "respired_energy"),
)


class Budget:
    def __init__(self, world: World, group: int, fish: Fish) -> None:
        self._state, self._share, self._group, self._fish = world.state, world.habitat.share, group, fish
        self.rows = np.zeros((0, 1 + len(_COLUMNS)))

    def add_month(self, month: int, grams: tuple[float, float, float], lived: Floats, lost: Floats) -> None:
        """Call while the state still shows the month's biomass.

        `grams` are those at the start, of the recruits, and at the end. `lived` is from `Cohorts.live`, and
        `lost` is the share of each cell's biomass that the food web took.
        """
        state, fish, own = self._state, self._fish, (self._group, slice(len(self._share)))
        start, recruits, end = TONNES * np.array(grams)
        lived, held = TONNES * lived.sum(axis=1), state.biomass[own] * self._share
        predation, catch = (MONTH * (rate[own] * held).sum() for rate in (state.predation, state.fishing))
        other = (lost * held).sum() - predation - catch
        food = MONTH * (state.intake[own] * state.search[own] * self._share).sum()
        mass = start, lived[GROWTH], recruits, predation, catch, other, lived[DIED], lived[SPAWN], end
        energy = lived[EATEN] * np.array([1, fish.unassimilated, fish.digestion_cost])
        self.rows = np.vstack([self.rows, (month, *mass, food, *energy, lived[RESPIRED])])

    def take(self, name: str) -> Arrays:
        (months, *flows), self.rows = self.rows.T, self.rows[:0]
        labels = {"month": months.astype(np.int64), "group_name": np.full(len(months), name)}
        return labels | dict(zip(_COLUMNS, flows, strict=True))
