"""Ecospace's habitat capacity."""

import numpy as np

from pypath_geo.engine.habitat import LEAST_CAPACITY, POOR_CAPACITY, Habitat
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.compiling import kernel


class EcospaceHabitat(Habitat):
    def _most(self, g: int, capacity: Floats) -> float:
        """A migrant's capacity is relative to the best that it meets in its areas."""
        migration = self._model.groups[g].migration
        return super()._most(g, capacity * (self._time_inside(migration) > 0) if migration else capacity)

    def _floored(self, g: int, capacity: Floats) -> Floats:
        """On a stored map, the slope spreads by one sweep for each half cell of a lifetime's travel."""
        space, pb, poor = self._model.space, self._model.web.pb[g], capacity < POOR_CAPACITY
        assert space
        if space.lattice is None or not space.capacity_gradient or not poor.any() or pb <= 0:
            return super()._floored(g, capacity)
        side = int(space.lattice.max()) + 1
        sweeps = min(round(2 * self._model.groups[g].dispersal / (pb * space.mixing_length)), side)
        steps = side * poor.astype(np.int64)
        _sweep(steps, np.flatnonzero(poor), space.edges.first, space.edges.target, sweeps)
        return np.where(poor, np.maximum(POOR_CAPACITY * np.exp(-0.4 * steps), LEAST_CAPACITY), capacity)


@kernel
def _sweep(steps: Ints, poor: Ints, first: Ints, neighbours: Ints, sweeps: int) -> None:
    """Shorten the poor cells' steps to better habitat, in the cells' order, which is along the rows."""
    for _ in range(sweeps):
        for cell in poor:
            for neighbour in neighbours[first[cell] : first[cell + 1]]:
                steps[cell] = min(steps[cell], steps[neighbour] + 1)
