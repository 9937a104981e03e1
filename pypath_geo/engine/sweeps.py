"""The implicit movement step by over-relaxation, for grids whose exact factors would not fit in memory.

It starts from last step's net movement, so a few sweeps are usually enough. Mass is conserved to
rounding, and densities are right to about TOLERANCE of the group's mean.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pypath_geo.engine.board import job
from pypath_geo.engine.compiling import bind, kernel
from pypath_geo.engine.crew import share
from pypath_geo.engine.inputs import Floats, Ints
from pypath_geo.engine.lanes import WIDTH, Lanes, filled, get, lane, put, same
from pypath_geo.engine.packs import Rates, arrange, from_pack, to_pack
from pypath_geo.engine.waterways import Waterways

TOLERANCE = 1e-6
SWEEPS_PER_PASS = 4
PATIENCE = 10  # passes without progress, after which over-relaxation is given up
MOST_PASSES = 25_000


class Equations(NamedTuple):
    """A place's mass is `kept` times the sum of its starting mass and its inflows."""

    place: Ints  # of each cell; neighbours have nearby places
    reach: int  # the most that neighbours' places differ by
    per_area: Floats  # by place, as is what follows
    first: Ints  # inflow
    source: NDArray[np.uint32]  # the place that each inflow comes from
    rows: Ints
    years: Floats
    # [pack, place or inflow, lane]
    inflow: Floats  # per unit of the source's mass
    kept: Floats
    lost: Floats  # over the open boundary, per unit of mass
    overshoot: Floats
    start: Floats
    mass: Floats


class Sweeper:
    """Does the job of `solver.Solver`."""

    def __init__(self, ways: Waterways, area: Floats, steps: dict[int, float]) -> None:
        graph = ways.graph(np.ones(len(ways.target)))
        self._ways, self._cell_in = ways, reverse_cuthill_mckee(graph, symmetric_mode=True)
        place = np.argsort(self._cell_in)
        self._arriving = np.argsort(place[ways.target], kind="stable")
        first = np.searchsorted(place[ways.target[self._arriving]], np.arange(ways.cells + 1))
        source = place[ways.source[self._arriving]].astype(np.uint32)
        rows, years = arrange(steps, ())
        arrays = (filled(len(rows), size, WIDTH) for size in (len(source), *[ways.cells] * 5))
        reach = int(abs(place[ways.source] - place[ways.target]).max(initial=1))
        self._equations = Equations(
            place, reach, 1 / area[self._cell_in], first, source, rows, years, *arrays
        )

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        ways, equations, cells = self._ways, self._equations, self._cell_in
        for pack, slot in np.argwhere(np.isin(equations.rows, list(rows))):
            crossing, leaving = (
                equations.years[pack, slot] * rate for rate in rates(int(equations.rows[pack, slot]))
            )
            lost = np.zeros(ways.cells) + leaving
            kept = 1 / (1 + lost + np.bincount(ways.source, crossing, ways.cells))
            # The best factor for an even grid, taken from the slowest cell nearby, as a sliver needs none.
            slowest = kept.copy()
            np.maximum.at(slowest, ways.source, kept[ways.target])
            overshoot = 2 / (1 + np.sqrt(1 - (1 - slowest) ** 2)) - 1
            equations.inflow[pack, :, slot] = crossing[self._arriving]
            equations.kept[pack, :, slot], equations.overshoot[pack, :, slot] = (
                kept[cells],
                overshoot[cells],
            )
            if lost.any() or equations.lost[pack, :, slot].any():
                equations.lost[pack, :, slot] = lost[cells]

    def mover(self, density: Floats, gained: Floats, area: Floats) -> Callable[[], None]:
        """`gained` also gives the first guess."""
        return bind(_solve, self._equations, density, gained, area)


@kernel
def _solve(equations: Equations, density: Floats, gained: Floats, area: Floats) -> None:
    share(len(equations.rows), job(_solve_pack, (equations, density, gained, area)))


@kernel
def _solve_pack(
    pack: int, _: int, equations: Equations, density: Floats, gained: Floats, area: Floats
) -> None:
    rows, start, mass, cells = (
        equations.rows[pack],
        equations.start[pack],
        equations.mass[pack],
        len(equations.place),
    )
    lanes = range(0, cells, WIDTH)
    to_pack(lanes, density, area, rows, equations.place, start)
    to_pack(lanes, gained, area, rows, equations.place, mass)
    before = same(0.0)
    for k in range(cells):
        before += get(start, k)
        put(mass, k, 0, get(start, k) + get(equations.years, pack) * get(mass, k))

    # Over-relaxation can diverge in strong currents. Plain sweeps, which follow, cannot.
    boldness, best, stalled = 1.0, np.inf, 0
    for _ in range(MOST_PASSES):
        changes = _pass(equations, pack, boldness) / max(before, 1e-300)
        change = 0.0
        for slot in range(WIDTH):
            change = max(change, lane(changes, slot) if rows[slot] >= 0 else 0.0)
        if not change > TOLERANCE:
            break
        best, stalled = (change, 0) if change < best else (best, stalled + 1)
        if boldness and (stalled > PATIENCE or change > 1e3 * best):
            boldness = 0.0
            to_pack(lanes, density, area, rows, equations.place, mass)

    after = same(1e-300)
    for k in range(cells):
        after += max(get(mass, k), 0.0) * (1.0 + get(equations.lost[pack], k))
    for k in range(cells):
        put(mass, k, 0, max(get(mass, k), 0.0) * (before / after))
    from_pack(lanes, mass, area, rows, equations.years[pack], equations.place, density, gained)


@kernel
def _pass(equations: Equations, pack: int, boldness: float) -> Lanes:
    """Several sweeps, each close behind the one before, whose numbers are then still in the cache.

    Returns the last one's largest change in density.
    """
    largest, places, reach = same(0.0), len(equations.place), equations.reach
    for front in range(0, places + (SWEEPS_PER_PASS - 1) * reach, reach):
        for behind in range(SWEEPS_PER_PASS):
            first = front - behind * reach
            changes = _sweep(equations, pack, boldness, max(first, 0), min(first + reach, places))
        largest = max(largest, changes)
    return largest


@kernel
def _sweep(equations: Equations, pack: int, boldness: float, first: int, end: int) -> Lanes:
    """Update these places once, and return the largest change in density."""
    inflow, kept, overshoot = equations.inflow[pack], equations.kept[pack], equations.overshoot[pack]
    start, mass = equations.start[pack], equations.mass[pack]
    largest = same(0.0)
    for k in range(first, end):
        arrived = get(start, k)
        for p in range(np.uintp(equations.first[k]), np.uintp(equations.first[k + 1])):
            arrived += get(inflow, p) * get(mass, equations.source[p])
        change = arrived * get(kept, k) - get(mass, k)
        put(mass, k, 0, get(mass, k) + change * (1.0 + boldness * get(overshoot, k)))
        largest = max(largest, max(change, 0.0 - change) * equations.per_area[k])
    return largest
