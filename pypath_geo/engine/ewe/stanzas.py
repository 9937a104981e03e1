"""EwE's month of a multi-stanza group."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pypath_geo.engine.forcing.modes import by_group
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.stanzas.ages import Recruitment, fecundity, grown
from pypath_geo.engine.stanzas.mixing import Cohorts, Mixing
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Records, record
from pypath_geo.numerics.compiling import bind, kernel

# On the growth curve, the weight after the last month is `gain` + `ratio` x the weight before it.
PLUS_GROUP = record("", "gain ratio")


class EweMixing(Mixing):
    def __init__(
        self, model: Model, state: State, tables: Tables, chosen: Sequence[int], recruitment: Recruitment
    ) -> None:
        super().__init__(model, state, tables, chosen, recruitment)
        cohorts, self._groups = self.cohorts, tables.groups
        self._plus_groups = np.zeros(len(chosen), PLUS_GROUP)
        stanzas = cohorts.stanzas
        absent = state.biomass[stanzas["group"]] <= LEAST_BIOMASS
        state.biomass[stanzas["row"]] = np.where(absent, LEAST_BIOMASS, state.biomass[stanzas["row"]])
        for number, position in enumerate(chosen):
            ages, (youngest, end) = model.age_structures[position], cohorts.first_age[number : number + 2]
            # The last cohort grows straight to the plus group's mean weight, so its stanza drifts up.
            last = cohorts.ages[end - 2 : end]
            last["retained"] = last["retained"][0]
            last["fed"] = ages.weights[-1] - last["retained"][0] * ages.weights[-2]
            curve = (1 - np.exp(-ages.growth_k * MONTH * (end - youngest - np.arange(3, 0, -1)))) ** 3
            ratio = (curve[2] - curve[1]) / max(curve[1] - curve[0], 1e-300)
            self._plus_groups[number] = curve[2] - ratio * curve[1], ratio
        oldest = cohorts.ages["group"][cohorts.first_age[1:] - 1].tolist()
        self._forced = {number: g for number, g in enumerate(oldest) if g in by_group(model, "biomass")}

    @cached_property
    def _age(self) -> Callable[[], None]:
        return bind(_age, self.cohorts, self._plus_groups, self._groups, self._recruitment.eggs)

    def _recruits_of(self, month: int) -> Floats:
        recruits, cohorts = super()._recruits_of(month), self.cohorts
        for number, oldest in self._forced.items():
            if self._groups[oldest]["imposed"]:
                recruits[cohorts.position[number]] = cohorts.numbers[cohorts.first_age[number]]
        return recruits


@kernel
def _age(cohorts: Cohorts, plus_groups: Records, groups: Records, eggs: Floats) -> None:
    """Spawning comes before ageing. An imposed biomass of the oldest stanza stops them both."""
    ages, numbers, weights = cohorts.ages, cohorts.numbers, cohorts.weights
    for structure, position in enumerate(cohorts.position):
        youngest, oldest = cohorts.first_age[structure], cohorts.first_age[structure + 1] - 1
        if groups[ages[oldest].group].imposed:
            continue
        eggs[position] = 0.0
        for a in range(youngest, oldest + 1):
            stanza = cohorts.stanzas[ages[a].stanza]
            numbers[a] *= stanza.survival
            weights[a] = grown(ages[a], weights[a], stanza.relative_intake)
            eggs[position] += numbers[a] * fecundity(ages[a], weights[a])
        # The plus group at once takes the mean weight that this month's survival would lead to.
        plus, survival = plus_groups[structure], cohorts.stanzas[ages[oldest].stanza].survival
        weight = survival * plus.gain + (1 - survival) * weights[oldest - 1]
        weights[oldest] = weight / (1 - plus.ratio * survival)
        numbers[oldest] += numbers[oldest - 1]
        for a in range(oldest - 1, youngest, -1):
            numbers[a], weights[a] = numbers[a - 1], weights[a - 1]
        weights[youngest] = 0.0
