"""What the fleets take from the whole map at this moment."""

import numpy as np

from pypath_geo.engine.inputs import Model
from pypath_geo.engine.state import PRESSURE, State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats


def relative_catch(
    model: Model, state: State, tables: Tables, effort: Floats, forced: bool = False
) -> Floats:
    """[fleet, group], as a multiple of the Ecopath catch. With `forced`, forced fishing has its way."""
    caught = np.unique(tables.catches["group"])
    groups, biomass = tables.groups[caught], state.biomass[caught]
    most, stock = groups["max_catchability"][:, None], biomass * state.share / groups["biomass"][:, None]
    catchable = stock * most / (1 + (most - 1) * biomass / groups["local_biomass"][:, None])
    taken = np.zeros((len(model.fleets), len(model.groups)))
    taken[:, caught] = np.einsum("fc,gc->fg", effort / state.grounds, catchable)
    for row in np.flatnonzero(groups["forced_fishing"]) if forced else ():
        pressure = state.forced[groups["forced_row"][row] + PRESSURE :][: len(taken)]
        taken[:, caught[row]] = np.einsum("fc,c->f", pressure, stock[row])
    return taken
