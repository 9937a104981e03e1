"""The arrays that a run works on, each [group or fleet, cell] with the cells padded to whole lanes."""

from typing import NamedTuple

import numpy as np

from pypath_geo.engine.inputs import Model
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.lanes import filled
from pypath_geo.numerics.packs import LEAST_DENSITY

LEAST_BIOMASS = LEAST_DENSITY  # t/km²
MONTH = 1 / 12
# A forced group's rows of `State.forced`, from its `forced_row` on. Its production P, or a first stanza's
# recruits, become FACTOR P + EXTRA. RATE is its forced growth (1/year), and UNFORCED the last step's P.
# Each fleet's pressure on it follows, and last the fishing that no fleet does.
FACTOR, EXTRA, RATE, UNFORCED, PRESSURE = range(5)


class State(NamedTuple):
    # What one month hands to the next.
    biomass: Floats  # below the groups' rows, one more for each stanza's weight field in mixing mode
    transport: Floats  # net gain by movement, t/km²/year; rows as for biomass
    search: Floats  # an age-structured group's search area, scaled to equal its Ecopath biomass
    feeding_time: Floats
    handling: Floats
    forced: Floats  # no rows without forcing
    preference: Floats  # by link, multiplying its search rate; no rows without rewiring
    # The month's surroundings.
    capacity: Floats
    environmental_mortality: Floats  # 1/year
    nutrients: Floats  # one row: total nutrients, free and bound, t/km²
    effort: Floats
    grounds: Floats
    # The month's mean rates (1/year), kept only for the groups that something reads them for.
    intake: Floats  # per unit of search
    growth: Floats
    mortality: Floats  # every loss, fishing included
    fishing: Floats
    predation: Floats
    # Sums over the months of the current frame.
    summed_biomass: Floats
    summed_catch: Floats
    summed_effort: Floats
    summed_fleet_catch: Floats
    summed_fleet_value: Floats
    # One row: each cell's share of the map's area, and 0 in the padding.
    share: Floats


def empty_state(model: Model, area: Floats, weight_fields: int = 0) -> State:
    groups, fleets, cells = len(model.groups), len(model.fleets), len(area)
    share = filled(1, cells)
    share[0, :cells] = area / area.sum()
    return State(
        biomass=filled(groups + weight_fields, cells, value=LEAST_BIOMASS),
        transport=filled(groups + weight_fields, cells),
        search=filled(groups, cells),
        feeding_time=filled(groups, cells, value=1),
        handling=filled(groups, cells, value=1),
        forced=filled(len({forcing.group for forcing in model.forcings}) * (PRESSURE + fleets + 1), cells),
        preference=filled(int(np.count_nonzero(model.web.diet)) if model.rewiring else 0, cells, value=1),
        capacity=filled(groups, cells, value=1),
        environmental_mortality=filled(groups, cells),
        nutrients=filled(1, cells),
        effort=filled(fleets, cells),
        grounds=filled(fleets, cells, value=1),
        intake=filled(groups, cells),
        growth=filled(groups, cells),
        mortality=filled(groups, cells),
        fishing=filled(groups, cells),
        predation=filled(groups, cells),
        summed_biomass=filled(groups, cells),
        summed_catch=filled(groups, cells),
        summed_effort=filled(fleets, cells),
        summed_fleet_catch=filled(fleets, cells),
        summed_fleet_value=filled(fleets, cells),
        share=share,
    )
