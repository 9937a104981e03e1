"""The grid as a directed graph: every border once in each direction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, reverse_cuthill_mckee

from pypath_geo.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Borders:
    """Each border once. The mean unit normal points from cell `a` to `b`; only currents need it."""

    a: Ints
    b: Ints
    length: Floats
    distance: Floats
    normal: Floats | None = None  # [border, (east, north)]


NO_BORDERS = Borders(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Edges:
    """Edges, ordered by the cell that they leave. Those from cell x are first[x] to first[x + 1]."""

    def __init__(self, area: Floats, borders: Borders, mixing_length: float) -> None:
        self.cells = len(area)
        source, target = np.r_[borders.a, borders.b], np.r_[borders.b, borders.a]
        order = np.lexsort((target, source))
        self.source, self.target = source[order], target[order]
        self.first = np.searchsorted(self.source, np.arange(self.cells + 1))
        self.steps = np.tile(borders.distance, 2)[order] / mixing_length
        self.width = np.tile(borders.length, 2)[order] / area[self.source]  # 1/km
        self.normal = None if borders.normal is None else np.r_[borders.normal, -borders.normal][order]

    def steps_to(self, goal: NDArray[np.bool_], passable: NDArray[np.bool_] | None = None) -> Floats:
        """Distance through water to the nearest goal cell, in mixing lengths; infinite if cut off."""
        if not goal.any():
            return np.full(self.cells, np.inf)
        graph = self._open_water
        if passable is not None:
            graph = self.graph(np.where(passable[self.source] | goal[self.source], self.steps, np.inf))
        return np.asarray(dijkstra(graph, indices=np.flatnonzero(goal), min_only=True))

    @cached_property
    def _open_water(self) -> csr_array:
        return self.graph(self.steps)

    def rank_by_distance(self) -> Ints:
        """Each cell's turn, going through the water from one end of the map. Neighbours have nearby turns."""
        return np.argsort(reverse_cuthill_mckee(self.graph(np.ones(len(self.target))), symmetric_mode=True))

    def graph(self, weights: Floats) -> csr_array:
        """With 32-bit indices, which are all that some of scipy's routines take."""
        indices = self.target.astype(np.int32), self.first.astype(np.int32)
        return csr_array((weights, *indices), shape=(self.cells, self.cells))
