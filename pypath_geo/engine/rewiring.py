"""Diet rewiring: now and then, a predator's preferences follow the abundance of its prey in each cell."""

import numpy as np

from pypath_geo.engine.populations import World
from pypath_geo.numerics.arrays import Floats

# Of a prey's Ecopath biomass. Against a lower baseline, a few strays would count as a glut.
LEAST_BASELINE = 0.1


def preferences(diet: Floats, relative: Floats, power: float, min_share: float) -> Floats:
    """What multiplies the search for each prey, from its baseline share and relative biomass: [prey, cell].

    Feeding is proportional to prey biomass already, so one power less makes the diet follow `power`.
    """
    liking = diet * (relative / relative.max(axis=0)) ** (power - 1)
    # A share that starts below the minimum may stay there, so that the baseline diet is kept.
    least = np.minimum(diet, min_share)
    raised = np.zeros(diet.shape, bool)
    while True:
        free = np.where(raised, 0, liking)
        left = 1 - (least * raised).sum(axis=0)
        shares = np.where(raised, least, free * left / np.maximum(free.sum(axis=0), 1e-300))
        if not (low := shares < least).any():
            return np.asarray(shares / diet)
        raised |= low


class Rewirer:
    def __init__(self, world: World) -> None:
        self._world = world
        ecopath = world.model.web.biomass[:, None]
        start = ecopath * np.array([world.habitat.starting_density(g) for g in range(len(ecopath))])
        self._baseline = np.maximum(start, LEAST_BASELINE * ecopath)
        self._padding = self._baseline - start
        rewired = [rewiring.group for rewiring in world.model.rewiring]
        world.tables.groups["rewired"][rewired], world.tables.groups["switching_power"][rewired] = True, 0

    def update(self, month: int) -> None:
        state, tables, web = self._world.state, self._world.tables, self._world.model.web
        cells = self._world.habitat.cells
        for rewiring in self._world.model.rewiring:
            group = tables.groups[rewiring.group]
            links = slice(group["first_link"], group["end_link"])
            prey = tables.links["prey"][links]
            if month % rewiring.interval or len(prey) < 2:
                continue
            diet = (web.diet[prey, rewiring.group] / web.biomass[prey])[:, None] * self._baseline[prey]
            relative = (state.biomass[prey, :cells] + self._padding[prey]) / self._baseline[prey]
            state.preference[links, :cells] = preferences(
                diet / diet.sum(axis=0), relative, rewiring.power, rewiring.min_share
            )
