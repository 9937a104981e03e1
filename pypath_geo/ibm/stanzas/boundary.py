"""Packets at an open boundary: some leave, and animals of the Ecopath state take their places.

Each cohort keeps its count of places. Those who enter come in packets of the cohort's mean number. Where the
empty places are too few for them, other packets give way at random, and the rest of the cohort makes up for
those. So the expected numbers and biomass in every cell are those of age maps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.inputs import AgeStructure, Model
from pypath_geo.engine.movement import Exchange
from pypath_geo.engine.stanzas.ages import plus_group_years
from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.stanzas.age_classes import OUTSIDE_N, OUTSIDE_NW, age_rules
from pypath_geo.ibm.stanzas.cohorts import Layout
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.direct_solver import factorise, take_step
from pypath_geo.numerics.elimination import Pattern
from pypath_geo.numerics.lanes import WIDTH, filled
from pypath_geo.numerics.random import bits, uniform
from pypath_geo.numerics.thread_pool import parallel_for


class Outside(NamedTuple):
    """The animals of the Ecopath state by age, once they have lived through a month."""

    number: Floats
    weight: Floats
    age: Floats


def outside(model: Model, ages: AgeStructure, table: Records) -> Outside:
    number, biomass = age_rules(ages, table, model.web.pb)[[OUTSIDE_N, OUTSIDE_NW], :-1]
    years = np.r_[MONTH * np.arange(len(table) - 1), plus_group_years(model, ages)]
    return Outside(number, biomass / np.maximum(number, 1e-300), years + MONTH)


def arrivals(pattern: Pattern, exchange: Exchange, starting: Floats, steps: int) -> Floats:
    """The share of a stanza's starting animals that a month brings to each cell, as a running sum.

    `starting` is each cell's share of those animals.
    """
    step = factorise(pattern, exchange.crossing, exchange.leaving, MONTH / steps)
    mass = filled(len(starting), 2 * WIDTH)
    for _ in range(steps):
        mass[pattern.place, 0] += MONTH / steps * exchange.entering * starting
        take_step(pattern, step, mass)
    return np.cumsum(mass[pattern.place, 0])


@kernel
def cross(
    layout: Layout, stanza: int, beyond: Outside, arrived: Floats, key: np.uint64, entered: NDArray[np.bool_]
) -> None:
    """Empty a stanza's packets that have walked off the map, and bring in the `arrivals`.

    `entered` marks their packets.
    """
    parallel_for(len(layout.ages), job(_cross_cohort, (layout, stanza, beyond, arrived, key, entered)))


@kernel
def _cross_cohort(
    age: int,
    _: int,
    layout: Layout,
    stanza: int,
    beyond: Outside,
    arrived: Floats,
    key: np.uint64,
    entered: NDArray[np.bool_],
) -> None:
    if layout.ages[age].stanza != stanza:
        return
    places, key = slice(layout.first[age], layout.end[age]), bits(key, age)
    cell, number = layout.cell[places], layout.number[places]
    staying, held = 0, 0.0
    for packet in range(len(cell)):
        if cell[packet] == len(arrived):
            cell[packet], number[packet] = 0, 0.0
        staying += number[packet] > 0
        held += number[packet]

    entering = beyond.number[age] * arrived[-1]
    if not (entering > 0 and held < np.inf):  # a run that blows up is stopped after the month
        return
    each = (held + entering) / len(cell)
    mean_room = max(held / each, 1e-100)  # for those who stay
    count = len(cell) - min(int(mean_room + uniform(key, 0)), len(cell))
    if staying > mean_room:
        _thin(number, staying, len(cell) - count, staying / mean_room, uniform(key, 1))

    packet, offset = layout.first[age], uniform(key, 2)
    for turn in range(count):
        while layout.number[packet] > 0:
            packet += 1
        reached = (turn + offset) / count * arrived[-1]
        layout.cell[packet] = np.searchsorted(arrived[:-1], reached, side="right")
        layout.number[packet], entered[packet] = each, True
        layout.weight[packet], layout.age[packet] = beyond.weight[age], beyond.age[age]


@kernel
def _thin(number: Floats, staying: int, room: int, factor: float, offset: float) -> None:
    """Keep `room` of the packets that have animals, each with the same chance, and scale their numbers."""
    reached = int(offset * staying)
    for packet in range(len(number)):
        if number[packet] > 0:
            reached += room
            kept = reached >= staying
            reached -= staying * kept
            number[packet] *= factor * kept
