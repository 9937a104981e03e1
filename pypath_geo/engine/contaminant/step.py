"""The contaminant's time step: gains, losses and movement together, in one implicit step.

With routes that carry In(A), a loss rate l and movement M, a step of h years from A0 to A solves

    A - A0 = h (supply + In(mean) - l mean - M A),    mean = A + weight (A0 - A)

The weight makes that exact for a pool with a steady gain. Nothing goes negative, a steady state does not
depend on h, and a plume is not taken up where it enters before the current has moved it.
"""

from collections.abc import Sequence

import numpy as np

from pypath_geo.engine.contaminant.routes import add_up
from pypath_geo.engine.movement import Exchange, Movement
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.compiling import bind
from pypath_geo.numerics.lanes import filled
from pypath_geo.numerics.packs import LEAST_DENSITY

TOLERANCE = 1e-4  # the share of a pool that may arrive too late to be passed on within the step
MOST_PASSES = 5000
SCALE = 2.0**100  # lifts amounts, whatever their units, far above the least that the solvers keep
NOTHING = 1e5 * LEAST_DENSITY / SCALE


class ImplicitStep:
    """Its arrays are [pool, padded cell]. After `take`, `mean` and `moved` say what happened in the step."""

    def __init__(
        self,
        routes: Records,
        rates: Floats,
        pools: int,
        years: float,
        movement: Movement | None,
        area: Floats,
    ) -> None:
        """`area` is one row: each cell's share of the map."""
        self._years, self._area = years, area
        self.mean, self.moved, self._gained, self._inflow, self._loss, ones = filled(6, pools, area.shape[1])
        losses = routes.copy()
        losses["target"], ones[:] = routes["source"], 1
        self._find_loss = bind(add_up, losses, rates, ones, self._loss)
        self._find_inflow = bind(add_up, routes[routes["target"] < pools], rates, self.mean, self._inflow)
        self._solver = movement.solvers.solver(dict.fromkeys(range(pools), years), ()) if movement else None
        if movement and self._solver:
            self._move = self._solver.mover(self.moved, self._gained, area)
            self._cells = slice(movement.edges.cells)

    def prepare(self, exchanges: Sequence[Exchange]) -> None:
        """Take up the rates as they now are, and each pool's movement."""
        self._find_loss()
        lost = self._years * self._loss
        bounded = np.clip(lost, 1e-300, 700)
        self._weight = np.where(lost < 1e-5, 0.5, (1 - bounded / np.expm1(bounded)) / np.maximum(lost, 1e-5))
        self._kept = np.maximum(1 - self._weight * lost, 0)
        self._sink = sink = (1 - self._weight) * self._loss
        self._gained[:] = 0  # the iterative solver starts from it, and no snapshot holds it
        if self._solver:
            self._solver.set_rates(
                range(len(sink)),
                lambda pool: (exchanges[pool].crossing, exchanges[pool].leaving + sink[pool, self._cells]),
            )

    def take(self, amounts: Floats, supply: Floats) -> None:
        """Pools are solved for with the others' last amounts, until those hardly change.

        What is then still on its way is handed to the pool that it was bound for, so nothing is lost.
        """
        years, given = self._years, self._kept * amounts + self._years * supply
        self.mean[:] = amounts
        self._find_inflow()
        for _ in range(MOST_PASSES):
            arriving = years * self._inflow
            self._solve(given + arriving)
            self.mean[:] = self.moved + self._weight * (amounts - self.moved)
            self._find_inflow()
            late = years * self._inflow - arriving
            allowed = TOLERANCE * (self.moved + (self.moved * self._area).sum(axis=1, keepdims=True))
            if (abs(late) <= allowed + NOTHING).all() and (self.moved + late).min() >= -NOTHING:
                np.maximum(self.moved + late, 0, out=amounts)
                return
        raise InputError(
            "The contaminant goes round between the water and the groups too fast to follow. Check the "
            "groups' `uptake` (km²/t/year) and `excretion` (1/year), or raise time.steps_per_month."
        )

    def _solve(self, known: Floats) -> None:
        if not self._solver:
            self.moved[:] = known / (1 + self._years * self._sink)
            return
        np.multiply(known, SCALE, out=self.moved)
        self._move()
        self.moved *= (self.moved > LEAST_DENSITY) / SCALE
