"""Where EwE's rates within a cell differ from ours: handling time, and what fleets discard."""

import numpy as np

from pypath_geo.engine.calibration import calibrate, handling_at_rest
from pypath_geo.engine.ewe.omissions import drop_flows
from pypath_geo.engine.growth.block import Block, fleet_pressure
from pypath_geo.engine.growth.rates import evaluate
from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import inlined
from pypath_geo.numerics.lanes import above, add, get, put, same, total


def calibrate_as_ewe(model: Model, habitat: Habitat) -> Tables:
    tables = calibrate(model, habitat)
    groups = tables.groups
    # EwE counts imported food towards the most that a group can eat, but not towards its handling.
    groups["handling_time"] *= model.web.diet.sum(axis=0)
    groups["handling_passes"] = 1
    if model.space:
        drop_flows(model, tables)
    return tables


def starting_handling(model: Model) -> Floats:
    """EwE starts from C / (C + 1), and evaluates the Ecopath state a few times as it sets up."""
    at_rest, diet = handling_at_rest(model), model.web.diet
    vulnerability = np.clip(model.vulnerability, 1, 1e8)
    handling = at_rest / (2 * at_rest - 1)
    for _ in range(4 if model.space else 1):
        exposed = (diet * vulnerability / (vulnerability - 1 + at_rest / handling)).sum(axis=0)
        handling = (handling + 1 + (at_rest - 1) * exposed) / 2
    return handling


@inlined
def evaluate_as_ewe(tables: Tables, state: State, block: Block, cell: int, negligible: float) -> None:
    """Find the rates, move handling halfway to what they imply, and find them again if that matters."""
    for again in range(2):
        _discard(tables, state, block, cell)
        evaluate(tables, block)
        moved = same(0.0)
        for g in range(len(tables.groups)):
            handling = get(state.handling, g, cell)
            change = (get(block.handling, g) - handling) * (0.0 if again else 0.5)
            put(state.handling, g, cell, handling + change)
            put(block.handling, g, 0, handling + change)
            moved = max(moved, change * change)
        if not total(above(moved, negligible**2)):
            break


@inlined
def _discard(tables: Tables, state: State, block: Block, cell: int) -> None:
    """Discards follow effort, and not grounds, catchability or Ecosim's drivers. Other forcing is ours."""
    first = len(tables.groups)
    for fleet in range(len(state.effort)):
        put(block.dead, first + fleet, 0, same(0.0))
    for catch in tables.catches:
        if catch.discard > 0:
            group, effort = tables.groups[catch.group], get(block.biomass, first + catch.fleet)
            if group.forced_fishing and not group.driven:
                effort = fleet_pressure(tables, state, block, catch, cell)
            add(block.dead, first + catch.fleet, 0, catch.discard * effort * get(block.biomass, catch.group))
