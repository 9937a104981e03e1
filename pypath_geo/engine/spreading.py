"""Moving biomass between cells."""

from pypath_geo.engine.movement import Movement
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats


class Spreader:
    """Moves rows of the state's biomass, each by the rates of one group."""

    def __init__(self, movement: Movement, state: State, movers: dict[int, int], steps: Floats) -> None:
        """`movers` gives the group for each row, and `steps` each group's step in years."""
        self._movement, self._state, self._movers, self._steps = movement, state, movers, steps
        self._cells = slice(movement.edges.cells)
        open_rows = [row for row, g in movers.items() if movement.is_open(g)]
        self._outside = {row: state.biomass[row, self._cells].copy() for row in open_rows}
        self._inflow: dict[int, Floats] = {}
        varying = [row for row, g in movers.items() if movement.varies(g)]
        self._solver = movement.solver({row: steps[g] for row, g in movers.items()}, varying)
        self._solver.set_rates(movers, self._rates)
        self._move = self._solver.mover(state.biomass, state.transport, state.share)

    def update(self, changed: set[int]) -> None:
        """Take up the new rates of these groups."""
        if changed:
            self._solver.set_rates({row for row, g in self._movers.items() if g in changed}, self._rates)

    def spread(self) -> None:
        state = self._state
        for row, inflow in self._inflow.items():
            state.biomass[row, self._cells] += self._steps[self._movers[row]] * inflow
        self._move()
        for row, inflow in self._inflow.items():
            state.transport[row, self._cells] += inflow

    def _rates(self, row: int) -> tuple[Floats, Floats | float]:
        exchange = self._movement.exchange(self._movers[row])
        if row in self._outside:
            self._inflow[row] = exchange.entering * self._outside[row]
        return exchange.crossing, exchange.leaving
