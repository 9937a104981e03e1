"""EwE's own Ecosim step, for `match_ewe` without a grid.

It is classical Runge-Kutta, except that fast groups jump halfway to their equilibrium. That shortcut
is not accurate where nutrients are scarce, but a model that was tuned in EwE depends on its answer.
"""

from pypath_geo.engine.growth.block import (
    block_in,
    discard,
    force,
    load,
    next_feeding_time,
    record_catch,
    record_rates,
)
from pypath_geo.engine.growth.rates import evaluate
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import add, get, put, same


@kernel
def grow_as_ecosim(tables: Tables, state: State, workspace: Floats, step: int, steps: int) -> None:
    """Like `midpoint.grow`, on one cell."""
    groups, years = tables.groups, MONTH / steps
    block = block_in(tables, workspace[0], len(groups) + len(state.effort))
    load(tables, state, block, 0)
    for stage in range(4):
        discard(tables, state, block, 0)
        evaluate(tables, block)
        if len(state.forced):
            force(tables, state, block, 0)
        if stage == 0:
            record_rates(tables, state, block, 0, step)
        elif stage == 1:
            record_catch(tables, state, block, 0, steps)
        for g in range(len(groups)):
            group = groups[g]
            start, gain, mortality = get(state.biomass, g), get(block.gain, g), get(block.mortality, g)
            if stage == 0:
                put(block.change, g, 0, same(0.0))
                put(block.first_intake, g, 0, get(block.intake, g))
                if group.feeding_time_rate > 0 and step == steps - 1:
                    put(state.feeding_time, g, 0, next_feeding_time(group, block, g))

            slope = gain - mortality * get(block.biomass, g)
            add(block.change, g, 0, slope * (years / 3 if stage in (1, 2) else years / 6))
            if group.steady_biomass:
                biomass = start
            elif group.fast:
                biomass = (start + gain / max(mortality, 1e-20)) / 2.0
            elif stage < 3:
                biomass = start + slope * (years if stage == 2 else years / 2)
            else:
                biomass = start + get(block.change, g)
            put(block.biomass, g, 0, max(biomass, LEAST_BIOMASS))
            if not group.structured:
                put(block.search, g, 0, get(block.biomass, g))

    for g in range(len(groups)):
        put(state.handling, g, 0, get(block.handling, g))
        if groups[g].structured:
            # Stanzas die by the first stage's rate, and grow by the last one's.
            add(state.intake, g, 0, (get(block.intake, g) - get(block.first_intake, g)) / (step + 1))
        else:
            put(state.biomass, g, 0, get(block.biomass, g))
