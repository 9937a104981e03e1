"""Ecotracer's habits."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pypath_geo.engine.contaminant.tracer import Tracer
from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.engine.movement import Movement
from pypath_geo.engine.populations import Clock
from pypath_geo.engine.stanzas.mixing import Mixing
from pypath_geo.numerics.arrays import Floats

STEPS_PER_MONTH = 8  # EwE takes so many short steps that its answer is that of the month's held rates


def first_detritus(model: Model) -> int:
    return int(np.argmax(model.web.kind == Kind.DETRITUS))


def with_drifting_detritus(model: Model) -> Model:
    """On a map, Ecotracer makes the first detritus group advected, which changes its biomass too."""
    if not (model.contaminant and model.space):
        return model
    groups, g = list(model.groups), first_detritus(model)
    groups[g] = replace(groups[g], advected=True)
    return replace(model, groups=tuple(groups))


class Ecotracer(Tracer):
    """The rates of the month's start hold all month, and stanzas age all month. It runs through spin-up."""

    passes_on_with_detritus = follows_cohorts = False

    def begin_month(self, clock: Clock, new_rates: set[int]) -> None:
        super().begin_month(clock, new_rates)
        model = self._world.model
        for ages in model.age_structures:
            biomass = ages.numbers * ages.weights
            if not model.space and isinstance(owner := self._owners[ages.groups[0]], Mixing):
                own = np.isin(owner.cohorts.ages["group"], ages.groups)
                biomass = (owner.cohorts.numbers * owner.cohorts.weights)[own]
            for g, (first, end) in zip(ages.groups, pairwise(ages.first_ages), strict=False):
                self._rates[self._rows.ageing + g] = 12 * biomass[end] / max(biomass[first:end].sum(), 1e-300)

    def scale(self, group: int, factor: Floats) -> None:
        """A forced biomass leaves the amount as it is."""

    def _months_done(self, clock: Clock) -> int:
        return clock.done

    def _steps_per_month(self) -> int:
        return max(STEPS_PER_MONTH, super()._steps_per_month())

    def _emigration(self) -> Floats:
        model = self._world.model
        return np.maximum(model.web.emigration_rate, 0) if model.space else super()._emigration()

    def _starting_amounts(self) -> Floats:
        """A group's amount is that of its best habitat."""
        amounts = super()._starting_amounts()
        amounts[:-1] = self._given.initial[:, None] * self._world.habitat.capacity
        return amounts

    def _movement_of_water(self) -> tuple[Movement, int]:
        assert self._world.movement
        return self._world.movement, first_detritus(self._world.model)

    def _hold_biomass(self) -> None:
        return

    def _set_rates(self) -> None:
        """On a map, feeding time changes how much dies, but not how much of that reaches the detritus."""
        super()._set_rates()
        if self._world.model.space:
            rows, sensitive = self._rows, self._world.tables.groups["feeding_time_mortality"][:, None]
            dying = self._rates[rows.dying : rows.biomass]
            settling = dying / (1 + sensitive * (self._held.feeding_time - 1))
            self._rates[rows.vanishing : rows.one], dying[:] = dying - settling, settling

    def _set_supply(self, month: int) -> None:
        """The sea beyond an open edge holds as much as the cell within it, so only a current carries any."""
        self._outside[:] = self._amounts
        super()._set_supply(month)
