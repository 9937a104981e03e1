"""Multi-stanza groups in mixing mode: one age structure for the map, and a weight field per stanza.

A weight field gains, dies and moves like biomass. It decides only where the stanza's total lies.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pypath_geo.engine.growth.midpoint import known_transport, relaxation
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.stanzas.ages import Recruitment, age_table, fecundity, grown
from pypath_geo.engine.state import FACTOR, LEAST_BIOMASS, MONTH, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Ints, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, partial_sums, whole
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import Lanes, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

# `parent` is the group that feeds the weight field: the stanza before, or the adults for the first.
STANZA = record(
    "group row parent forced_row",
    "parent_biomass duration egg_forcing qb movement_step survival relative_intake biomass search",
    "first forced",
)


class Cohorts(NamedTuple):
    ages: Records  # of all the structures, end to end; `stanza` counts through them all
    first_age: Ints
    position: Ints  # of each structure in the model
    numbers: Floats
    weights: Floats
    stanzas: Records


class Mixing:
    has_ages_by_cell = False

    def __init__(
        self, model: Model, state: State, tables: Tables, chosen: Sequence[int], recruitment: Recruitment
    ) -> None:
        """`chosen` are positions among the model's age structures. The state holds their starting biomass."""
        self._state, self._recruitment = state, recruitment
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
        youngest = np.cumsum([0, *(len(ages.groups) for ages in structures)])[:-1]
        stanzas["first"][youngest] = True
        stanzas["forced"][youngest] = [number in recruitment.forced for number in chosen]
        stanzas["forced_row"] = tables.groups["forced_row"][groups]

        by_age = [age_table(model, ages) for ages in structures]
        for ages, table, first in zip(structures, by_age, youngest, strict=True):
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
            np.array(chosen),
            np.concatenate([ages.numbers for ages in structures]),
            np.concatenate([ages.weights for ages in structures]),
            stanzas,
        )
        self._egg_series = [
            (first, ages.egg_production)
            for ages, first in zip(structures, youngest.tolist(), strict=True)
            if ages.egg_production is not None
        ]
        self._recruits = np.zeros(len(model.age_structures))
        self.sums = partial_sums(state.share, 4 * len(stanzas))
        self.spread_over(state.biomass)

    @cached_property
    def _age(self) -> Callable[[], None]:
        return bind(_age, self.cohorts, self._recruitment.eggs)

    def spread_over(self, fields: Floats) -> None:
        """From now on, take the weight fields from their rows of this array."""
        self._recruit = bind(_recruit, self.cohorts, self._recruits, fields, self._state, self.sums)

    def begin_month(self, month: int) -> None:
        for first, series in self._egg_series:
            self.cohorts.stanzas["egg_forcing"][first] = series[month]

    def advance(self, month: int) -> None:
        """Survive and grow with the map's mean rates, spawn, recruit, and spread over the weight fields."""
        self._age()
        self._recruits[:] = self._recruits_of(month)
        self._recruit()

    def _recruits_of(self, month: int) -> Floats:
        return self._recruitment.recruits(month)

    def numbers_by_age(self, group: int) -> Floats:
        """[month of the stanza, 1], per km² of the whole map."""
        return self.cohorts.numbers[self.cohorts.ages["group"] == group, None]

    def scale(self, group: int, factor: Floats) -> None:
        """Multiply a stanza's numbers by a factor for each cell. Its row of the state is not scaled yet."""
        state, cells = self._state, len(factor)
        amounts = state.biomass[group, :cells] * state.share[0, :cells]
        mean = (amounts * factor).sum() / amounts.sum()
        self.cohorts.numbers[self.cohorts.ages["group"] == group] *= mean
        (row,) = self.cohorts.stanzas["row"][self.cohorts.stanzas["group"] == group]
        state.biomass[row, :cells] = np.maximum(state.biomass[row, :cells] * factor / mean, LEAST_BIOMASS)


@kernel
def step_fields(stanzas: Records, state: State, sums: Floats, years: float) -> None:
    """Gain and mortality over one step, before the fields move. Also takes each stanza's mean rates."""
    parallel_for(len(sums), job(_step_chunk, (stanzas, state, sums, years)))
    set_mean_rates(stanzas, sums)


@kernel
def _step_chunk(chunk: int, _: int, stanzas: Records, state: State, sums: Floats, years: float) -> None:
    for number, stanza in enumerate(stanzas):
        sum_rates(chunk, number, stanza, state, sums)
        for cell in cells_in(chunk, state.share):
            field, mortality = get(state.biomass, stanza.row, cell), get(state.mortality, stanza.group, cell)
            gain, loss = field_gain(stanza, state, cell, mortality), mortality * field
            moved = known_transport(get(state.transport, stanza.row, cell), gain, loss)
            field += min(relaxation(mortality, years), stanza.movement_step) * (gain - loss + moved)
            put(state.biomass, stanza.row, cell, max(field, LEAST_BIOMASS) - stanza.movement_step * moved)


@kernel
def field_gain(stanza: Any, state: State, cell: int, mortality: Lanes) -> Lanes:
    gain = get(state.biomass, stanza.parent, cell)
    if stanza.forced:
        gain *= get(state.forced, stanza.forced_row + FACTOR, cell)
    if stanza.first:
        surviving = 1.0 - mortality * relaxation(mortality, stanza.duration / 16)
        for _ in range(4):  # exp(-z duration), without a slow call to exp
            surviving *= surviving
        gain *= stanza.egg_forcing / stanza.parent_biomass * (1.0 - surviving)
    return gain


@kernel
def sum_rates(chunk: int, number: int, stanza: Any, state: State, sums: Floats) -> None:
    """A chunk's part of one stanza's mean rates. As in EwE, the weight field weighs the cells."""
    g = stanza.group
    dying = biomass = eating = search = same(0.0)
    for cell in cells_in(chunk, state.share):
        weight = get(state.biomass, stanza.row, cell) * get(state.share, 0, cell)
        biomass += weight * get(state.biomass, g, cell)
        dying += weight * get(state.biomass, g, cell) * get(state.mortality, g, cell)
        search += weight * get(state.search, g, cell)
        eating += weight * get(state.search, g, cell) * get(state.intake, g, cell)
    for kind, summed in enumerate((dying, biomass, eating, search)):
        sums[chunk, 4 * number + kind] = total(summed)


@kernel
def set_mean_rates(stanzas: Records, sums: Floats) -> None:
    for number, stanza in enumerate(stanzas):
        stanza.survival = np.exp(-MONTH * whole(sums, 4 * number) / whole(sums, 4 * number + 1))
        intake = whole(sums, 4 * number + 2) / whole(sums, 4 * number + 3)
        stanza.relative_intake = intake / stanza.qb if stanza.qb > 0 else 1.0


@kernel
def _age(cohorts: Cohorts, eggs: Floats) -> None:
    ages, numbers, weights = cohorts.ages, cohorts.numbers, cohorts.weights
    for structure, position in enumerate(cohorts.position):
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
        eggs[position] = 0.0
        for a in range(youngest + 1, oldest + 1):
            eggs[position] += numbers[a] * fecundity(ages[a], weights[a])


@kernel
def _recruit(cohorts: Cohorts, recruits: Floats, fields: Floats, state: State, sums: Floats) -> None:
    for structure, position in enumerate(cohorts.position):
        cohorts.numbers[cohorts.first_age[structure]] = recruits[position]
    for stanza in cohorts.stanzas:
        stanza.biomass = stanza.search = 0.0
    for a in range(len(cohorts.ages)):
        stanza = cohorts.stanzas[cohorts.ages[a].stanza]
        stanza.biomass += cohorts.numbers[a] * cohorts.weights[a]
        stanza.search += cohorts.numbers[a] * cohorts.ages[a].search
    parallel_for(len(sums), job(_sum_fields, (cohorts.stanzas, fields, state, sums)))
    parallel_for(len(sums), job(_share_out, (cohorts.stanzas, fields, state, sums)))


@kernel
def _sum_fields(chunk: int, _: int, stanzas: Records, fields: Floats, state: State, sums: Floats) -> None:
    for number, stanza in enumerate(stanzas):
        mean = same(0.0)
        for cell in cells_in(chunk, state.share):
            mean += get(fields, stanza.row, cell) * get(state.share, 0, cell)
        sums[chunk, number] = total(mean)


@kernel
def _share_out(chunk: int, _: int, stanzas: Records, fields: Floats, state: State, sums: Floats) -> None:
    for number, stanza in enumerate(stanzas):
        scale = 1 / whole(sums, number)
        for cell in cells_in(chunk, state.share):
            relative = get(fields, stanza.row, cell) * scale
            put(state.biomass, stanza.group, cell, max(relative * stanza.biomass, LEAST_BIOMASS))
            put(state.search, stanza.group, cell, max(relative * stanza.search, LEAST_BIOMASS))
