"""The packets of one multi-stanza group, by monthly cohort, and the kernels that pass over them.

Cohorts lie end to end in a ring, so the newborn take the place of those that join the plus group.
The plus group lies behind the ring. Numbers are per km² of the whole map.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray

from pypath_geo.engine.ages import fecundity, grown
from pypath_geo.engine.inputs import AgeStructure, Floats, Ints
from pypath_geo.engine.lanes import WIDTH, add, filled, get, kernel, threaded
from pypath_geo.engine.state import MONTH
from pypath_geo.engine.tables import Records
from pypath_geo.ibm.packets import Packets

PLUS_COHORTS = 12  # the plus group gets as many packets as this many cohorts
PACKETS_PER_PART = 30_000
# What is summed in each cell, one to a lane.
BIOMASS, SEARCH, EGGS, NUMBERS, YEARS, USUAL_BIOMASS = range(6)


def packet_total(ages: AgeStructure, per_cohort: int, cells: int) -> int:
    """The most packets that an age structure ever has."""
    return (len(ages.numbers) - 1 + PLUS_COHORTS) * per_cohort + cells


class Layout(NamedTuple):
    ages: Records
    first: Ints  # packet of each age
    end: Ints
    cell: NDArray[np.int32]
    number: Floats
    weight: Floats
    age: NDArray[np.float32]


class Cohorts:
    def __init__(self, ages: AgeStructure, table: Records, per_cohort: int, cells: int) -> None:
        """The packets start empty."""
        self._first_ages, self._table, self._count = ages.first_ages, table, per_cohort
        self.oldest = len(table) - 1
        self.ring = self.oldest * per_cohort
        self.store = Packets(np.zeros(packet_total(ages, per_cohort, cells), np.int32), 0, weight=0, age=0)
        self._arrange(0, self.ring + PLUS_COHORTS * per_cohort)

        # Sums are taken in parts, each within a stanza. The parts do not depend on the threads.
        run = max(1, max(PACKETS_PER_PART, 8 * cells) // per_cohort)
        self._parts = np.unique(
            np.r_[ages.first_ages, np.arange(0, self.oldest, run), self.oldest, len(table)]
        )
        self._part_sums = filled(len(self._parts) - 1, cells, WIDTH)
        self._per_animal = np.zeros((len(table), WIDTH))
        self._per_animal[:, [SEARCH, NUMBERS, USUAL_BIOMASS]] = np.c_[
            table["search"], np.ones(len(table)), ages.weights
        ]
        self._per_unit = np.eye(WIDTH)[[BIOMASS, EGGS, YEARS]]

    def _arrange(self, turns: int, size: int) -> None:
        self._turns = turns
        self.packets: Packets = self.store[:size]
        first = np.r_[(np.arange(self.oldest) - turns) % self.oldest * self._count, self.ring]
        end = np.r_[first[:-1] + self._count, size]
        self.layout = Layout(self._table, first, end, **self.packets.columns)

    def of_age(self, age: int) -> slice:
        return slice(int(self.layout.first[age]), int(self.layout.end[age]))

    def of_stanza(self, stanza: int) -> Iterator[slice]:
        """A stanza's packets lie in one stretch, but for the ring's seam and the plus group."""
        own = self._table["stanza"] == stanza
        first, end = self.layout.first[own], self.layout.end[own]
        breaks = first[1:] != end[:-1]
        return map(slice, first[np.r_[True, breaks]].tolist(), end[np.r_[breaks, True]].tolist())

    def live(self, survival: Floats, relative_intake: Floats) -> None:
        """Survive and grow for a month, by the rates of each packet's cell: [stanza, cell]."""
        _live(self.layout, survival, relative_intake)

    def grow_older(self) -> None:
        """Merge the oldest cohort into the plus group, and leave age 0 empty."""
        joining = self.of_age(self.oldest - 1)
        plus = (self.store[self.of_age(self.oldest)] + self.store[joining]).regrouped(
            PLUS_COHORTS * self._count
        )
        self.store[self.ring : self.ring + len(plus)] = plus
        self.store["number"][joining] = 0
        self._arrange(self._turns + 1, self.ring + len(plus))

    def sums(self) -> Floats:
        """[stanza, cell, lane]."""
        _sum(self.layout, self._parts, self._per_animal, self._per_unit, self._part_sums)
        return np.add.reduceat(self._part_sums, np.searchsorted(self._parts, self._first_ages))

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return self.packets.columns | {"turns": np.array(self._turns)}

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        self._arrange(int(arrays["turns"]), len(arrays["cell"]))
        self.packets[:] = Packets(**{name: arrays[name] for name in self.store.columns})


@threaded
def _live(layout: Layout, survival: Floats, relative_intake: Floats) -> None:
    for a in prange(len(layout.ages)):
        _live_cohort(layout, a, survival, relative_intake)


@kernel
def _live_cohort(layout: Layout, a: int, survival: Floats, relative_intake: Floats) -> None:
    cohort = layout.ages[a]
    surviving, fed = survival[cohort.stanza], relative_intake[cohort.stanza]
    for packet in range(np.uint64(layout.first[a]), np.uint64(layout.end[a])):
        here = np.uint32(layout.cell[packet])
        survivors = layout.number[packet] * surviving[here]
        layout.number[packet] = survivors if survivors > 1e-200 else 0.0  # subnormal numbers are slow
        layout.weight[packet] = grown(cohort, layout.weight[packet], fed[here])
        layout.age[packet] += np.float32(MONTH)


@threaded
def _sum(layout: Layout, parts: Ints, per_animal: Floats, per_unit: Floats, sums: Floats) -> None:
    for part in prange(len(sums)):
        _sum_part(layout, parts[part], parts[part + 1], per_animal, per_unit, sums[part])


@kernel
def _sum_part(
    layout: Layout, youngest: int, end: int, per_animal: Floats, per_unit: Floats, sums: Floats
) -> None:
    sums[:] = 0.0
    per_weight, per_egg, per_year = get(per_unit, 0), get(per_unit, 1), get(per_unit, 2)
    for a in range(youngest, end):
        cohort, each = layout.ages[a], get(per_animal, a)
        for packet in range(np.uint64(layout.first[a]), np.uint64(layout.end[a])):
            weight = layout.weight[packet]
            animal = (
                each
                + per_weight * weight
                + per_egg * fecundity(cohort, weight)
                + per_year * layout.age[packet]
            )
            add(sums, layout.cell[packet], 0, animal * layout.number[packet])
