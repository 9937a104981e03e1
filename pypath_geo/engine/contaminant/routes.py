"""The ways by which a contaminant passes from pool to pool within a cell, and out of the sea.

The pools are the groups and then the water. What leaves them goes to an outlet, and outlets are numbered on
from the pools. Whatever one pool loses, another pool or an outlet thus gains.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pypath_geo.engine.contaminant.rates import rows_of
from pypath_geo.engine.inputs import Contaminant, Model
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, chunk_count
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.lanes import add, get, put, same
from pypath_geo.numerics.thread_pool import parallel_for

# The flow is `share` x the rate in `row` x the amount in `source`.
ROUTE = record("row source target", "share")
OUTLETS = ("decayed", "outflow", "exported", "emigrated", "removed")  # and then each group's landings
Route = tuple[float, int, int, int]


def routes_of(
    model: Model, contaminant: Contaminant, tables: Tables, emigration: Floats, passed_on: bool
) -> Records:
    """`passed_on` is whether the contaminant goes along where one detritus group feeds another."""
    routes = np.array([*_routes(model, contaminant, tables, emigration, passed_on)], ROUTE)
    return routes[routes["share"] > 0]


def landings_by_fleet(model: Model, tables: Tables) -> Records:
    """The landings once more, with fleets for targets."""
    first = rows_of(tables).pressure
    routes = [
        (catch["kill"] - catch["discard"], first + number, catch["group"], catch["fleet"])
        for number, catch in enumerate(tables.catches)
        if catch["fleet"] < len(model.fleets)
    ]
    return np.array(routes, ROUTE)


def _routes(
    model: Model, contaminant: Contaminant, tables: Tables, emigration: Floats, passed_on: bool
) -> Iterator[Route]:
    rows, water = rows_of(tables), len(model.groups)
    decayed, outflow, exported, emigrated, removed, landed = range(water + 1, water + len(OUTLETS) + 2)

    def dead_matter(share: float, row: int, source: int, origin: int, rest: int) -> Iterator[Route]:
        flows = tables.flows[tables.flows["source"] == origin]
        yield from ((share * flow["share"], row, source, flow["target"]) for flow in flows)
        yield share * (1 - flows["share"].sum()), row, source, rest

    yield contaminant.water_decay, rows.one, water, decayed
    yield contaminant.outflow, rows.one, water, outflow
    for g, group in enumerate(tables.groups):
        yield contaminant.uptake[g], rows.biomass + g, water, g
        yield contaminant.excretion[g], rows.one, g, water
        yield contaminant.decay[g], rows.one, g, decayed
        yield emigration[g], rows.one, g, emigrated
        yield 1.0, rows.removed + g, g, removed
        if not group["detritus"]:
            yield 1.0, rows.vanishing + g, g, exported
            yield from dead_matter(1.0, rows.dying + g, g, g, exported)
            continue
        # Flows from detritus are rates, and part of its surplus. The rest of that dissolves.
        flows = tables.flows[(tables.flows["source"] == g) & passed_on]
        surplus = max(group["other_loss"] - emigration[g], flows["share"].sum(), 1e-300)
        yield from ((flow["share"] / surplus, rows.decomposing + g, g, flow["target"]) for flow in flows)
        yield 1 - flows["share"].sum() / surplus, rows.decomposing + g, g, water
    for number, link in enumerate(tables.links):
        unassimilated = contaminant.unassimilated[link["predator"]]
        yield 1 - unassimilated, rows.eaten + number, link["prey"], link["predator"]
        yield unassimilated, rows.eaten + number, link["prey"], water
    for number, catch in enumerate(tables.catches):
        row, g = rows.pressure + number, catch["group"]
        yield catch["kill"] - catch["discard"], row, g, landed + g
        yield from dead_matter(catch["discard"], row, g, water + catch["fleet"], exported)
    for ages in model.age_structures:
        yield from ((1.0, rows.ageing + g, g, older) for g, older in pairwise(ages.groups))


@kernel
def add_up(routes: Records, rates: Floats, amounts: Floats, flows: Floats) -> None:
    """Set `flows`, as [target, cell], to what arrives by these routes in a year."""
    parallel_for(chunk_count(flows), job(_add_up_chunk, (routes, rates, amounts, flows)))


@kernel
def _add_up_chunk(chunk: int, _: int, routes: Records, rates: Floats, amounts: Floats, flows: Floats) -> None:
    cells = cells_in(chunk, flows)
    for target in range(len(flows)):
        for cell in cells:
            put(flows, target, cell, same(0.0))
    for route in routes:
        for cell in cells:
            rate = route.share * get(rates, route.row, cell)
            add(flows, route.target, cell, rate * get(amounts, route.source, cell))
