"""The food web's rates in each cell, link by link, which the growth step works out but does not keep."""

from typing import NamedTuple

from pypath_geo.engine.growth.block import block_in, discard, fleet_pressure, load
from pypath_geo.engine.growth.rates import evaluate, feed
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, get, put, same
from pypath_geo.numerics.thread_pool import parallel_for


class Rows(NamedTuple):
    """Where each kind of rate starts in an array of [rate, cell]. Rates are per year."""

    eaten: int  # by link: of the prey, by that predator
    pressure: int  # by catch record; times its `kill`, the fishing mortality
    dying: int  # by group, as are the next five
    biomass: int
    ageing: int  # into the next stanza, where that goes on all month
    decomposing: int  # of detritus
    removed: int  # by forcing
    vanishing: int  # deaths that feed no detritus, whatever the group's fate
    one: int  # a last row of 1, for rates that are the same everywhere


def rows_of(tables: Tables) -> Rows:
    links, catches, groups = len(tables.links), len(tables.catches), len(tables.groups)
    return Rows(0, links, *(links + catches + kind * groups for kind in range(7)))


@kernel
def find_rates(tables: Tables, state: State, workspace: Floats, rows: Rows, rates: Floats) -> None:
    """Fill in predation, fishing, other mortality and biomass. The state is only read."""
    parallel_for(state.share.shape[1] // WIDTH, job(_rates_of_cells, (tables, state, workspace, rows, rates)))


@kernel
def _rates_of_cells(
    task: int, thread: int, tables: Tables, state: State, workspace: Floats, rows: Rows, rates: Floats
) -> None:
    groups, links, cell = tables.groups, tables.links, task * WIDTH
    block = block_in(tables, workspace[thread], len(groups) + len(state.effort))
    load(tables, state, block, cell)
    discard(tables, state, block, cell)
    evaluate(tables, block)
    for number, catch in enumerate(tables.catches):
        put(rates, rows.pressure + number, cell, fleet_pressure(tables, state, block, catch, cell))
    for g in range(len(groups)):
        known = get(block.predation, g) + get(block.fishing, g) + groups[g].other_loss
        dying = same(0.0) if groups[g].detritus else max(get(block.mortality, g) - known, 0.0)
        put(rates, rows.dying + g, cell, dying)
        put(rates, rows.biomass + g, cell, get(block.biomass, g))
    # Each predator feeds once more, alone, so that all the predation is its own.
    for g in range(len(groups)):
        own = range(groups[g].first_link, groups[g].end_link)
        for link in own:
            put(block.predation, links[link].prey, 0, same(0.0))
        feed(tables, block, g)
        for link in own:
            put(rates, rows.eaten + link, cell, get(block.predation, links[link].prey))
