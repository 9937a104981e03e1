"""The maps of one multi-stanza group's age classes, and the kernels that pass over them.

A class is a monthly cohort or, among grown adults, a few cohorts that share one map. It keeps its slot while
it is in a stanza, and the rules by age pass over the slots instead. A block is WIDTH slots of one stanza,
which move alike. Its cells are in their order of elimination, so they are called places.
"""

from typing import NamedTuple

import numpy as np

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.stanzas.stock import BIOMASS, EGGS, NUMBERS, SEARCH, USUAL_BIOMASS, YEARS
from pypath_geo.numerics.arrays import Floats, Ints, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.direct_solver import Step, take_step
from pypath_geo.numerics.elimination import Pattern
from pypath_geo.numerics.lanes import WIDTH, add, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

N, NW = 0, WIDTH  # a block's columns: numbers, then biomass
LEAST = 1e-100  # subnormal numbers are slow
CELLS_PER_TASK = 64
MOST_GROWTH_IN_CLASS = 0.25  # K times the years that a class spans
# The rules by age. A class has the mean of its cohorts' rules, but the sum of the last two.
COUNTED, AGE, AREA, USUAL_WEIGHT, EGGS_EACH, EGGS_PER_WEIGHT, RETAINED, FED, OUTSIDE_N, OUTSIDE_NW = range(10)
# Ages with classes of the same `months` pass round a ring of `slots`, from the slot `first` on.
RING = record("first slots months")


class Classes(NamedTuple):
    """The last age is no cohort: its numbers are the years that the plus group has lived since joining."""

    maps: Floats  # [block, place, N or NW + lane]
    cell_in: Ints  # each place
    stanza: Ints  # of each block
    first_block: Ints  # of each stanza
    slot_rules: Floats  # [rule, slot]
    # By age.
    rules: Floats  # [rule, age]
    ring: Records
    slot: Ints
    part: Floats  # of its class's numbers


class Moves(NamedTuple):
    """By stanza."""

    steps: Ints  # a month; 0 for one that stays
    onward: Floats
    back: Floats
    kept: Floats
    entering: (
        Floats  # [stanza, place]: the share of its starting animals that a step brings over the boundary
    )


def rings(ages: AgeStructure) -> tuple[Records, Ints]:
    """Each age's ring, and each stanza's first block followed by the count of blocks."""
    oldest = len(ages.numbers) - 1
    months = max(
        m for m in (1, 2, 3, 4, 6, 12) if m == 1 or ages.growth_k * m * MONTH <= MOST_GROWTH_IN_CLASS
    )
    # Well past maturity, eggs are linear in weight too, even for stunted fish.
    grown = int(np.searchsorted(ages.weights[:-1], 2 * ages.maturity_weight))
    shared_from = min(max(grown, ages.first_ages[-1], 2 * months), oldest)
    starts = np.unique([*ages.first_ages, shared_from, oldest, oldest + 1])
    ring, free, first_block = np.zeros(oldest + 2, RING), 0, []
    for start, end in zip(starts, [*starts[1:], oldest + 2], strict=True):
        if start in ages.first_ages:
            first_block.append(-(-free // WIDTH))
            free = first_block[-1] * WIDTH
        span = months if start == shared_from else 1
        slots = -(-(end - start - 1) // span) + 1
        ring[start:end], free = (free, slots, span), free + slots
    return ring, np.array([*first_block, -(-free // WIDTH)])


def age_rules(ages: AgeStructure, table: Records, mortality: Floats) -> Floats:
    """[rule, age]. Animals beyond an open boundary live through the month as in the Ecopath state."""
    rules = np.zeros((OUTSIDE_NW + 1, len(table) + 1))
    own, fixed, rules[AGE, -1] = rules[:, :-1], table["fixed_weight"] >= 0, 1
    own[COUNTED], own[AGE], own[USUAL_WEIGHT] = 1, MONTH * np.arange(len(table)), ages.weights
    own[[AREA, RETAINED, FED]] = [table[name] for name in ("search", "retained", "fed")]
    own[EGGS_EACH] = table["spawning"] * (fixed * table["fixed_weight"] - table["maturity"])
    own[EGGS_PER_WEIGHT] = table["spawning"] * ~fixed
    own[OUTSIDE_N] = ages.numbers * np.exp(-MONTH * (mortality[table["group"]] + ages.accumulation_rate))
    own[OUTSIDE_NW] = own[OUTSIDE_N] * (own[RETAINED] * ages.weights + own[FED])
    return rules


@kernel
def live(classes: Classes, pattern: Pattern, moves: Moves, survival: Floats, relative_intake: Floats) -> None:
    """Survive and grow by rates of [stanza, cell], and then move."""
    parallel_for(len(classes.maps), job(_live_block, (classes, pattern, moves, survival, relative_intake)))


@kernel
def _live_block(
    block: int, _: int, classes: Classes, pattern: Pattern, moves: Moves, survival: Floats, intake: Floats
) -> None:
    maps, rules, stanza, slot = classes.maps[block], classes.slot_rules, classes.stanza[block], block * WIDTH
    retained, fed = get(rules, RETAINED, slot), get(rules, FED, slot)
    for place, cell in enumerate(classes.cell_in):
        numbers, surviving = get(maps, place, N), survival[stanza, np.uintp(cell)]
        biomass = retained * get(maps, place, NW) + fed * intake[stanza, np.uintp(cell)] * numbers
        put(maps, place, N, max(surviving * numbers, LEAST))
        put(maps, place, NW, max(surviving * biomass, LEAST))
    for _ in range(moves.steps[stanza]):
        for place, entering in enumerate(moves.entering[stanza]):
            if entering:
                add(maps, place, N, entering * get(rules, OUTSIDE_N, slot))
                add(maps, place, NW, entering * get(rules, OUTSIDE_NW, slot))
        take_step(pattern, Step(moves.onward[stanza], moves.back[stanza], moves.kept[stanza]), maps)


@kernel
def grow_older(classes: Classes, turns: int) -> None:
    """Into month `turns`. Age 0 is left empty."""
    ring, slot, part, oldest = classes.ring, classes.slot, classes.part, len(classes.slot) - 2
    (block, lane), (years_block, years_lane) = divmod(slot[oldest], WIDTH), divmod(slot[oldest + 1], WIDTH)
    for place in range(len(classes.cell_in)):
        classes.maps[years_block, place, N + years_lane] += MONTH * classes.maps[block, place, N + lane]
    for age in range(oldest - 1, -1, -1):
        target = slot_of(ring, age + 1, turns)
        part[age + 1] = part[age] if target == slot[age] else _hand_on(classes, age, target)
        slot[age + 1] = target
    slot[0], part[0] = slot_of(ring, 0, turns), 1.0
    set_rules(classes)


@kernel
def slot_of(ring: Records, age: int, turns: int) -> int:
    return int(ring[age].first + (age - turns) // ring[age].months % ring[age].slots)


@kernel
def _hand_on(classes: Classes, age: int, target: int) -> float:
    """Take the oldest cohort of a class to another slot. Returns its numbers over those that were there."""
    part, weight = classes.part, classes.rules[USUAL_WEIGHT]
    staying_n = staying_nw = 0.0
    for younger in range(age):
        if classes.slot[younger] == classes.slot[age]:
            staying_n += part[younger]
            staying_nw += part[younger] * weight[younger]
    for younger in range(age):
        if classes.slot[younger] == classes.slot[age]:
            part[younger] /= staying_n
    staying_n /= staying_n + part[age]
    staying_nw /= staying_nw + part[age] * weight[age] + LEAST**3
    source, joined = (
        classes.maps[classes.slot[age] // WIDTH, :, classes.slot[age] % WIDTH :: WIDTH],
        classes.maps[target // WIDTH, :, target % WIDTH :: WIDTH],
    )
    moved = there = LEAST
    for place in range(len(source)):
        numbers, biomass = source[place, 0], source[place, 1]
        moved, there = moved + (1 - staying_n) * numbers, there + joined[place, 0]
        source[place, 0], source[place, 1] = staying_n * numbers, staying_nw * biomass
        joined[place, 0] += (1 - staying_n) * numbers
        joined[place, 1] += (1 - staying_nw) * biomass
    return moved / there


@kernel
def set_rules(classes: Classes) -> None:
    """Also makes each class's parts add up to 1."""
    rules, slot_rules = classes.rules, classes.slot_rules
    slot_rules[:] = 0.0
    for age, slot in enumerate(classes.slot):
        slot_rules[COUNTED, slot] += classes.part[age]
    for age, slot in enumerate(classes.slot):
        classes.part[age] = max(classes.part[age] / slot_rules[COUNTED, slot], LEAST)
    slot_rules[COUNTED] = 0.0
    for age, slot in enumerate(classes.slot):
        for rule in range(len(rules)):
            slot_rules[rule, slot] += rules[rule, age] * (classes.part[age] if rule < OUTSIDE_N else 1.0)


@kernel
def count(classes: Classes, sums: Floats) -> None:
    """Fill in [kind, stanza, cell]."""
    parallel_for(-(-len(classes.cell_in) // CELLS_PER_TASK), job(_count_cells, (classes, sums)))


@kernel
def _count_cells(task: int, _: int, classes: Classes, sums: Floats) -> None:
    rules = classes.slot_rules
    for stanza in range(sums.shape[1]):
        for place in range(task * CELLS_PER_TASK, min((task + 1) * CELLS_PER_TASK, len(classes.cell_in))):
            biomass = search = eggs = numbers = years = usual = same(0.0)
            for block in range(classes.first_block[stanza], classes.first_block[stanza + 1]):
                maps, slot = classes.maps[np.uintp(block)], block * WIDTH
                n, nw = get(maps, place, N), get(maps, place, NW)
                biomass += nw
                numbers += n * get(rules, COUNTED, slot)
                search += n * get(rules, AREA, slot)
                years += n * get(rules, AGE, slot)
                usual += n * get(rules, USUAL_WEIGHT, slot)
                eggs += max(n * get(rules, EGGS_EACH, slot) + nw * get(rules, EGGS_PER_WEIGHT, slot), 0.0)
            own = sums[:, stanza, classes.cell_in[place]]
            own[BIOMASS], own[SEARCH], own[EGGS] = total(biomass), total(search), total(eggs)
            own[NUMBERS], own[YEARS], own[USUAL_BIOMASS] = total(numbers), total(years), total(usual)


@kernel
def add_up_regions(maps: Floats, shares: Floats, held: Floats) -> None:
    """Fill in [numbers or biomass, region, slot], from each region's share of each place."""
    for block in range(len(maps)):
        for region in range(len(shares)):
            numbers = biomass = same(0.0)
            for place, part in enumerate(shares[region]):
                numbers += part * get(maps[block], place, N)
                biomass += part * get(maps[block], place, NW)
            put(held[0], region, block * WIDTH, numbers)
            put(held[1], region, block * WIDTH, biomass)
