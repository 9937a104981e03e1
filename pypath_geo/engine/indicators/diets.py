"""Trophic levels by the diets in each cell, and the share of each cell's catch that is discarded dead."""

from typing import NamedTuple

from pypath_geo.engine.growth.block import block_in, fleet_pressure, load
from pypath_geo.engine.growth.rates import evaluate, feed
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import WIDTH, above, add, get, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

TOLERANCE = 1e-10
MOST_SWEEPS = 100  # also bounds the level of a cannibal that has nothing else to eat
TINY = 1e-250


class Diets(NamedTuple):
    order: Ints  # the groups, from the lowest Ecopath level up
    eaten: Floats  # by link: 1, or the share of a mixed producer's matter that comes from food
    shares: Floats  # room to work in: [thread, link, lane]
    # The answers, as [group, cell].
    level: Floats
    discarded: Floats


@kernel
def survey(tables: Tables, state: State, workspace: Floats, diets: Diets) -> None:
    """The state is only read."""
    parallel_for(state.share.shape[1] // WIDTH, job(_survey_cells, (tables, state, workspace, diets)))


@kernel
def _survey_cells(
    task: int, thread: int, tables: Tables, state: State, workspace: Floats, diets: Diets
) -> None:
    groups, links, shares, cell = tables.groups, tables.links, diets.shares[thread], task * WIDTH
    block = block_in(tables, workspace[thread], len(groups) + len(state.effort))
    load(tables, state, block, cell)
    evaluate(tables, block)
    for g in range(len(groups)):
        # Each predator feeds once more, alone, so that all the predation is its own.
        own, food = range(groups[g].first_link, groups[g].end_link), same(TINY)
        for link in own:
            put(block.predation, links[link].prey, 0, same(0.0))
        feed(tables, block, g)
        for link in own:
            put(
                shares, link, 0, get(block.predation, links[link].prey) * get(block.biomass, links[link].prey)
            )
            food += get(shares, link)
        for link in own:
            put(shares, link, 0, diets.eaten[link] * get(shares, link) / food)
        put(diets.level, g, cell, same(1.0))
        put(diets.discarded, g, cell, same(0.0))
    _find_levels(tables, diets, shares, cell)
    for catch in tables.catches:
        dead = catch.discard * fleet_pressure(tables, state, block, catch, cell)
        add(diets.discarded, catch.group, cell, dead / (get(block.fishing, catch.group) + TINY))


@kernel
def _find_levels(tables: Tables, diets: Diets, shares: Floats, cell: int) -> None:
    """Gauss-Seidel sweeps, in which levels only rise. A web without loops needs just two."""
    for _ in range(MOST_SWEEPS):
        rise = same(0.0)
        for g in diets.order:
            level = same(1.0)
            for link in range(tables.groups[g].first_link, tables.groups[g].end_link):
                level += get(shares, link) * get(diets.level, tables.links[link].prey, cell)
            rise = max(rise, level - get(diets.level, g, cell))
            put(diets.level, g, cell, level)
        if not total(above(rise, TOLERANCE)):
            break
