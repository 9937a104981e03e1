"""Choosing between the two ways to solve the implicit movement step."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.direct_solver import DirectSolver, factor_bytes
from pypath_geo.numerics.edges import Edges
from pypath_geo.numerics.elimination import Pattern, eliminate
from pypath_geo.numerics.iterative_solver import IterativeSolver
from pypath_geo.numerics.lanes import WIDTH
from pypath_geo.numerics.packs import Rates
from pypath_geo.numerics.yearly_cache import MOST_BYTES

MOST_FACTOR_BYTES = 2e9
# Of a group's mean density: where iterating only saves time, and where the grid leaves no choice.
TOLERANCE, LARGE_GRID_TOLERANCE = 1e-8, 1e-6


def solver_bytes(cells: int, rows: int) -> float:
    """About the memory that moving this many rows takes."""
    exact = factor_bytes(cells, rows)
    return exact if exact <= MOST_FACTOR_BYTES else 70.0 * cells * rows


class Solver:
    """Moves some rows of an array of densities, each exactly or by iteration."""

    def __init__(self, parts: list[DirectSolver | IterativeSolver]) -> None:
        self._parts = parts

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        """Take up these rows' new rates. Other rows may be asked for theirs again."""
        for part in self._parts:
            part.set_rates(rows, rates)

    def mover(self, density: Floats, gained: Floats, area: Floats) -> Callable[[], None]:
        """A function that moves `density` in place, and puts its net gain per year in `gained`."""
        moves = [part.mover(density, gained, area) for part in self._parts]

        def move() -> None:
            for each in moves:
                each()

        return move


class Solvers:
    """Makes the solvers for one grid."""

    def __init__(self, edges: Edges, share: Floats) -> None:
        self._edges, self._share = edges, share

    @cached_property
    def pattern(self) -> Pattern:
        return eliminate(self._edges)

    def keeps_a_year(self) -> bool:
        """Whether twelve months of factors are small enough to be kept."""
        return 16 * WIDTH * len(self.pattern.later) <= MOST_BYTES

    def are_exact(self, rows: int) -> bool:
        """Whether the factors for this many rows fit in memory."""
        return factor_bytes(self._edges.cells, rows) <= MOST_FACTOR_BYTES

    def iterating_pays(self, crossing: Floats, years: float, steps: int) -> bool:
        """Whether these steps take less time by iteration than new factors do. The weights are measured."""
        edges, later = self._edges, np.diff(self.pattern.first)
        leaving = years * np.bincount(edges.source, crossing, edges.cells)
        # Without over-relaxation, a sweep cuts the error to (x / (1 + x))², where x is a step's crossings.
        sweeps = -np.log(TOLERANCE) / 2 * (np.quantile(leaving, 0.75) + 0.5)
        sweeping = steps * sweeps * (len(edges.source) + 3 * edges.cells)
        return bool(sweeping < 3 * later @ later + (14 + 2 * steps) * later.sum())

    def solver(
        self, steps: dict[int, float], varying: Collection[int], iterated: Collection[int] = ()
    ) -> Solver:
        """`steps` gives each row's years. `varying` rows get new rates now and then."""
        if not self.are_exact(len(steps)):
            return Solver([IterativeSolver(self._edges, self._share, steps, LARGE_GRID_TOLERANCE)])
        parts: list[DirectSolver | IterativeSolver] = []
        if exact := {row: years for row, years in steps.items() if row not in iterated}:
            parts.append(DirectSolver(self.pattern, exact, varying, single=not self.keeps_a_year()))
        if iterated:
            parts.append(
                IterativeSolver(self._edges, self._share, {row: steps[row] for row in iterated}, TOLERANCE)
            )
        return Solver(parts)
