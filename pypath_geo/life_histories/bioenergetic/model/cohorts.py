"""The packets of one bioenergetic group, and the kernels that pass over them.

There is a fixed chunk of places for each spawning month of the last `max_age` years, so recruits take
the places of fish that have died of age. Numbers are per km² of the whole map, and masses are grams.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.packets import Packets
from pypath_geo.ibm.stanzas.cohorts import PACKETS_PER_PART
from pypath_geo.life_histories.bioenergetic.model.fish import (
    Fish,
    allocated,
    expected_pace,
    exposure,
    length,
    needs,
)
from pypath_geo.numerics.arrays import Floats, Ints, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.thread_pool import parallel_for

_BATCH = 512
# What a month holds for a packet in each cell. `energy` (kJ) is per unit of appetite, and `respired` (kJ) per
# unit of upkeep. `even` and `selective` are as in fish.shared_losses. `hatching` is NaN without spawning.
SURROUNDINGS = record("", "energy respired next_respired even selective hatching")
# What `Cohorts.count` sums in each cell.
MASS, APPETITE, EXPOSED, NUMBERS, LENGTH, YEARS = range(6)
# What `Cohorts.live` sums in each cell.
EATEN, RESPIRED, GROWTH, DIED, SPAWN, LARVAE = range(6)


class Columns(NamedTuple):
    cell: NDArray[np.int32]
    number: Floats
    weight: Floats  # of the body, without the reserve
    reserve: Floats
    heaviest: Floats  # the most that the body has weighed
    pace: Floats
    age: NDArray[np.float32]
    female: NDArray[np.bool_]
    had_chance: NDArray[np.bool_]  # to spawn in this season: the first warm month, ready or not
    # Worked out by `count`.
    appetite: Floats
    upkeep: Floats
    exposure: Floats
    length: Floats


class Cohorts:
    def __init__(self, fish: Fish, season: tuple[int, ...], per_cohort: int, cells: int) -> None:
        """The packets start empty. `per_cohort` is even: half the packets are female."""
        self._fish, self._season, self._count = fish, season, per_cohort
        total = int(fish.max_age) * len(season) * per_cohort
        self.packets = Packets(np.zeros(total, np.int32), 0, **dict.fromkeys(Columns._fields[2:], 0))
        self._columns = Columns(**self.packets.columns)
        # Sums are taken in parts, which do not depend on the threads.
        self._parts = np.r_[np.arange(0, total, max(PACKETS_PER_PART, 8 * cells)), total]
        self._sums = np.zeros((len(self._parts) - 1, cells, 6))

    def add(self, born: int, cells: Ints, number: float, **traits: ArrayLike) -> None:
        """Enter the cohort that was spawned this many months after the very start. Traits not given are 0."""
        cohort = born // 12 % int(self._fish.max_age) * len(self._season) + self._season.index(born % 12)
        female = np.arange(self._count) % 2 == 0
        part = 2 * np.where(female, self._fish.female_share, 1 - self._fish.female_share) / self._count
        traits |= {"heaviest": traits["weight"], "female": female}
        self.packets[cohort * self._count : (cohort + 1) * self._count] = Packets(
            cells, number * part, **dict.fromkeys(Columns._fields[2:], 0) | traits
        )

    def living(self) -> Iterator[tuple[slice, bool]]:
        """The places of each cohort that has fish, and whether they are mature."""
        alive = self.packets["number"].reshape(-1, self._count).max(axis=1) > 0
        for first in (self._count * np.flatnonzero(alive)).tolist():
            yield slice(first, first + self._count), self.packets["age"][first] >= self._fish.maturity_age

    def live(self, surroundings: Records) -> Floats:
        """Feed, grow, die and spawn for a month. Returns the sums of that, [kind, cell]."""
        _live(self._fish, self._columns, self._parts, surroundings, self._sums)
        return self._summed()

    def count(self) -> Floats:
        """[kind, cell]."""
        _count(self._fish, self._columns, self._parts, self._sums)
        return self._summed()

    def _summed(self) -> Floats:
        return np.ascontiguousarray(self._sums.sum(axis=0).T)


@kernel
def _live(fish: Fish, packets: Columns, parts: Ints, surroundings: Records, sums: Floats) -> None:
    parallel_for(len(sums), job(_live_part, (fish, packets, parts, surroundings, sums)))


@kernel
def _live_part(
    part: int, _: int, fish: Fish, packets: Columns, parts: Ints, surroundings: Records, part_sums: Floats
) -> None:
    first, end, sums = parts[part], parts[part + 1], part_sums[part]
    sums[:] = 0.0
    per_energy, usable = 1 / fish.tissue_energy, 1 - fish.unassimilated - fish.digestion_cost
    for p in range(np.uint64(first), np.uint64(end)):
        number, age = packets.number[p], packets.age[p]
        packets.age[p] = age + np.float32(MONTH)
        if number == 0:
            continue
        cell = np.uint32(packets.cell[p])
        here, before, adult = (
            surroundings[cell],
            packets.weight[p] + packets.reserve[p],
            age >= fish.maturity_age,
        )
        eaten = here.energy * packets.appetite[p]
        respired = min(here.respired * packets.upkeep[p], usable * eaten + before * fish.tissue_energy)
        gain = (usable * eaten - respired) * per_energy
        weight, reserve = allocated(fish, packets.weight[p], packets.reserve[p], gain, adult)

        # The food web took its share of the mass that it was shown. That is paid in grown fish.
        mass = max(weight + reserve, 1e-100)
        survival = max(1 - (here.even + here.selective * packets.exposure[p]) * before / mass, 0.0)
        sums[cell, EATEN] += number * eaten
        sums[cell, RESPIRED] += number * respired
        sums[cell, GROWTH] += number * gain
        number *= survival

        heaviest = max(packets.heaviest[p], weight)
        # Subnormal numbers are slow.
        if weight <= fish.starvation * heaviest or age + MONTH >= fish.max_age or number < 1e-200:
            sums[cell, DIED] += number * mass
            number = 0.0
        elif here.hatching >= 0 and not packets.had_chance[p]:
            packets.had_chance[p] = True
            spawns = adult and reserve >= fish.spawning_reserve
            if spawns and packets.female[p]:
                eggs = fish.fecundity * weight**fish.fecundity_exponent
                sums[cell, LARVAE] += number * eggs * here.hatching
            if spawns:
                sums[cell, SPAWN] += number * reserve
                reserve = 0.0
        # Next month's pace is about what this month's would have been at next month's temperature.
        coming = (usable * eaten - here.next_respired * packets.upkeep[p]) * per_energy
        packets.pace[p] = expected_pace(fish, packets.weight[p], reserve, coming, adult)
        packets.number[p], packets.weight[p], packets.reserve[p] = number, weight, reserve
        packets.heaviest[p] = heaviest


@kernel
def _count(fish: Fish, packets: Columns, parts: Ints, sums: Floats) -> None:
    parallel_for(len(sums), job(_count_part, (fish, packets, parts, sums)))


@kernel
def _count_part(part: int, _: int, fish: Fish, packets: Columns, parts: Ints, part_sums: Floats) -> None:
    """In three short loops a batch, so that the middle one compiles to vector instructions."""
    first, end, sums = parts[part], parts[part + 1], part_sums[part]
    sums[:] = 0.0
    for start in range(first, end, _BATCH):
        batch = slice(start, min(start + _BATCH, end))
        numbers, weights, paces = packets.number[batch], packets.weight[batch], packets.pace[batch]
        appetites, upkeeps, exposures = (
            packets.appetite[batch],
            packets.upkeep[batch],
            packets.exposure[batch],
        )
        lengths = packets.length[batch]
        if not numbers.any():
            continue
        for p in range(len(numbers)):
            lengths[p] = np.log(max(weights[p], 1e-12))
        for p in range(len(numbers)):
            log_weight = lengths[p]
            appetites[p], upkeeps[p] = needs(fish, log_weight, paces[p])
            exposures[p], lengths[p] = exposure(fish, log_weight), length(fish, log_weight)
        for p in range(np.uint64(start), np.uint64(start + len(numbers))):
            cell, number = np.uint32(packets.cell[p]), packets.number[p]
            mass = number * (packets.weight[p] + packets.reserve[p])
            sums[cell, MASS] += mass
            sums[cell, APPETITE] += number * packets.appetite[p]
            sums[cell, EXPOSED] += mass * packets.exposure[p]
            sums[cell, NUMBERS] += number
            sums[cell, LENGTH] += number * packets.length[p]
            sums[cell, YEARS] += number * packets.age[p]
