"""Ecospace's equations for the next biomass: second-order backward differences, with the rates held.

In each cell, (1 + sink) B - years x net movement of B = source. The sinks change with every step, and to
factorise anew costs six solutions. So the factors keep `assumed` sinks, what the true ones add acts on a
guess at B, and each cell then corrects its own answer. Rows whose correction is not small are factorised
with their true sinks, and solved again.
"""

from collections.abc import Collection
from typing import NamedTuple
from zlib import crc32

import numpy as np

from pypath_geo.engine.movement import Exchange, Movement
from pypath_geo.engine.populations import Arrays
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH, State
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, partial_sums
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.lanes import WIDTH, Lanes, above, filled, get, prefetch, put, same, total
from pypath_geo.numerics.thread_pool import parallel_for

NOW, BEFORE, STEP = 1.3333, 0.3333, 0.66667  # 4/3, 1/3 and 2/3, as EwE rounds them
MOST_CORRECTION = 1e-3  # of a cell's biomass
NEGLIGIBLE = 1e-15  # t/km²
EMPTY = 1e-30  # EwE's floor. A stanza that is spread over a weight field at ours would not count as absent.
EMPTY_CELL_LOSS = 100.0  # 1/year


class Equations(NamedTuple):
    """The arrays are laid out as the state's biomass."""

    years: float
    previous: Floats  # the biomass at the last step's start
    assumed: Floats
    sink: Floats
    source: Floats
    guess: Floats


@kernel
def loss_rate(biomass: Lanes, mortality: Lanes) -> Lanes:
    """EwE's rate for a living group. It kills many of the migrants that reach an empty cell."""
    occupied = min(above(biomass, LEAST_BIOMASS) * 1e300, 1.0)
    return occupied * mortality + (1.0 - occupied) * EMPTY_CELL_LOSS


@kernel
def pose(equations: Equations, biomass: Floats, row: int, cell: int, gain: Lanes, mortality: Lanes) -> None:
    """Set up some cells' equations. Their biomass gives way to the right-hand side."""
    for array in (equations.previous, equations.assumed, equations.sink, equations.source, equations.guess):
        prefetch(array, row, cell + WIDTH)
    now, before = get(biomass, row, cell), get(equations.previous, row, cell)
    source, sink = NOW * now - BEFORE * before + equations.years * gain, equations.years * mortality
    guess = max(2.0 * now - before, LEAST_BIOMASS)
    put(equations.previous, row, cell, max(above(now, LEAST_BIOMASS), EMPTY))
    put(equations.source, row, cell, source)
    put(equations.sink, row, cell, sink)
    put(equations.guess, row, cell, guess)
    put(biomass, row, cell, source - (sink - get(equations.assumed, row, cell)) * guess)


class Bdf2:
    """Each row's answer depends on that row alone, and on no earlier step but through `carried`."""

    def __init__(self, movement: Movement, state: State, rows: dict[int, int], steps: int) -> None:
        """`rows` gives the group for each row of the state's biomass that is posed."""
        self._movement, self._biomass, self._cells = movement, state.biomass, slice(movement.edges.cells)
        self.equations = equations = Equations(STEP * MONTH / steps, *filled(5, *state.biomass.shape))
        equations.previous[:] = state.biomass
        self._posed, self._too_large = (
            np.array([*rows], np.int64),
            partial_sums(state.share, len(state.biomass)),
        )
        self._correct = bind(_correct, equations, state, self._posed, self._too_large)

        self._movers = movers = {row: g for row, g in rows.items() if movement.moves(g)}
        self._outside = {
            row: state.biomass[row, self._cells].copy() for row, g in movers.items() if movement.is_open(g)
        }
        self._exchanges: dict[int, Exchange] = {}
        self._checksums = np.full(len(state.biomass), -1)  # of each row's rates of movement
        self._renewed: set[int] = set()  # the rows that will take their true sinks
        self._unfactored: set[int] = set()
        if movers:
            years = dict.fromkeys(
                sorted(movers, key=lambda row: movement.varies(movers[row])), equations.years
            )
            self._solver = movement.solvers.solver(years, (), movement.iterated(movers, years, cached=False))
            self._move = self._solver.mover(state.biomass, state.transport, state.share)

    def carried(self) -> Arrays:
        previous, assumed = self.equations.previous, self.equations.assumed
        return {"previous_biomass": previous, "assumed_sinks": assumed, "movement_checksums": self._checksums}

    def resume(self) -> None:
        self._exchanges.clear()

    def update(self, changed: Collection[int]) -> None:
        """Take up these groups' rates. New ones need new factors, which may as well have the true sinks."""
        if not self._exchanges:
            changed, self._unfactored = self._movers.values(), set(self._movers)
        for row, g in self._movers.items() if changed else ():
            if g in changed:
                self._exchanges[row] = exchange = self._movement.exchange(g)
                if (checksum := crc32(np.hstack(exchange).data)) != self._checksums[row]:
                    self._checksums[row] = checksum
                    self._renewed.add(row)

    def solve(self) -> None:
        """Once every row has been posed."""
        for row, outside in self._outside.items():
            inflow = self.equations.years * self._exchanges[row].entering * outside
            self.equations.source[row, self._cells] += inflow
            self._biomass[row, self._cells] += inflow
        if not self._attempt() and (rough := self._movers.keys() & np.nonzero(self._too_large)[1].tolist()):
            _restate(self.equations, self._biomass, self._posed)
            self._renewed = rough
            self._attempt()

    def _attempt(self) -> bool:
        """Returns whether all corrections were small."""
        equations, stale = self.equations, self._renewed | self._unfactored
        if stale:
            for row in self._renewed:
                equations.assumed[row], self._biomass[row] = equations.sink[row], equations.source[row]
            self._solver.set_rates(stale, self._rates)
            self._renewed, self._unfactored = set(), set()
        if self._movers:
            self._move()
        return not self._correct()

    def _rates(self, row: int) -> tuple[Floats, Floats]:
        exchange, equations = self._exchanges[row], self.equations
        return exchange.crossing, exchange.leaving + equations.assumed[row, self._cells] / equations.years


@kernel
def _restate(equations: Equations, biomass: Floats, rows: Ints) -> None:
    for row in rows:
        for cell in range(0, biomass.shape[1], WIDTH):
            excess = get(equations.sink, row, cell) - get(equations.assumed, row, cell)
            put(
                biomass,
                row,
                cell,
                get(equations.source, row, cell) - excess * get(equations.guess, row, cell),
            )


@kernel
def _correct(equations: Equations, state: State, rows: Ints, too_large: Floats) -> bool:
    """Returns whether any correction was too large. For a row that does not move, it is exact."""
    parallel_for(len(too_large), job(_correct_chunk, (equations, state, rows, too_large)))
    return bool(too_large.any())


@kernel
def _correct_chunk(
    chunk: int, _: int, equations: Equations, state: State, rows: Ints, too_large: Floats
) -> None:
    for row in rows:
        over = same(0.0)
        for cell in cells_in(chunk, state.share):
            biomass, sink = get(state.biomass, row, cell), get(equations.sink, row, cell)
            excess = sink - get(equations.assumed, row, cell)
            change = excess * (get(equations.guess, row, cell) - biomass) / (1.0 + sink)
            put(state.biomass, row, cell, max(biomass + change, LEAST_BIOMASS))
            over += above(max(change, 0.0 - change) - MOST_CORRECTION * biomass, NEGLIGIBLE) * get(
                state.share, 0, cell
            )
        too_large[chunk, row] = total(over)
