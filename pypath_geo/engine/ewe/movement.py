"""Ecospace's movement rates. Some of its habits need rows and columns, and so hold on a stored map only."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Model, OpenEdges
from pypath_geo.engine.movement import PASSABLE_CAPACITY, Exchange, Movement
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.yearly_cache import YearlyCache

NEGLIGIBLE_FITNESS = 1e-4  # a smaller change waits until it has grown, since any change needs new factors
PACKET_SPREAD = np.pi / 8  # of the biomass equation's diffusivity, since packets move half a cell at a time
CUT_OFF, IMPASSABLE = 1000, 2000  # what EwE takes for such cells' steps to a migration area


class EcospaceMovement(Movement):
    def __init__(self, model: Model, state: State, habitat: Habitat) -> None:
        self._last_fitness: Floats = np.zeros(0)
        super().__init__(model, state, habitat)

    def iterated(self, movers: dict[int, int], years: dict[int, float], cached: bool) -> list[int]:
        """Not migrants, whose fate depends on whether a cell is exactly empty."""
        return [row for row in super().iterated(movers, years, cached) if movers[row] not in self._areas]

    def _restless(self) -> set[int]:
        if not self.seekers or np.array_equal(self.fitness, self._last_fitness):
            return set()
        self._last_fitness = self.fitness.copy()
        return set(self.seekers)

    def learn_fitness(self, months_done: int) -> None:
        """The twelfth month completes the usual fitness, and is the first to be compared with it."""
        if self.seekers and months_done <= 12:
            super().learn_fitness(months_done)
        if self.seekers and months_done >= 12:
            fitness = self._next_fitness()
            changed = (abs(fitness / self.fitness - 1) > NEGLIGIBLE_FITNESS).any(axis=1)
            self.fitness[changed] = fitness[changed]

    def packet_exchange(self, g: int) -> Exchange:
        return self._exchange(g, self._groups[g].dispersal * PACKET_SPREAD)

    def _with_drift(self, g: int, swimming: Floats, drift: Floats) -> Floats:
        """Migration and fitness steer the current too."""
        return self._steered(g, swimming + drift)


class LatticeMovement(EcospaceMovement):
    def __init__(self, model: Model, state: State, habitat: Habitat) -> None:
        super().__init__(model, state, habitat)
        assert self._space.lattice is not None
        self._places, source, target = self._space.lattice, self.edges.source, self.edges.target
        down, across = (self._places[target] - self._places[source]).T
        self._heading = np.column_stack([across, -down])  # east and north are the map's own
        self._west_or_north = np.where(down + across > 0, source, target)
        self._entered_north_south = np.where(down != 0, target, source)
        # By cell: how much latitude narrows the borders to the south.
        rows, first = np.unique(self._places[source[down > 0], 0], return_index=True)
        widths = self.edges.width[down > 0][first] * np.sqrt(self._space.area[0])
        self._narrowing = np.interp(self._places[:, 0], rows, widths) if len(rows) else np.ones(habitat.cells)
        self._passable = {g: habitat.capacity[g] > PASSABLE_CAPACITY for g in self._areas}
        self._away: dict[int, YearlyCache[Floats]] = {g: YearlyCache(8 * habitat.cells) for g in self._areas}

    def packet_exchange(self, g: int) -> Exchange:
        """A packet makes a whole number of moves a month, or else one that is shorter than half a cell.

        It never waits. Held back by a shore or poorer habitat, it goes another way, and so leaves sooner.
        """
        group, edges = self._groups[g], self.edges
        moves = group.dispersal / (6 * self._space.mixing_length)
        exchange = self._exchange(
            g, group.dispersal * PACKET_SPREAD * (round(moves) / moves if moves >= 1 else moves)
        )
        if group.migration or g in self._advected:
            return exchange
        capacity = self._habitat.capacity[g]
        ways = np.bincount(
            edges.source, np.minimum(1, capacity[edges.target] / capacity[edges.source]), edges.cells
        )
        held_back = min(moves, 1) / 2 * (1 - ways / 4)
        return Exchange(exchange.crossing / (1 - held_back)[edges.source])

    def _speed(self, velocity: Floats) -> Floats:
        return np.asarray((velocity[self._west_or_north] * self._heading).sum(axis=1))

    def _over_boundary(self, boundary: OpenEdges, speed: float, velocity: Floats) -> tuple[Floats, Floats]:
        """Each open edge is a whole side. Latitude narrows it for mixing, but not for the current."""
        north_south = abs(boundary.normal[:, 1]) > abs(boundary.normal[:, 0])
        outward = np.sign(boundary.normal) * np.column_stack([~north_south, north_south])
        side, narrowing = (
            np.sqrt(self._space.area[0]),
            np.where(north_south, self._narrowing[boundary.cell], 1),
        )
        return speed * narrowing / side, (velocity * outward).sum(axis=1) / side

    def _judged_cells(self, g: int) -> Ints:
        return self.edges.source if self._groups[g].migration else self._entered_north_south

    def _steps_away(self, g: int, inside: NDArray[np.bool_]) -> Floats:
        """By way of eight neighbours, through the habitat as it was at the start."""
        if (away := self._away[g].find(inside)) is not None:
            return away
        from scipy.spatial import KDTree  # slow to load, and seldom needed

        passable = self._passable[g]
        away = np.where(passable, float(CUT_OFF), IMPASSABLE)
        if (goals := np.flatnonzero(inside[passable])).size:
            places = self._places[passable]
            a, b = KDTree(places).query_pairs(1.5, output_type="ndarray").T.astype(np.int32)
            graph = csr_array((np.hypot(*(places[a] - places[b]).T), (a, b)), shape=(len(places),) * 2)
            steps = dijkstra(graph, directed=False, indices=goals, min_only=True)
            away[passable] = np.minimum(steps, CUT_OFF)
        return self._away[g].keep(away, inside)
