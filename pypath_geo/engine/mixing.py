"""Multi-stanza groups in mixing mode: one age structure for the map, and a weight field per stanza.

A weight field gains, dies and moves like biomass. It decides only where the stanza's total lies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.ages import Recruitment, age_table, fecundity, grown
from pypath_geo.engine.board import job
from pypath_geo.engine.compiling import kernel
from pypath_geo.engine.crew import share
from pypath_geo.engine.growth import known_transport, relaxation
from pypath_geo.engine.inputs import Floats, Ints, Model
from pypath_geo.engine.lanes import WIDTH, get, put, same, total
from pypath_geo.engine.state import FACTOR, LEAST_BIOMASS, MONTH, State
from pypath_geo.engine.tables import Records, Tables, record

# `parent` is the group that feeds the weight field: the stanza before, or the adults for the first.
STANZA = record(
    "group row parent forced_row",
    "parent_biomass duration egg_forcing qb movement_step survival relative_intake biomass search",
    "first forced",
)


class Cohorts(NamedTuple):
    ages: Records  # of all the structures, end to end; `stanza` counts through them all
    first_age: Ints
    numbers: Floats
    weights: Floats
    stanzas: Records


class Mixing:
    def __init__(
        self, model: Model, state: State, tables: Tables, chosen: Sequence[int], recruitment: Recruitment
    ) -> None:
        """`chosen` are positions among the model's age structures. The state holds their starting biomass."""
        self._model, self._state, self._chosen, self._recruitment = (
            model,
            state,
            np.array(chosen),
            recruitment,
        )
        structures = [model.age_structures[number] for number in chosen]
        stanzas = np.zeros(sum(len(ages.groups) for ages in structures), STANZA)
        stanzas["group"] = groups = np.concatenate([ages.groups for ages in structures])
        stanzas["row"] = len(model.groups) + np.arange(len(stanzas))
        stanzas["parent"] = np.concatenate([np.roll(ages.groups, 1) for ages in structures])
        stanzas["parent_biomass"], stanzas["egg_forcing"] = model.web.biomass[stanzas["parent"]], 1
        stanzas["qb"], stanzas["movement_step"] = (
            tables.groups["qb"][groups],
            tables.groups["movement_step"][groups],
        )
        self._youngest = np.cumsum([0, *(len(ages.groups) for ages in structures)])[:-1]
        stanzas["first"][self._youngest] = True
        stanzas["forced"][self._youngest] = [number in recruitment.forced for number in chosen]
        stanzas["forced_row"] = tables.groups["forced_row"][groups]

        by_age = [age_table(model, ages) for ages in structures]
        for ages, table, first in zip(structures, by_age, self._youngest, strict=True):
            table["stanza"] += first
            own = stanzas[first : first + len(ages.groups)]
            own["duration"] = np.diff(ages.first_ages, append=1e9) / 12
            mortality = model.web.pb[ages.groups]
            entering = np.exp(-np.cumsum(np.r_[0, mortality * own["duration"]]))
            scale = -np.diff(entering) / mortality / model.web.biomass[ages.groups]
            state.biomass[own["row"]] = np.maximum(state.biomass[ages.groups] * scale[:, None], LEAST_BIOMASS)
        self.cohorts = Cohorts(
            np.concatenate(by_age),
            np.cumsum([0, *map(len, by_age)]),
            np.concatenate([ages.numbers for ages in structures]),
            np.concatenate([ages.weights for ages in structures]),
            stanzas,
        )
        self._eggs = np.zeros(len(chosen))

    def step_weight_fields(self, month: int) -> None:
        """Gain and mortality over one step, before the fields move."""
        for number, first in zip(self._chosen, self._youngest, strict=True):
            if (forcing := self._model.age_structures[number].egg_production) is not None:
                self.cohorts.stanzas["egg_forcing"][first] = forcing[month]
        _step_fields(self.cohorts.stanzas, self._state, MONTH / self._model.steps_per_month)

    def advance(self, month: int) -> None:
        """Survive and grow with the map's mean rates, spawn, recruit, and spread over the weight fields."""
        _age(self.cohorts, self._eggs)
        self._recruitment.eggs[self._chosen] = self._eggs
        _recruit(self.cohorts, self._recruitment.recruits(month)[self._chosen])
        _share_out(self.cohorts.stanzas, self._state)

    def scale(self, group: int, factor: Floats) -> None:
        """Multiply a stanza's numbers by a factor for each cell. Its row of the state is not scaled yet."""
        state, cells = self._state, len(factor)
        amounts = state.biomass[group, :cells] * state.share[0, :cells]
        mean = (amounts * factor).sum() / amounts.sum()
        self.cohorts.numbers[self.cohorts.ages["group"] == group] *= mean
        (row,) = self.cohorts.stanzas["row"][self.cohorts.stanzas["group"] == group]
        state.biomass[row, :cells] = np.maximum(state.biomass[row, :cells] * factor / mean, LEAST_BIOMASS)


@kernel
def _step_fields(stanzas: Records, state: State, years: float) -> None:
    share(len(stanzas), job(_step_field, (stanzas, state, years)))


@kernel
def _step_field(number: int, _: int, stanzas: Records, state: State, years: float) -> None:
    """Also takes the stanza's mean rates, with EwE's weights."""
    stanza = stanzas[number]
    g, row = stanza.group, stanza.row
    dying = biomass = eating = search = same(0.0)
    for cell in range(0, state.share.shape[1], WIDTH):
        field, mortality = get(state.biomass, row, cell), get(state.mortality, g, cell)
        weight = field * get(state.share, 0, cell)
        biomass += weight * get(state.biomass, g, cell)
        dying += weight * get(state.biomass, g, cell) * mortality
        search += weight * get(state.search, g, cell)
        eating += weight * get(state.search, g, cell) * get(state.intake, g, cell)

        gain, loss = get(state.biomass, stanza.parent, cell), mortality * field
        if stanza.forced:
            gain *= get(state.forced, stanza.forced_row + FACTOR, cell)
        if stanza.first:
            surviving = 1.0 - mortality * relaxation(mortality, stanza.duration / 16)
            for _ in range(4):  # exp(-z duration), without a slow call to exp
                surviving *= surviving
            gain *= stanza.egg_forcing / stanza.parent_biomass * (1.0 - surviving)
        moved = known_transport(get(state.transport, row, cell), gain, loss)
        field += min(relaxation(mortality, years), stanza.movement_step) * (gain - loss + moved)
        put(state.biomass, row, cell, max(field, LEAST_BIOMASS) - stanza.movement_step * moved)
    stanza.survival = np.exp(-MONTH * total(dying) / total(biomass))
    stanza.relative_intake = total(eating) / total(search) / stanza.qb if stanza.qb > 0 else 1.0


@kernel
def _age(cohorts: Cohorts, eggs: Floats) -> None:
    ages, numbers, weights = cohorts.ages, cohorts.numbers, cohorts.weights
    for structure in range(len(eggs)):
        youngest, oldest = cohorts.first_age[structure], cohorts.first_age[structure + 1] - 1
        for a in range(oldest, youngest - 1, -1):
            stanza = cohorts.stanzas[ages[a].stanza]
            number, weight = numbers[a] * stanza.survival, grown(ages[a], weights[a], stanza.relative_intake)
            if a == oldest - 1:
                joined = number + numbers[oldest]
                weight = (
                    (number * weight + numbers[oldest] * weights[oldest]) / joined if joined > 0 else weight
                )
                number = joined
            numbers[min(a + 1, oldest)], weights[min(a + 1, oldest)] = number, weight
        eggs[structure] = 0.0
        for a in range(youngest + 1, oldest + 1):
            eggs[structure] += numbers[a] * fecundity(ages[a], weights[a])


@kernel
def _recruit(cohorts: Cohorts, recruits: Floats) -> None:
    for structure in range(len(recruits)):
        cohorts.numbers[cohorts.first_age[structure]] = recruits[structure]
    for stanza in cohorts.stanzas:
        stanza.biomass = stanza.search = 0.0
    for a in range(len(cohorts.ages)):
        stanza = cohorts.stanzas[cohorts.ages[a].stanza]
        stanza.biomass += cohorts.numbers[a] * cohorts.weights[a]
        stanza.search += cohorts.numbers[a] * cohorts.ages[a].search


@kernel
def _share_out(stanzas: Records, state: State) -> None:
    share(len(stanzas), job(_share_out_stanza, (stanzas, state)))


@kernel
def _share_out_stanza(number: int, _: int, stanzas: Records, state: State) -> None:
    stanza = stanzas[number]
    mean = same(0.0)
    for cell in range(0, state.share.shape[1], WIDTH):
        mean += get(state.biomass, stanza.row, cell) * get(state.share, 0, cell)
    scale = 1 / total(mean)
    for cell in range(0, state.share.shape[1], WIDTH):
        relative = get(state.biomass, stanza.row, cell) * scale
        put(state.biomass, stanza.group, cell, max(relative * stanza.biomass, LEAST_BIOMASS))
        put(state.search, stanza.group, cell, max(relative * stanza.search, LEAST_BIOMASS))
