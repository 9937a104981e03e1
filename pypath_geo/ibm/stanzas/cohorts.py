"""The packets of one multi-stanza group, by monthly cohort, and the kernels that pass over them.

Cohorts lie end to end in a ring, so the newborn take the place of those that join the plus group.
The plus group lies behind the ring. Numbers are per km² of the whole map.
"""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.stanzas.ages import fecundity, grown
from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.packets import Packets
from pypath_geo.ibm.stanzas.stock import BIOMASS, EGGS, KINDS, NUMBERS, SEARCH, USUAL_BIOMASS, YEARS
from pypath_geo.numerics.arrays import Floats, Ints, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, add, filled, get, lane, same
from pypath_geo.numerics.thread_pool import parallel_for

PLUS_COHORTS = 12  # the plus group gets as many packets as this many cohorts
PACKETS_PER_PART = 4000  # or more, where there are many packets or cells
MOST_PARTS = 32
CELLS_PER_TASK = 64
# The packets are divided into equal parts, a task each. A piece is a part's packets of one age, counted
# from that age's first. Each part has a sheet of sums for each of its stanzas.
PIECE = record("part age start stop sheet")


def packet_total(ages: AgeStructure, per_cohort: int, cells: int) -> int:
    """The most packets that an age structure ever has."""
    return (len(ages.numbers) - 1 + PLUS_COHORTS) * per_cohort + cells


def _pieces(ages: Records, per_cohort: int, cells: int) -> Records:
    total = (len(ages) - 1 + PLUS_COHORTS) * per_cohort
    parts = np.clip(total // max(PACKETS_PER_PART, 4 * cells) // 2 * 2, 1, MOST_PARTS)
    part_starts, age_starts = np.arange(parts) * total // parts, np.arange(len(ages)) * per_cohort
    starts = np.union1d(part_starts, age_starts)
    part, age = (np.searchsorted(edges, starts, side="right") - 1 for edges in (part_starts, age_starts))
    pieces = np.zeros(len(starts), PIECE)
    pieces["part"], pieces["age"], pieces["sheet"] = part, age, part + ages["stanza"][age]
    pieces["start"], pieces["stop"] = np.array([starts, np.r_[starts[1:], total + cells]]) - age_starts[age]
    return pieces


class Layout(NamedTuple):
    ages: Records
    first: Ints  # packet of each age
    end: Ints
    spans: Ints  # [stanza, span, (start, stop)]; one, but for the ring's seam and the plus group
    cell: NDArray[np.int32]
    number: Floats
    weight: Floats
    age: NDArray[np.float32]


class Counter(NamedTuple):
    per_animal: Floats  # [age, kind]
    per_unit: Floats  # [weight, egg or year, kind]
    sheets: Floats  # [sheet, cell, kind]
    first_sheets: Ints  # of each stanza


class Cohorts:
    def __init__(self, ages: AgeStructure, table: Records, per_cohort: int, cells: int) -> None:
        """The packets start empty."""
        self._count, self.oldest = per_cohort, len(table) - 1
        self.ring = self.oldest * per_cohort
        self.store = Packets(np.zeros(packet_total(ages, per_cohort, cells), np.int32), 0, weight=0, age=0)
        first, end = np.full((2, len(table)), self.ring)
        self.layout = Layout(
            table, first, end, np.zeros((len(ages.groups), 3, 2), np.int64), **self.store.columns
        )
        self._merged = np.zeros((cells, 3))
        self._arrange(0, self.ring + PLUS_COHORTS * per_cohort)

        self._pieces = pieces = _pieces(table, per_cohort, cells)
        per_animal, per_unit = np.zeros((len(table), WIDTH)), np.eye(WIDTH)[[BIOMASS, EGGS, YEARS]]
        per_animal[:, SEARCH], per_animal[:, NUMBERS], per_animal[:, USUAL_BIOMASS] = (
            table["search"],
            1,
            ages.weights,
        )
        sheets = filled(pieces["sheet"][-1] + 1, cells, WIDTH)
        first_sheets = np.r_[pieces["sheet"][np.searchsorted(pieces["age"], ages.first_ages)], len(sheets)]
        self._counter = Counter(per_animal, per_unit, sheets, first_sheets)

    def _arrange(self, turns: int, size: int) -> None:
        self._turns = turns
        _turn(self.layout, self._count, turns, size)

    @property
    def packets(self) -> Packets:
        """The part of the store that is in use."""
        return cast(Packets, self.store[: self.layout.end[-1]])

    def of_age(self, age: int) -> slice:
        return slice(int(self.layout.first[age]), int(self.layout.end[age]))

    def live(self, survival: Floats, relative_intake: Floats) -> None:
        """Survive and grow for a month, by the rates of each packet's cell: [stanza, cell]."""
        _live(self.layout, self._pieces, survival, relative_intake)

    def grow_older(self) -> None:
        """Merge the oldest cohort into the plus group, and leave age 0 empty."""
        self._arrange(self._turns + 1, _regroup(self.layout, PLUS_COHORTS * self._count, self._merged))

    def fill(self, age: int, cells: Ints, number: float, weight: float, years: float) -> None:
        """Share `number` animals equally among a cohort's packets, which are in these cells."""
        places, layout = self.of_age(age), self.layout
        layout.cell[places], layout.number[places] = cells, number / len(cells)
        layout.weight[places], layout.age[places] = weight, years

    def count(self, sums: Floats) -> None:
        """Fill in [kind, stanza, cell]."""
        _count(self.layout, self._pieces, self._counter, sums)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return self.packets.columns | {"turns": np.array(self._turns)}

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        self._arrange(int(arrays["turns"]), len(arrays["cell"]))
        self.packets[:] = Packets(**{name: arrays[name] for name in self.store.columns})


@kernel
def _turn(layout: Layout, per_cohort: int, turns: int, size: int) -> None:
    """Say where each age and each stanza lies after this many months."""
    oldest = len(layout.ages) - 1
    layout.spans[:] = 0
    for a in range(oldest):
        layout.first[a] = (a - turns) % oldest * per_cohort
        layout.end[a] = layout.first[a] + per_cohort
    layout.end[oldest], span = size, 0
    for a in range(oldest + 1):
        stanza = layout.ages[a].stanza
        if a == 0 or stanza != layout.ages[a - 1].stanza:
            span, layout.spans[stanza, 0, 0] = 0, layout.first[a]
        elif layout.first[a] != layout.end[a - 1]:
            span += 1
            layout.spans[stanza, span, 0] = layout.first[a]
        layout.spans[stanza, span, 1] = layout.end[a]


@kernel
def _packets_in(piece: Any, layout: Layout) -> range:
    first = layout.first[piece.age]
    return range(np.uint64(first + piece.start), np.uint64(min(first + piece.stop, layout.end[piece.age])))


@kernel
def _live(layout: Layout, pieces: Records, survival: Floats, relative_intake: Floats) -> None:
    parallel_for(pieces[-1].part + 1, job(_live_part, (layout, pieces, survival, relative_intake)))


@kernel
def _live_part(
    part: int, _: int, layout: Layout, pieces: Records, survival: Floats, relative_intake: Floats
) -> None:
    for piece in pieces:
        if piece.part != part:
            continue
        cohort = layout.ages[piece.age]
        surviving, fed = survival[cohort.stanza], relative_intake[cohort.stanza]
        for packet in _packets_in(piece, layout):
            here = np.uint32(layout.cell[packet])
            survivors = layout.number[packet] * surviving[here]
            layout.number[packet] = survivors if survivors > 1e-200 else 0.0  # subnormal numbers are slow
            layout.weight[packet] = grown(cohort, layout.weight[packet], fed[here])
            layout.age[packet] += np.float32(MONTH)


@kernel
def _count(layout: Layout, pieces: Records, counter: Counter, sums: Floats) -> None:
    parallel_for(pieces[-1].part + 1, job(_count_part, (layout, pieces, counter)))
    parallel_for(-(-sums.shape[2] // CELLS_PER_TASK), job(_gather_cells, (counter, sums)))


@kernel
def _count_part(part: int, _: int, layout: Layout, pieces: Records, counter: Counter) -> None:
    per_weight, per_egg, per_year = (
        get(counter.per_unit, 0),
        get(counter.per_unit, 1),
        get(counter.per_unit, 2),
    )
    cleared = -1
    for piece in pieces:
        if piece.part != part:
            continue
        cohort, each, sums = (
            layout.ages[piece.age],
            get(counter.per_animal, piece.age),
            counter.sheets[piece.sheet],
        )
        if piece.sheet != cleared:
            sums[:], cleared = 0.0, piece.sheet
        for packet in _packets_in(piece, layout):
            weight = layout.weight[packet]
            animal = (
                each
                + per_weight * weight
                + per_egg * fecundity(cohort, weight)
                + per_year * layout.age[packet]
            )
            add(sums, layout.cell[packet], 0, animal * layout.number[packet])


@kernel
def _gather_cells(task: int, _: int, counter: Counter, sums: Floats) -> None:
    for stanza in range(sums.shape[1]):
        for cell in range(task * CELLS_PER_TASK, min((task + 1) * CELLS_PER_TASK, sums.shape[2])):
            summed = same(0.0)
            for sheet in range(counter.first_sheets[stanza], counter.first_sheets[stanza + 1]):
                summed += get(counter.sheets[sheet], cell)
            for kind in range(KINDS):
                sums[kind, stanza, cell] = lane(summed, kind)


@kernel
def _regroup(layout: Layout, count: int, merged: Floats) -> int:
    """Merge the last two ages within cells, and split them anew into the plus group. Returns its end.

    It gets about `count` equal packets, plus at most one for each cell. Totals are conserved.
    """
    merged[:], animals = 0.0, 0.0
    for a in range(len(layout.ages) - 2, len(layout.ages)):
        for packet in range(np.uint64(layout.first[a]), np.uint64(layout.end[a])):
            number, sums = layout.number[packet], merged[np.uint32(layout.cell[packet])]
            sums[0] += number
            sums[1] += number * layout.weight[packet]
            sums[2] += number * layout.age[packet]
            layout.number[packet] = 0.0
            animals += number
    end = int(layout.first[-1])
    for cell in range(len(merged)):
        number = merged[cell, 0]
        if number > 0:
            parts = int(number / animals * count) + 1
            places = slice(end, min(end + parts, len(layout.cell)))
            layout.cell[places], layout.number[places] = cell, number / parts
            layout.weight[places], layout.age[places] = merged[cell, 1] / number, merged[cell, 2] / number
            end = places.stop
    return max(end, int(layout.first[-1]) + count)  # an empty one keeps its places, for animals that enter
