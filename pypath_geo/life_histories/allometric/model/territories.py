"""Where cohorts spend their time. They meet, and eat each other, where their territories overlap."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model.inputs import Community
from pypath_geo.life_histories.allometric.model.life import groups_of
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.edges import Edges


class Presence(NamedTuple):
    """One entry for each cell of each cohort's territory."""

    cohort: Ints
    group: Ints
    cell: Ints
    share: Floats  # of the cohort's time
    density: Floats  # animals/ha


class Territories:
    """A cohort ranges evenly over the territory of an adult of its group, around its own cell."""

    def __init__(self, community: Community, edges: Edges) -> None:
        self._hectares = community.space.area * allometry.HECTARES_PER_KM2
        neighbours = csr_array((edges.steps, edges.target, edges.first), shape=(edges.cells, edges.cells))
        areas = allometry.territory_area(community.groups.adult_mass, community.constants)
        taken = vstack([allometry.territory_cells(neighbours, self._hectares, area) for area in areas], "csr")
        self._first, self._cell = taken.indptr.astype(np.int64), taken.indices.astype(np.int64)
        self._share = taken.data / np.repeat(taken.sum(axis=1), np.diff(taken.indptr))

    def presence(self, cohorts: Packets) -> Presence:
        group = groups_of(cohorts)
        row = group * len(self._hectares) + cohorts["cell"]
        first, end = self._first[row], self._first[row + 1]
        cohort = np.repeat(np.arange(len(cohorts)), end - first)
        entry = np.arange(len(cohort)) + (end - np.cumsum(end - first))[cohort]
        cell, share = self._cell[entry], self._share[entry]
        density = cohorts["number"][cohort] * share / self._hectares[cell]
        return Presence(cohort, group[cohort], cell, share, density)
