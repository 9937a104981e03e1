"""Each month's surroundings: habitat capacity, environmental mortality and the nutrient supply."""

from typing import Any

import numpy as np

from pypath_geo.engine.effects import mortality_rate
from pypath_geo.engine.inputs import Field, Migration, Model
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.yearly_cache import YearlyCache

LEAST_CAPACITY = 1e-6
POOR_CAPACITY = 0.01
INSIDE = 1e-10  # a migration map above this marks the month's area


class Watched:
    """A field, and whether it has changed since it was last asked for."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.values: Any = None

    def changed(self, month: int) -> bool:
        if self.values is not None and not self.field.varies:
            return False
        before, self.values = self.values, self.field(month)
        return self.values is not before


class Habitat:
    """Keeps the state's capacity and mortality maps up to date."""

    def __init__(self, model: Model, state: State) -> None:
        self._model = model
        self.cells = len(model.space.area) if model.space else 1
        self.share = state.share[0, : self.cells]
        self.capacity = state.capacity[:, : self.cells]
        self._mortality = state.environmental_mortality[:, : self.cells]
        groups = list(enumerate(model.groups)) if model.space else []
        self._capacities = {g: Watched(group.capacity) for g, group in groups if group.capacity}
        self._mortalities = {g: Watched(group.mortality) for g, group in groups if group.mortality}
        self._slopes: dict[int, YearlyCache[Floats]] = {
            g: YearlyCache(8 * self.cells) for g in self._capacities
        }
        self._best = {g: self._most(g, group.capacity(0)) or 1.0 for g, group in groups if group.capacity}
        # Density in the best habitat, relative to the map's mean.
        self.peak_density = 1 / np.array([self._mean_capacity(g) for g in range(len(model.groups))])
        adjusted = model.space and model.space.adjust_space
        self.concentration = self.peak_density if adjusted else np.ones(len(model.groups))
        self.update(0)
        self._capacities, self._mortalities = (
            {g: each for g, each in watched.items() if each.field.varies}
            for watched in (self._capacities, self._mortalities)
        )

    def update(self, month: int) -> set[int]:
        """Move on to this month, and return the groups whose capacity has changed."""
        for g, mortality in self._mortalities.items():
            if mortality.changed(month):
                self._mortality[g] = mortality_rate(mortality.values)
        changed = {g for g, capacity in self._capacities.items() if capacity.changed(month)}
        for g in changed:
            self.capacity[g] = self._floored(g, self._capacities[g].values / self._best[g])
        return changed

    def overlap(self) -> Floats:
        """[group, group]: the mean product of two groups' relative starting densities."""
        density = self.capacity * self.peak_density[:, None]
        return np.einsum("ic,jc->ij", density * self.share, density)

    def starting_density(self, g: int) -> Floats:
        """Relative to the group's Ecopath biomass."""
        group = self._model.groups[g]
        if self._model.space and group.initial is not None:
            return group.initial / (group.initial * self.share).sum()
        density = self.capacity[g] * self.peak_density[g]
        if self._model.space and group.migration:
            density = density * self._inside(group.migration.preference(0))
        return density

    def _most(self, g: int, capacity: Floats) -> float:
        """What a group's capacity is relative to."""
        return float(capacity.max())

    def _mean_capacity(self, g: int) -> float:
        group = self._model.groups[g]
        if not self._model.space:
            return 1.0
        capacity = np.ones(self.cells)
        if group.capacity:
            capacity = np.maximum(group.capacity(0) / self._best[g], LEAST_CAPACITY)
        if group.migration:
            capacity *= self._time_inside(group.migration)
        return float((capacity * self.share).sum())

    def _time_inside(self, migration: Migration) -> Floats:
        """The share of the first year for which each cell is in the migration area."""
        return np.asarray(np.mean([self._inside(migration.preference(month)) for month in range(12)], axis=0))

    def _inside(self, preference: Floats) -> Floats:
        """1 in the month's migration area. An empty map sets no area."""
        inside = preference > INSIDE
        return inside.astype(float) if inside.any() else np.ones(self.cells)

    def _floored(self, g: int, capacity: Floats) -> Floats:
        """Give poor habitat a slope, which leads animals back to better water."""
        space, poor = self._model.space, capacity < POOR_CAPACITY
        assert space
        if not poor.any() or not space.capacity_gradient:
            return np.maximum(capacity, POOR_CAPACITY)
        # As in EwE, a group that does not get a quarter of a cell in its lifetime feels no slope.
        if 4 * self._model.groups[g].dispersal < self._model.web.pb[g] * space.mixing_length:
            return np.where(poor, LEAST_CAPACITY, capacity)
        if (slope := self._slopes[g].find(poor)) is None:
            slope = self._slopes[g].keep(POOR_CAPACITY * np.exp(-0.4 * space.edges.steps_to(~poor)), poor)
        return np.where(poor, np.maximum(slope, LEAST_CAPACITY), capacity)


class Nutrients:
    """Keeps the state's nutrient supply up to date. Relative production acts only through it."""

    def __init__(self, model: Model, state: State, at_rest: float) -> None:
        self._model, self._supply, self._at_rest = model, state.nutrients[0], at_rest
        self._supply[:] = at_rest
        space = model.space
        self._varies = model.nutrient_forcing is not None or bool(
            space and any(field and field.varies for field in (space.relative_production, space.upwelling))
        )
        if space and space.relative_production and space.normalise_production:
            self._at_rest /= (space.relative_production(0) * state.share[0, : len(space.area)]).sum()
        self._set(0)

    def update(self, month: int) -> None:
        if self._varies:
            self._set(month)

    def _set(self, month: int) -> None:
        space, forcing = self._model.space, self._model.nutrient_forcing
        supply: Any = self._at_rest * (1.0 if forcing is None else forcing[month])
        if space and space.relative_production:
            supply = supply * space.relative_production(month)
        if space and space.upwelling:
            supply = supply * np.maximum(1, 1 + 0.01 * space.upwelling(month) / space.mixing_length)
        self._supply[: len(space.area) if space else None] = supply
