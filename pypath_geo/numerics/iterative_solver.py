"""The implicit movement step by over-relaxation, for grids whose exact factors would not fit in memory.

It starts from last step's net movement, so a few sweeps are usually enough. Mass is conserved to
rounding, and densities are right to about TOLERANCE of the group's mean.

The map's two halves are swept at the same time, from its far ends, and stop short of each other. The seam
between them then catches up. Every sweep has thus taken the cells in the same order, without which
over-relaxation needs half as many sweeps again.
"""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.numerics.arrays import Floats, Ints, Records, record
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import MOST_CHUNKS, cells_in, chunk_count
from pypath_geo.numerics.compiling import bind, kernel
from pypath_geo.numerics.edges import Edges
from pypath_geo.numerics.lanes import WIDTH, Lanes, filled, get, lane, put, same
from pypath_geo.numerics.packs import Rates, arrange, from_pack, to_pack
from pypath_geo.numerics.thread_pool import parallel_for

TOLERANCE = 1e-6
SWEEPS_PER_PASS = 4
PATIENCE = 10  # passes without progress, after which over-relaxation is given up
MOST_PASSES = 25_000
PROGRESS = record("stalled", "relaxing best", "done")  # of a pack


class Equations(NamedTuple):
    """A place's mass is `kept` times the sum of its starting mass and its inflows."""

    place: Ints  # of each cell; the places of both halves rise towards the seam
    reach: int  # the most that a neighbour's place is further from the seam, or nearer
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
    before: Floats  # [pack, chunk, lane]: the starting mass
    after: Floats  # the mass that is there now, or has left the map
    change: Floats  # [pack, half, lane]: the last sweep's largest, in density
    progress: Records


class IterativeSolver:
    """Does the job of `DirectSolver`."""

    def __init__(self, edges: Edges, area: Floats, steps: dict[int, float]) -> None:
        rank = edges.rank_by_distance()
        self._edges, self._cell_in = edges, np.argsort(rank)
        reach = int(abs(rank[edges.source] - rank[edges.target]).max(initial=1))
        self._cell_in[edges.cells // 2 :] = self._cell_in[edges.cells // 2 :][::-1]
        place = np.argsort(self._cell_in)
        self._arriving = np.argsort(place[edges.target], kind="stable")
        first = np.searchsorted(place[edges.target[self._arriving]], np.arange(edges.cells + 1))
        source = place[edges.source[self._arriving]].astype(np.uint32)
        rows, years = arrange(steps, ())
        packs = len(rows)
        by_place = partial(filled, packs, edges.cells, WIDTH)
        self._equations = Equations(
            place=place,
            reach=reach,
            per_area=1 / area[self._cell_in],
            first=first,
            source=source,
            rows=rows,
            years=years,
            inflow=filled(packs, len(source), WIDTH),
            kept=by_place(),
            lost=by_place(),
            overshoot=by_place(),
            start=by_place(),
            mass=by_place(),
            before=filled(packs, MOST_CHUNKS, WIDTH),
            after=filled(packs, MOST_CHUNKS, WIDTH),
            change=filled(packs, 2, WIDTH),
            progress=np.zeros(packs, PROGRESS),
        )

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        edges, equations, cells = self._edges, self._equations, self._cell_in
        for pack, slot in np.argwhere(np.isin(equations.rows, list(rows))):
            crossing, leaving = (
                equations.years[pack, slot] * rate for rate in rates(int(equations.rows[pack, slot]))
            )
            lost = np.zeros(edges.cells) + leaving
            kept = 1 / (1 + lost + np.bincount(edges.source, crossing, edges.cells))
            # The best factor for an even grid, taken from the slowest cell nearby, as a sliver needs none.
            slowest = kept.copy()
            np.maximum.at(slowest, edges.source, kept[edges.target])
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
    packs = len(equations.rows)
    parallel_for(chunk_count(area), job(_guess, (equations, density, gained, area)))
    for progress in equations.progress:
        progress.relaxing, progress.best, progress.stalled, progress.done = 1.0, np.inf, 0, False
    for _ in range(MOST_PASSES):
        parallel_for(2 * packs, job(_pass_half, (equations,)))
        parallel_for(packs, job(_finish_pass, (equations,)))
        done = 0
        for progress in equations.progress:
            done += progress.done
        if done == packs:
            break
    parallel_for(chunk_count(area), job(_weigh, (equations, area)))
    parallel_for(chunk_count(area), job(_hand_back, (equations, density, gained, area)))


@kernel
def _whole(sums: Floats) -> Lanes:
    """Over the chunks. It is never 0."""
    summed = same(1e-300)
    for chunk in range(len(sums)):
        summed += get(sums, chunk)
    return summed


@kernel
def _guess(chunk: int, _: int, equations: Equations, density: Floats, gained: Floats, area: Floats) -> None:
    cells = cells_in(chunk, area)
    for pack, rows in enumerate(equations.rows):
        start, mass, before = equations.start[pack], equations.mass[pack], same(0.0)
        to_pack(cells, density, area, rows, equations.place, start)
        to_pack(cells, gained, area, rows, equations.place, mass)
        for k in equations.place[cells.start : cells.stop]:
            before += get(start, k)
            put(mass, k, 0, get(start, k) + get(equations.years, pack) * get(mass, k))
        put(equations.before[pack], chunk, 0, before)


@kernel
def _weigh(chunk: int, _: int, equations: Equations, area: Floats) -> None:
    places = cells_in(chunk, area)
    for pack, mass in enumerate(equations.mass):
        after = same(0.0)
        for k in range(places.start, min(places.stop, len(mass))):
            after += max(get(mass, k), 0.0) * (1.0 + get(equations.lost[pack], k))
        put(equations.after[pack], chunk, 0, after)


@kernel
def _hand_back(
    chunk: int, _: int, equations: Equations, density: Floats, gained: Floats, area: Floats
) -> None:
    cells, place = cells_in(chunk, area), equations.place
    for pack, mass in enumerate(equations.mass):
        conserving = _whole(equations.before[pack]) / _whole(equations.after[pack])
        for k in place[cells.start : cells.stop]:
            put(mass, k, 0, max(get(mass, k), 0.0) * conserving)
        from_pack(cells, mass, area, equations.rows[pack], equations.years[pack], place, density, gained)


@kernel
def _places(equations: Equations, half: int, sweep: int) -> tuple[int, int, int]:
    """A half's first place, the first that this sweep of a pass leaves to the seam, and its end."""
    cells = len(equations.place)
    first, end = cells * half // 2, cells * (half + 1) // 2
    return first, max(first, end - (sweep + 1) * equations.reach), end


@kernel
def _pass_half(task: int, _: int, equations: Equations) -> None:
    """Several sweeps, each close behind the one before, whose numbers are then still in the cache."""
    half, pack = divmod(task, len(equations.rows))
    if equations.progress[pack].done:
        return
    largest, reach, (first, _, end) = same(0.0), equations.reach, _places(equations, half, 0)
    for front in range(first, end, reach):
        for behind in range(SWEEPS_PER_PASS):
            start, seam = front - behind * reach, _places(equations, half, behind)[1]
            changes = _sweep(equations, pack, max(start, first), min(start + reach, seam))
        largest = max(largest, changes)
    put(equations.change[pack], half, 0, largest)


@kernel
def _finish_pass(pack: int, _: int, equations: Equations) -> None:
    """Sweep the seam, and see how far the pack has come."""
    progress = equations.progress[pack]
    if progress.done:
        return
    for sweep in range(SWEEPS_PER_PASS):
        changes = max(get(equations.change[pack], 0), get(equations.change[pack], 1))
        for half in range(2):
            _, seam, end = _places(equations, half, sweep)
            changes = max(changes, _sweep(equations, pack, seam, end))
    change, changes = 0.0, changes / _whole(equations.before[pack])
    for slot in range(WIDTH):
        change = max(change, lane(changes, slot) if equations.rows[pack, slot] >= 0 else 0.0)
    progress.done = not change > TOLERANCE
    progress.best, progress.stalled = (
        (change, 0) if change < progress.best else (progress.best, progress.stalled + 1)
    )
    # Over-relaxation can diverge in strong currents. Plain sweeps, which then follow, cannot.
    if progress.relaxing and (progress.stalled > PATIENCE or change > 1e3 * progress.best):
        progress.relaxing = 0.0
        for k in range(len(equations.place)):
            put(equations.mass[pack], k, 0, get(equations.start[pack], k))


@kernel
def _sweep(equations: Equations, pack: int, first: int, end: int) -> Lanes:
    """Update these places once, and return the largest change in density."""
    inflow, kept, overshoot = equations.inflow[pack], equations.kept[pack], equations.overshoot[pack]
    start, mass = equations.start[pack], equations.mass[pack]
    largest, relaxing = same(0.0), equations.progress[pack].relaxing
    for k in range(first, end):
        arrived = get(start, k)
        for p in range(np.uintp(equations.first[k]), np.uintp(equations.first[k + 1])):
            arrived += get(inflow, p) * get(mass, equations.source[p])
        change = arrived * get(kept, k) - get(mass, k)
        put(mass, k, 0, get(mass, k) + change * (1.0 + relaxing * get(overshoot, k)))
        largest = max(largest, max(change, 0.0 - change) * equations.per_area[k])
    return largest
