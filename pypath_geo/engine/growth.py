"""One time step of everything that happens within a cell, by the exponential midpoint rule.

Rates are evaluated at the start and the middle of the step. With gain G and mortality z held,
biomass relaxes exactly towards G/z, so plankton need no short steps and nothing goes negative.
"""

from typing import Any

from numba import prange

from pypath_geo.engine.effects import factor_rows
from pypath_geo.engine.inputs import Floats
from pypath_geo.engine.lanes import WIDTH, Lanes, above, add, filled, get, kernel, put, same, threaded
from pypath_geo.engine.rates import Block, evaluate
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH, State
from pypath_geo.engine.tables import Tables

BAD_HABITAT = 0.1
_BLOCK_ARRAYS = 14  # those of a Block that have a row for each group and fleet


def workspace(tables: Tables, fleets: int, threads: int) -> Floats:
    """Memory for one Block per thread."""
    groups, links = len(tables.groups), len(tables.links)
    rows = _BLOCK_ARRAYS * (groups + fleets) + factor_rows(groups, links)[-1] + len(tables.mediations) + links
    return filled(threads, rows, WIDTH, value=1)


@kernel
def _block(tables: Tables, memory: Floats, rows: int) -> Block:
    factor = _BLOCK_ARRAYS * rows
    mediation = factor + 2 * len(tables.links) + 2 * len(tables.groups)
    switching = mediation + len(tables.mediations)
    return Block(
        memory[0 * rows :],
        memory[1 * rows :],
        memory[2 * rows :],
        memory[3 * rows :],
        memory[4 * rows :],
        memory[5 * rows :],
        memory[6 * rows :],
        memory[7 * rows :],
        memory[8 * rows :],
        memory[9 * rows :],
        memory[10 * rows :],
        memory[11 * rows :],
        memory[12 * rows :],
        memory[13 * rows :],
        memory[factor:],
        memory[mediation:],
        memory[switching:],
    )


@threaded
def grow(tables: Tables, state: State, memory: Floats, step: int, steps: int) -> None:
    """Take step `step` of the month's `steps`. Groups that move are left ready for `solver.spread`."""
    threads = len(memory)
    blocks = state.share.shape[1] // WIDTH
    for thread in prange(threads):
        first, end = blocks * thread // threads, blocks * (thread + 1) // threads
        _grow_blocks(tables, state, memory[thread], first, end, step, steps)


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
def _grow_blocks(
    tables: Tables, state: State, memory: Floats, first: int, end: int, step: int, steps: int
) -> None:
    groups = tables.groups
    block = _block(tables, memory, len(groups) + len(state.effort))
    years = MONTH / steps
    for cell in range(first * WIDTH, end * WIDTH, WIDTH):
        _load(tables, state, block, cell)
        for middle in range(2):
            _discard(tables, state, block, cell)
            evaluate(tables, block)
            if middle:
                _record(tables, state, block, cell, step, steps)
            for g in range(len(groups)):
                group = groups[g]
                biomass, gain, mortality = (
                    get(state.biomass, g, cell),
                    get(block.gain, g),
                    get(block.mortality, g),
                )
                loss = mortality * biomass
                moved = (
                    known_transport(get(state.transport, g, cell), gain, loss) if group.moves else same(0.0)
                )
                span = min(relaxation(mortality, years if middle else years / 2), group.movement_step)
                biomass = max(biomass + span * (gain - loss + moved), LEAST_BIOMASS)
                if middle:
                    put(state.biomass, g, cell, biomass - group.movement_step * moved)
                    put(state.handling, g, cell, get(block.handling, g))
                    continue
                put(block.biomass, g, 0, biomass)
                if not group.structured:
                    put(block.search, g, 0, biomass)
                if group.feeding_time_rate > 0 and step == steps - 1:
                    put(state.feeding_time, g, cell, _next_feeding_time(group, block, g))


@kernel
def _load(tables: Tables, state: State, block: Block, cell: int) -> None:
    """Copy in what differs between cells. Whatever is switched off keeps the workspace's 1."""
    groups = tables.groups
    put(block.nutrients, 0, 0, get(state.nutrients, 0, cell))
    for g in range(len(groups)):
        group = groups[g]
        biomass = get(state.biomass, g, cell)
        put(block.biomass, g, 0, biomass)
        put(block.search, g, 0, get(state.search, g, cell) if group.structured else biomass)
        put(block.handling, g, 0, get(state.handling, g, cell))
        put(block.fishing, g, 0, same(0.0))
        killing = get(state.environmental_mortality, g, cell) if group.has_mortality else same(0.0)
        put(block.environmental_mortality, g, 0, killing)
        if group.feeding_time_rate > 0:
            put(block.feeding_time, g, 0, get(state.feeding_time, g, cell))
        if group.has_habitat:
            capacity = get(state.capacity, g, cell)
            put(block.capacity, g, 0, capacity)
            bad = min(above(BAD_HABITAT - capacity, 0.0) * 1e300, 1.0)
            put(block.exposure, g, 0, 1.0 + (group.bad_habitat_vulnerability - 1.0) * bad)
    for fleet in range(len(state.effort)):
        put(block.biomass, len(groups) + fleet, 0, get(state.effort, fleet, cell))
        put(
            block.search,
            len(groups) + fleet,
            0,
            get(state.effort, fleet, cell) / get(state.grounds, fleet, cell),
        )
    for catch in tables.catches:
        add(block.fishing, catch.group, 0, catch.kill * _pressure(tables, state, block, catch, cell))


@kernel
def _pressure(tables: Tables, state: State, block: Block, catch: Any, cell: int) -> Lanes:
    """A fleet's effort on the grounds that it works, raised where a scarce stock is easier to catch."""
    pressure = get(block.search, len(tables.groups) + catch.fleet)
    group = tables.groups[catch.group]
    if group.max_catchability != 1:
        relative = get(state.biomass, catch.group, cell) / group.local_biomass
        pressure *= group.max_catchability / (1.0 + (group.max_catchability - 1.0) * relative)
    return pressure


@kernel
def _discard(tables: Tables, state: State, block: Block, cell: int) -> None:
    for fleet in range(len(state.effort)):
        put(block.dead, len(tables.groups) + fleet, 0, same(0.0))
    for catch in tables.catches:
        if catch.discard > 0:
            caught = _pressure(tables, state, block, catch, cell) * get(block.biomass, catch.group)
            add(block.dead, len(tables.groups) + catch.fleet, 0, catch.discard * caught)


@kernel
def _record(tables: Tables, state: State, block: Block, cell: int, step: int, steps: int) -> None:
    """Add the midpoint's catch to the frame, and its rates to the month's running means."""
    for fleet in range(len(state.effort)):
        add(state.summed_effort, fleet, cell, get(state.effort, fleet, cell) * (1 / steps))
    for catch in tables.catches:
        caught = _pressure(tables, state, block, catch, cell) * get(block.biomass, catch.group) * (1 / steps)
        add(state.summed_catch, catch.group, cell, catch.kill * caught)
        add(state.summed_fleet_catch, catch.fleet, cell, catch.kill * caught)
        add(state.summed_fleet_value, catch.fleet, cell, catch.value * caught)
    new = 1 / (step + 1)
    for g in range(len(tables.groups)):
        if tables.groups[g].reported:
            _blend(state.intake, g, cell, get(block.intake, g), new)
            _blend(state.growth, g, cell, get(block.gain, g) / get(block.biomass, g), new)
            _blend(state.mortality, g, cell, get(block.mortality, g), new)
            _blend(state.fishing, g, cell, get(block.fishing, g), new)


@kernel
def _blend(mean: Floats, row: int, cell: int, value: Lanes, weight: float) -> None:
    put(mean, row, cell, (1 - weight) * get(mean, row, cell) + weight * value)


@kernel
def _next_feeding_time(group: Any, block: Block, g: int) -> Lanes:
    """Feed longer when hungry; with a predator effect, settle for less food when the risk is high."""
    target = same(group.qb)
    if group.predator_effect > 0:
        risk = get(block.predation, g) + group.other_mortality + 1e-20
        safety = (group.base_predation + group.other_mortality + 1e-20) / risk
        target *= 1.0 + group.predator_effect * (safety - 1.0)
    hunger = target / max(get(block.intake, g), 0.001 * group.qb)
    time = get(block.feeding_time, g) * (1.0 + group.feeding_time_rate * (hunger - 1.0))
    time = group.feeding_time_offset + (1.0 - group.feeding_time_offset) * time
    return max(min(time, group.max_feeding_time), group.min_feeding_time)
