"""A block of cells: what a thread copies out of the state to work on, and what it writes back."""

from typing import Any, NamedTuple

from pypath_geo.engine.effects import factor_rows
from pypath_geo.engine.state import EXTRA, FACTOR, PRESSURE, RATE, UNFORCED, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.atomics import CORES
from pypath_geo.numerics.compiling import inlined, kernel
from pypath_geo.numerics.lanes import WIDTH, Lanes, above, add, filled, get, prefetch, put, rows_from, same

BAD_HABITAT = 0.1
_BLOCK_ARRAYS = 16  # those of a Block that have a row for each group and fleet


class Block(NamedTuple):
    """Working values for WIDTH cells, each [group, lane] unless noted. They stay in the nearest cache."""

    biomass: Floats  # groups' biomass, then fleets' effort
    search: Floats
    feeding_time: Floats
    handling: Floats
    capacity: Floats
    exposure: Floats  # how much easier the group is to catch, where its habitat is bad
    environmental_mortality: Floats
    fishing: Floats
    nutrients: Floats  # one row
    # Results of `evaluate`.
    intake: Floats  # per unit of search, imports included; 1/year
    predation: Floats  # 1/year
    gain: Floats  # t/km²/year
    mortality: Floats  # 1/year
    dead: Floats  # matter that becomes detritus, from groups and then from fleets
    # For the Runge-Kutta step.
    change: Floats
    first_intake: Floats
    # Multipliers; see effects.factor_rows.
    factor: Floats
    mediation: Floats  # [mediation, lane]
    switching: Floats  # [link, lane]


def new_workspace(tables: Tables, fleets: int) -> Floats:
    """Memory for one Block per thread."""
    groups, links = len(tables.groups), len(tables.links)
    rows = _BLOCK_ARRAYS * (groups + fleets) + factor_rows(groups, links)[-1] + len(tables.mediations) + links
    return filled(CORES, rows, WIDTH, value=1)


@inlined
def block_in(tables: Tables, workspace: Floats, rows: int) -> Block:
    factor = _BLOCK_ARRAYS * rows
    mediation = factor + 2 * len(tables.links) + 2 * len(tables.groups)
    switching = mediation + len(tables.mediations)
    return Block(
        rows_from(workspace, 0 * rows),
        rows_from(workspace, 1 * rows),
        rows_from(workspace, 2 * rows),
        rows_from(workspace, 3 * rows),
        rows_from(workspace, 4 * rows),
        rows_from(workspace, 5 * rows),
        rows_from(workspace, 6 * rows),
        rows_from(workspace, 7 * rows),
        rows_from(workspace, 8 * rows),
        rows_from(workspace, 9 * rows),
        rows_from(workspace, 10 * rows),
        rows_from(workspace, 11 * rows),
        rows_from(workspace, 12 * rows),
        rows_from(workspace, 13 * rows),
        rows_from(workspace, 14 * rows),
        rows_from(workspace, 15 * rows),
        rows_from(workspace, factor),
        rows_from(workspace, mediation),
        rows_from(workspace, switching),
    )


@inlined
def load(tables: Tables, state: State, block: Block, cell: int) -> None:
    """Copy in what differs between cells. Whatever is switched off keeps the workspace's 1."""
    groups = tables.groups
    put(block.nutrients, 0, 0, get(state.nutrients, 0, cell))
    for g in range(len(groups)):
        group = groups[g]
        prefetch(state.biomass, g, cell + WIDTH)
        prefetch(state.handling, g, cell + WIDTH)
        biomass = get(state.biomass, g, cell)
        put(block.biomass, g, 0, biomass)
        put(block.search, g, 0, get(state.search, g, cell) if group.structured else biomass)
        put(block.handling, g, 0, get(state.handling, g, cell))
        put(block.fishing, g, 0, same(0.0))
        killing = get(state.environmental_mortality, g, cell) if group.has_mortality else same(0.0)
        put(block.environmental_mortality, g, 0, killing)
        if group.feeding_time_rate > 0:
            prefetch(state.feeding_time, g, cell + WIDTH)
            put(block.feeding_time, g, 0, get(state.feeding_time, g, cell))
        if group.rewired:
            for link in range(group.first_link, group.end_link):
                put(block.switching, link, 0, get(state.preference, link, cell))
        if group.has_habitat:
            prefetch(state.capacity, g, cell + WIDTH)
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
        add(block.fishing, catch.group, 0, catch.kill * fleet_pressure(tables, state, block, catch, cell))


@kernel
def fleet_pressure(tables: Tables, state: State, block: Block, catch: Any, cell: int) -> Lanes:
    """A fleet's effort on the grounds that it works, raised where a scarce stock is easier to catch."""
    group = tables.groups[catch.group]
    if group.forced_fishing:
        return get(state.forced, group.forced_row + PRESSURE + catch.fleet, cell) * _shortfall(
            group, state, block, catch.group, cell
        )
    pressure = get(block.search, len(tables.groups) + catch.fleet)
    if group.max_catchability != 1:
        relative = get(state.biomass, catch.group, cell) / group.local_biomass
        pressure *= group.max_catchability / (1.0 + (group.max_catchability - 1.0) * relative)
    return pressure


@kernel
def _shortfall(group: Any, state: State, block: Block, g: int, cell: int) -> Lanes:
    """What keeps a forced catch steady while the stock changes within the step."""
    if not group.steady_catch:
        return same(1.0)
    return min(get(state.biomass, g, cell) / get(block.biomass, g), 2.0)


@inlined
def force(tables: Tables, state: State, block: Block, cell: int) -> Lanes:
    """Change the rates that `evaluate` has found. Returns the most that production was multiplied by."""
    most = same(1.0)
    for g in range(len(tables.groups)):
        group = tables.groups[g]
        if group.steady_catch:
            more = get(block.fishing, g) * (_shortfall(group, state, block, g, cell) - 1.0)
            add(block.mortality, g, 0, more)
        if not group.forced_gain:
            continue
        row, gain = group.forced_row, get(block.gain, g)
        if group.producer:
            factor, production = get(state.forced, row + FACTOR, cell), gain - group.immigration
            put(state.forced, row + UNFORCED, cell, production)
            gain, most = factor * production + group.immigration, max(most, factor)
        rate = get(state.forced, row + RATE, cell)
        gain += get(state.forced, row + EXTRA, cell) + max(rate, 0.0) * get(block.biomass, g)
        put(block.gain, g, 0, max(gain, 0.0))
        add(block.mortality, g, 0, max(0.0 - rate, 0.0))
    return most


@inlined
def discard(tables: Tables, state: State, block: Block, cell: int) -> None:
    for fleet in range(len(state.effort)):
        put(block.dead, len(tables.groups) + fleet, 0, same(0.0))
    for catch in tables.catches:
        if catch.discard > 0:
            caught = fleet_pressure(tables, state, block, catch, cell) * get(block.biomass, catch.group)
            add(block.dead, len(tables.groups) + catch.fleet, 0, catch.discard * caught)


@inlined
def record_catch(tables: Tables, state: State, block: Block, cell: int, steps: int) -> None:
    """Add the catch of one of the month's steps to the frame."""
    for fleet in range(len(state.effort)):
        add(state.summed_effort, fleet, cell, get(state.effort, fleet, cell) * (1 / steps))
    for catch in tables.catches:
        caught = (
            fleet_pressure(tables, state, block, catch, cell) * get(block.biomass, catch.group) * (1 / steps)
        )
        add(state.summed_catch, catch.group, cell, catch.kill * caught)
        if catch.fleet < len(state.effort):
            add(state.summed_fleet_catch, catch.fleet, cell, catch.kill * caught)
            add(state.summed_fleet_value, catch.fleet, cell, catch.value * caught)


@inlined
def record_rates(tables: Tables, state: State, block: Block, cell: int, step: int) -> None:
    """Add a step's rates to the month's running means."""
    new = 1 / (step + 1)
    for g in range(len(tables.groups)):
        group = tables.groups[g]
        if group.structured or group.reported:
            _blend(state.intake, g, cell, get(block.intake, g), new)
            _blend(state.mortality, g, cell, get(block.mortality, g), new)
        if group.reported:
            _blend(state.growth, g, cell, get(block.gain, g) / get(block.biomass, g), new)
            _blend(state.fishing, g, cell, get(block.fishing, g), new)
            _blend(state.predation, g, cell, get(block.predation, g), new)


@kernel
def _blend(mean: Floats, row: int, cell: int, value: Lanes, weight: float) -> None:
    prefetch(mean, row, cell + WIDTH)
    put(mean, row, cell, value if weight == 1 else (1 - weight) * get(mean, row, cell) + weight * value)


@kernel
def next_feeding_time(group: Any, block: Block, g: int) -> Lanes:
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
