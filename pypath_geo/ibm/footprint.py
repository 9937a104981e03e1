"""How packets meet the food web: each one counts as spread over a small area around its cell.

Counted in its own cell alone, a packet would swamp a tiny polygon, and chance crowding would lower
feeding everywhere. The footprint follows habitat, never crosses land, and shrinks to nothing as
packets become more numerous. A packet feels the mean rates over that same footprint, so what
packets eat and lose is exactly what the food web gives and takes.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pypath_geo.engine.inputs import Floats
from pypath_geo.engine.populations import World

PACKETS_PER_FOOTPRINT = 100


class Footprint:
    """Works on arrays of [group, cell], for some of the model's groups. For one group, on any rows."""

    def __init__(self, world: World, groups: Sequence[int], packets: Sequence[float]) -> None:
        """`packets` is the effective number of equal packets that each group has."""
        self._world, self._share = world, world.habitat.share
        self.capacity = world.habitat.capacity[list(groups)]  # as it was when the packets were last counted
        self._solver = None
        if world.movement and world.model.space:
            spread = np.array([world.habitat.starting_density(g) for g in groups]) ** 2
            occupied = world.model.space.area.sum() / (spread * self._share).sum(axis=1)
            # Diffusing for an implicit step of s km² spreads a point over an effective area of 4 pi s.
            steps = PACKETS_PER_FOOTPRINT * occupied / np.array(packets) / (4 * np.pi)
            varying = [row for row, g in enumerate(groups) if world.movement.varies(g)]
            self._solver = world.movement.solver(dict(enumerate(steps)), varying)
            self._solver.set_rates(range(len(groups)), self._rates)

    @classmethod
    def of_packets(cls, world: World, group: int, biomass: Floats) -> Self:
        """For one group, whose packets start with these biomasses."""
        return cls(world, [group], [max(biomass.sum() ** 2 / max((biomass**2).sum(), 1e-300), 1)])

    def follow(self, capacity: Floats) -> None:
        """Reshape the footprints to this habitat capacity."""
        changed = np.flatnonzero((capacity != self.capacity).any(axis=1)).tolist()
        if self._solver and changed:
            self.capacity = capacity
            self._solver.set_rates(changed, self._rates)

    def density(self, amounts: Floats) -> Floats:
        """From amounts held in each cell, per km² of the whole map, to local densities."""
        return self._spread(amounts / self._share)

    def felt(self, rates: Floats) -> Floats:
        """The mean rate over the footprint of a packet in each cell."""
        return self._spread(rates * self.capacity) / self.capacity

    def _spread(self, values: Floats) -> Floats:
        if not self._solver:
            return values
        area = self._world.state.share
        padded = np.zeros((len(values), area.shape[1]))
        padded[:, : len(self._share)] = values
        for rows in np.split(padded, len(values) // len(self.capacity)):
            self._solver.solve(rows, np.zeros_like(rows), area)
        return padded[:, : len(self._share)]

    def _rates(self, row: int) -> tuple[Floats, float]:
        assert self._world.movement
        return self._world.movement.diffusion(1.0, self.capacity[row]), 0.0
