"""How packets meet the food web: each one counts as spread over a small area around its cell.

Counted in its own cell alone, a packet would swamp a tiny polygon, and chance crowding would lower
feeding everywhere. The footprint follows habitat, never crosses land, and shrinks to nothing as
packets become more numerous. A packet feels the mean rates over that same footprint, so what
packets eat and lose is exactly what the food web gives and takes.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.populations import World
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.lanes import WIDTH, filled

PACKETS_PER_FOOTPRINT = 100


class Footprint:
    """Works on arrays of [..., group, cell], for some of the model's groups. For one group, on any rows."""

    def __init__(self, world: World, groups: Sequence[int], packets: Sequence[float]) -> None:
        """`packets` is the effective number of equal packets that each group has, or infinity."""
        self._world, self._share = world, world.habitat.share
        self.capacity = world.habitat.capacity[list(groups)]  # as it was when the packets were last counted
        self._solver = None
        if world.movement and world.model.space and np.isfinite(packets).all():
            spread = np.array([world.habitat.starting_density(g) for g in groups]) ** 2
            occupied = world.model.space.area.sum() / (spread * self._share).sum(axis=1)
            # Diffusing for an implicit step of s km² spreads a point over an effective area of 4 pi s.
            steps = PACKETS_PER_FOOTPRINT * occupied / np.array(packets) / (4 * np.pi)
            # Lanes that the groups leave free spread further arrays in the same pass.
            self._groups = np.tile(np.arange(len(groups)), max(1, WIDTH // len(groups)))
            self._work = filled(2, len(self._groups), world.habitat.cells)
            varying = [row for row, own in enumerate(self._groups) if world.movement.varies(groups[own])]
            self._solver = world.movement.solvers.solver(dict(enumerate(steps[self._groups])), varying)
            self._move = self._solver.mover(self._work[0], self._work[1], world.state.share)
            self._reshape(np.ones(len(groups), bool))

    @classmethod
    def of_packets(cls, world: World, group: int, biomass: Floats) -> Self:
        """For one group, whose packets start with these biomasses."""
        return cls(world, [group], [max(biomass.sum() ** 2 / max((biomass**2).sum(), 1e-300), 1)])

    def follow(self, capacity: Floats) -> None:
        """Reshape the footprints to this habitat capacity."""
        changed = (capacity != self.capacity).any(axis=1)
        if self._solver and changed.any():
            self.capacity = capacity
            self._reshape(changed)

    def density(self, amounts: Floats) -> Floats:
        """From amounts held in each cell, per km² of the whole map, to local densities."""
        return self._spread(amounts / self._share)

    def felt(self, rates: Floats) -> Floats:
        """The mean rate over the footprint of a packet in each cell."""
        return self._spread(rates * self.capacity) / self.capacity

    def _spread(self, values: Floats) -> Floats:
        """May overwrite the values."""
        if not self._solver:
            return values
        cells, work = len(self._share), self._work[0]
        rows = values.reshape(-1, cells)
        for first in range(0, len(rows), len(work)):
            part = rows[first : first + len(work)]
            self._work[:] = 0
            work[: len(part), :cells] = part
            self._move()
            part[:] = work[: len(part), :cells]
        return rows.reshape(values.shape)

    def _reshape(self, changed: NDArray[np.bool_]) -> None:
        movement, groups = self._world.movement, self._groups
        assert movement and self._solver
        crossing = {own: movement.diffusion(1.0, self.capacity[own]) for own in np.flatnonzero(changed)}
        self._solver.set_rates(
            np.flatnonzero(changed[groups]).tolist(), lambda row: (crossing[groups[row]], 0.0)
        )
