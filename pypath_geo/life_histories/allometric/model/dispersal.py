"""The monthly wandering of the young, and of adults that have grown thin."""

import numpy as np

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.ibm.walk import Walk
from pypath_geo.life_histories.allometric.model.inputs import Community
from pypath_geo.numerics.edges import Edges
from pypath_geo.numerics.elimination import eliminate
from pypath_geo.numerics.random import stream

PARTS = 4  # a cohort goes in this many, so that no cell loses or gains a whole generation by one draw


class Dispersal:
    """A random walk whose root-mean-square distance in a month is the dispersal speed, on any cells."""

    def __init__(self, community: Community, edges: Edges) -> None:
        self._community, self._pattern = community, eliminate(edges)
        self._conductance = edges.width / (edges.steps * community.space.mixing_length)
        self._walks: dict[int, Walk] = {}  # by mass, to the nearest power of two

    def moved(self, cohorts: Packets, month: int) -> Packets:
        thin = cohorts["weight"] < self._community.constants.dispersal_threshold * cohorts["peak"]
        leaving = thin | (cohorts["maturity"] == 0)
        movers = cohorts[leaving].split(np.full(leaving.sum(), PARTS))
        octaves = np.rint(np.log2(movers["weight"])).astype(np.int64)
        for octave in np.unique(octaves).tolist():
            cells = movers["cell"][octaves == octave]
            self._walk(octave).move(cells, stream(self._community.seed, month, octave, 0))
            movers["cell"][octaves == octave] = cells
        return cohorts[~leaving] + movers

    def _walk(self, octave: int) -> Walk:
        if octave not in self._walks:
            km = allometry.dispersal_speed(2.0**octave, self._community.constants)
            diffusivity = 12 * km**2 / 4  # km²/year
            self._walks[octave] = Walk(self._pattern, diffusivity * self._conductance, 1 / 12)
        return self._walks[octave]
