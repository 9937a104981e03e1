"""The implicit movement step, solved exactly for WIDTH groups at once.

Gaussian elimination takes the cells out one by one, and reroutes what flowed through each. Written
this way it only adds and multiplies positive numbers, so mass is conserved to rounding even beside
a sliver of a cell. Its cost does not depend on how fast the groups move.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numba import prange

from pypath_geo.engine.elimination import Pattern
from pypath_geo.engine.inputs import Floats, Ints
from pypath_geo.engine.lanes import WIDTH, above, add, filled, get, kernel, put, threaded
from pypath_geo.engine.packs import Rates, arrange, from_pack, to_pack
from pypath_geo.engine.seasons import Seasons

NEGLIGIBLE = 1e-40  # smaller shares are dropped, as subnormal numbers are slow


class Factors(NamedTuple):
    """Each array is [pack, place or coupling, lane]."""

    rows: Ints  # [pack, lane]; -1 for an unused lane
    years: Floats  # [pack, lane]: the step
    onward: Floats  # share of a place's mass that passes to each later place
    back: Floats  # what returns to it, per unit of the later place's mass
    kept: Floats
    mass: Floats  # working space


def factor_bytes(cells: int, rows: int) -> float:
    """About what the factors take in open water. A ragged coast makes it less."""
    couplings = cells * max(3.5 * (np.log2(max(cells, 1)) - 6.5), 2.0)
    return float(16 * couplings * -(-rows // WIDTH) * WIDTH)


class Solver:
    """Moves some rows of an array of densities, each by its own rates over its own step."""

    def __init__(self, pattern: Pattern, steps: dict[int, float], varying: Collection[int] = ()) -> None:
        """`steps` gives the years for each row. Only the `varying` rows may have their rates set again."""
        self._pattern, self._varying = pattern, set(varying)
        rows, years = arrange(steps, self._varying)
        sizes = len(pattern.later), len(pattern.later), len(pattern.place), len(pattern.place) + WIDTH
        self.factors = Factors(rows, years, *(filled(len(rows), size, WIDTH) for size in sizes))
        self._changing: dict[int, tuple[Floats, Floats, Seasons[list[Floats]]]] = {}

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        for pack, members in enumerate(self.factors.rows.tolist()):
            slots = [slot for slot, row in enumerate(members) if row in rows]
            if not slots:
                continue
            crossing, leaving, seasons = self._changing.get(pack) or (
                np.zeros((len(self._pattern.coupling), WIDTH)),
                np.zeros((len(self._pattern.place), WIDTH)),
                Seasons(2 * self.factors.onward[pack].nbytes),
            )
            for slot in slots:
                crossing[:, slot], leaving[:, slot] = rates(members[slot])
            if not self._varying.isdisjoint(members):
                self._changing[pack] = crossing, leaving, seasons
            factors = self.factors.onward[pack], self.factors.back[pack], self.factors.kept[pack]
            if remembered := seasons.find(crossing, leaving):
                for array, values in zip(factors, remembered, strict=True):
                    array[:] = values
                continue
            _factor(self._pattern, self.factors, pack, crossing, leaving)
            if pack in self._changing and seasons.has_room:
                seasons.keep([array.copy() for array in factors], crossing, leaving)

    def solve(self, density: Floats, gained: Floats, area: Floats) -> None:
        """Move `density` in place, and put its net gain per year in `gained`. `area` is one row.

        All three have their cells padded to whole lanes.
        """
        _spread(self._pattern, self.factors, density, gained, area)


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
        _spread_pack(pattern, factors, pack, biomass, transport, area)


@kernel
def _spread_pack(
    pattern: Pattern, factors: Factors, pack: int, biomass: Floats, transport: Floats, area: Floats
) -> None:
    place, first, later, rows = pattern.place, pattern.first, pattern.later, factors.rows[pack]
    onward, back, kept = factors.onward[pack], factors.back[pack], factors.kept[pack]
    cells, mass = len(place), factors.mass[pack]
    to_pack(biomass, area, rows, place, mass)
    for k in range(cells):
        here = get(mass, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            add(mass, later[p], 0, get(onward, p) * here)
    for k in range(cells - 1, -1, -1):
        here = get(mass, k) * get(kept, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            here += get(back, p) * get(mass, later[p])
        put(mass, k, 0, here)
    from_pack(mass, area, rows, factors.years[pack], place, biomass, transport)
