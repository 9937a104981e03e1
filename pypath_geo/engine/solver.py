"""The implicit movement step, solved exactly for WIDTH groups at once.

Gaussian elimination takes the cells out one by one, and reroutes what flowed through each. Written
this way it only adds and multiplies positive numbers, so mass is conserved to rounding even beside
a sliver of a cell. Its cost does not depend on how fast the groups move.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from pypath_geo.engine.elimination import Pattern, eliminate
from pypath_geo.engine.inputs import Floats, Ints
from pypath_geo.engine.lanes import WIDTH, above, add, filled, get, kernel, put, threaded
from pypath_geo.engine.movement import Movement
from pypath_geo.engine.state import LEAST_BIOMASS, State

NEGLIGIBLE = 1e-40  # smaller shares are dropped, as subnormal numbers are slow


class Factors(NamedTuple):
    """Each array is [pack, place or coupling, lane], where a pack is WIDTH rows of the state."""

    rows: Ints  # [pack, lane]; -1 for an unused lane
    years: Floats  # [pack, lane]: the step
    onward: Floats  # share of a place's mass that passes to each later place
    back: Floats  # what returns to it, per unit of the later place's mass
    kept: Floats
    mass: Floats  # working space


class Spreader:
    """Moves rows of the state's biomass, each by the rates of one group."""

    def __init__(self, movement: Movement, state: State, movers: dict[int, int], steps: Floats) -> None:
        """`movers` gives the group for each row, and `steps` each group's step in years."""
        self._movement, self._state, self._movers = movement, state, movers
        self._pattern = eliminate(movement.ways)
        self._cells = movement.ways.cells
        self._outside = {
            row: state.biomass[row, : self._cells].copy() for row, g in movers.items() if movement.is_open(g)
        }
        self._inflow: dict[int, Floats] = {}
        # Rows whose rates vary share packs, so that the other packs are factored only once.
        ordered = sorted(movers, key=lambda row: movement.varies(movers[row]))
        packs = -(-len(ordered) // WIDTH)
        rows = np.array([*ordered, *[-1] * (-len(ordered) % WIDTH)]).reshape(packs, WIDTH)
        years = np.array([steps[movers[row]] if row >= 0 else 1.0 for row in rows.flat]).reshape(rows.shape)
        sizes = (len(self._pattern.later),) * 2 + (self._cells,) * 2
        self._factors = Factors(rows, years, *(filled(packs, size, WIDTH) for size in sizes))
        self._rates: dict[int, tuple[Floats, Floats]] = {}
        self._fresh = True

    def update(self, changed: set[int]) -> None:
        """Take up the new rates of these groups."""
        for pack, rows in enumerate(self._factors.rows):
            groups = [self._movers[row] for row in rows if row >= 0]
            if not self._fresh and changed.isdisjoint(groups):
                continue
            crossing, leaving = self._rates.get(pack) or (
                np.zeros((len(self._pattern.coupling), WIDTH)),
                np.zeros((self._cells, WIDTH)),
            )
            for slot, g in enumerate(groups):
                if self._fresh or g in changed:
                    exchange, row = self._movement.exchange(g), int(rows[slot])
                    crossing[:, slot] = exchange.crossing
                    if exchange.entering is not None:
                        leaving[:, slot] = exchange.leaving
                        self._inflow[row] = exchange.entering * self._outside[row]
            _factor(self._pattern, self._factors, pack, crossing, leaving)
            if any(self._movement.varies(g) for g in groups):
                self._rates[pack] = crossing, leaving
        self._fresh = False

    def spread(self) -> None:
        state, factors = self._state, self._factors
        for row, inflow in self._inflow.items():
            state.biomass[row, : self._cells] += factors.years[factors.rows == row] * inflow
        _spread(self._pattern, factors, state.biomass, state.transport, state.share)
        for row, inflow in self._inflow.items():
            state.transport[row, : self._cells] += inflow


@kernel
def _factor(pattern: Pattern, factors: Factors, pack: int, crossing: Floats, leaving: Floats) -> None:
    place, first, later = pattern.place, pattern.first, pattern.later
    onward, back, kept = factors.onward[pack], factors.back[pack], factors.kept[pack]
    years = get(factors.years, pack)
    onward[:] = 0.0
    back[:] = 0.0
    for way in range(len(crossing)):
        flows = onward if place[pattern.source[way]] < place[pattern.target[way]] else back
        add(flows, pattern.coupling[way], 0, years * get(crossing, way))
    for cell in range(len(place)):
        put(kept, place[cell], 0, 1.0 + years * get(leaving, cell))

    for k in range(len(place)):
        sink = pivot = get(kept, k)
        for p in range(first[k], first[k + 1]):
            pivot += get(onward, p)
        share = 1.0 / pivot
        put(kept, k, 0, share)
        for p in range(first[k], first[k + 1]):
            put(onward, p, 0, above(get(onward, p) * share, NEGLIGIBLE))
        for p in range(first[k], first[k + 1]):
            neighbour, received, sent = later[p], get(onward, p), get(back, p)
            add(kept, neighbour, 0, sent * sink * share)
            joined = first[neighbour]
            for q in range(p + 1, first[k + 1]):
                while later[joined] != later[q]:
                    joined += 1
                add(onward, joined, 0, sent * get(onward, q))
                add(back, joined, 0, received * get(back, q))
            put(back, p, 0, above(sent * share, NEGLIGIBLE))


@threaded
def _spread(pattern: Pattern, factors: Factors, biomass: Floats, transport: Floats, area: Floats) -> None:
    for pack in prange(len(factors.rows)):
        _spread_pack(pattern, factors, pack, biomass, transport, area[0])


@kernel
def _spread_pack(
    pattern: Pattern, factors: Factors, pack: int, biomass: Floats, transport: Floats, area: Floats
) -> None:
    place, first, later, rows = pattern.place, pattern.first, pattern.later, factors.rows[pack]
    onward, back, kept, mass = (
        factors.onward[pack],
        factors.back[pack],
        factors.kept[pack],
        factors.mass[pack],
    )
    cells = len(place)
    for slot in range(WIDTH):
        if rows[slot] >= 0:
            density = biomass[rows[slot]]
            for cell in range(cells):
                mass[np.uintp(place[cell]), slot] = density[cell] * area[cell]

    for k in range(cells):
        here = get(mass, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            add(mass, later[p], 0, get(onward, p) * here)
    for k in range(cells - 1, -1, -1):
        here = get(mass, k) * get(kept, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            here += get(back, p) * get(mass, later[p])
        put(mass, k, 0, here)

    for slot in range(WIDTH):
        if rows[slot] >= 0:
            density, gained, per_year = (
                biomass[rows[slot]],
                transport[rows[slot]],
                1 / factors.years[pack, slot],
            )
            for cell in range(cells):
                moved = mass[np.uintp(place[cell]), slot] / area[cell]
                gained[cell] = (moved - density[cell]) * per_year
                density[cell] = max(moved, LEAST_BIOMASS)
