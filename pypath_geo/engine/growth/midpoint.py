"""One time step of everything that happens within a cell, by the exponential midpoint rule.

Rates are evaluated at the start and the middle of the step. With gain G and mortality z held,
biomass relaxes exactly towards G/z, so plankton need no short steps and nothing goes negative.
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
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, Lanes, get, put, same
from pypath_geo.numerics.thread_pool import parallel_for


@kernel
def grow(tables: Tables, state: State, workspace: Floats, step: int, steps: int) -> None:
    """Take step `step` of the month's `steps`. Groups that move are left ready for the movement step."""
    parallel_for(state.share.shape[1] // WIDTH, job(_grow_cells, (tables, state, workspace, step, steps)))


@kernel
def relaxation(mortality: Lanes, years: float) -> Lanes:
    """(1 - exp(-z t)) / z, by a rational approximation that is positive and tends to 1/z."""
    x = mortality * years
    series = 1.0 + x * (0.5 + x * (1 / 6))
    return years * series / (1.0 + x * series)


@kernel
def known_transport(transport: Lanes, gain: Lanes, loss: Lanes) -> Lanes:
    """Last step's net movement, as far as it can be balancing the cell's own gain or loss.

    Growth counts it in and then hands it back to the movement step. A steady state then stays put
    whatever the step, which it would not if growth and movement simply took turns.
    """
    return max(min(transport, loss), 0.0 - gain)


@kernel
def _grow_cells(
    task: int, thread: int, tables: Tables, state: State, workspace: Floats, step: int, steps: int
) -> None:
    groups = tables.groups
    block = block_in(tables, workspace[thread], len(groups) + len(state.effort))
    years, cell = MONTH / steps, task * WIDTH
    load(tables, state, block, cell)
    for middle in range(2):
        discard(tables, state, block, cell)
        stiffness = evaluate(tables, block)
        if len(state.forced):
            stiffness *= force(tables, state, block, cell)
        if middle:
            record_catch(tables, state, block, cell, steps)
            record_rates(tables, state, block, cell, step)
        for g in range(len(groups)):
            group = groups[g]
            if middle:
                put(state.handling, g, cell, get(block.handling, g))
            elif group.feeding_time_rate > 0 and step == steps - 1:
                put(state.feeding_time, g, cell, next_feeding_time(group, block, g))
            if group.structured:
                continue
            biomass, gain, mortality = (
                get(state.biomass, g, cell),
                get(block.gain, g),
                get(block.mortality, g),
            )
            if group.producer:
                gain, mortality = gain + stiffness * get(block.biomass, g), mortality + stiffness
            loss = mortality * biomass
            moved = known_transport(get(state.transport, g, cell), gain, loss) if group.moves else same(0.0)
            span = min(relaxation(mortality, years if middle else years / 2), group.movement_step)
            biomass = max(biomass + span * (gain - loss + moved), LEAST_BIOMASS)
            if middle:
                put(state.biomass, g, cell, biomass - group.movement_step * moved)
            elif not group.steady_biomass:
                put(block.biomass, g, 0, biomass)
                put(block.search, g, 0, biomass)
