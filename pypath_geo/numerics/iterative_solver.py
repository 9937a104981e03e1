"""The implicit movement step by over-relaxation, where exact factors would be too large or soon out of date.

It starts from last step's net movement, so a few sweeps are usually enough. Mass is conserved to
rounding, and densities are right to about the tolerance, as a share of the group's mean.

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
from pypath_geo.numerics.lanes import WIDTH, Lanes, add, filled, get, lane, put, root, same
from pypath_geo.numerics.packs import Rates, arrange, from_pack, to_pack
from pypath_geo.numerics.thread_pool import parallel_for

SWEEPS_PER_PASS = 4
PATIENCE = 10  # passes without progress, after which over-relaxation is given up
MOST_PASSES = 25_000
PROGRESS = record("stalled", "relaxing best", "done")  # of a pack


class Equations(NamedTuple):
    """A place's mass is `kept` times the sum of its starting mass and its inflows."""

    place: Ints  # of each cell; the places of both halves rise towards the seam
    reach: int  # the most that a neighbour's place is further from the seam, or nearer
    tolerance: float
    per_area: Floats  # by place, as is what follows
    first: Ints  # inflow
    source: NDArray[np.uint32]  # the place that each inflow comes from
    rows: Ints
    years: Floats
    # [pack, place or inflow, lane]
    inflow: Floats  # per unit of the source's mass; in single precision, as is `overshoot`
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

    def __init__(self, edges: Edges, area: Floats, steps: dict[int, float], tolerance: float) -> None:
        rank = edges.rank_by_distance()
        self._cell_in = np.argsort(rank)
        reach = int(abs(rank[edges.source] - rank[edges.target]).max(initial=1))
        self._cell_in[edges.cells // 2 :] = self._cell_in[edges.cells // 2 :][::-1]
        place = np.argsort(self._cell_in)
        self._arriving = np.argsort(place[edges.target], kind="stable").astype(np.uint32)
        first = np.searchsorted(place[edges.target[self._arriving]], np.arange(edges.cells + 1))
        source = place[edges.source[self._arriving]].astype(np.uint32)
        rows, years = arrange(steps, ())
        packs = len(rows)
        by_place = partial(filled, packs, edges.cells, WIDTH)
        self._equations = Equations(
            place=place,
            reach=reach,
            tolerance=tolerance,
            per_area=1 / area[self._cell_in],
            first=first,
            source=source,
            rows=rows,
            years=years,
            inflow=filled(packs, len(source), WIDTH, dtype=np.float32),
            kept=by_place(),
            lost=by_place(),
            overshoot=by_place(dtype=np.float32),
            start=by_place(),
            mass=by_place(),
            before=filled(packs, MOST_CHUNKS, WIDTH),
            after=filled(packs, MOST_CHUNKS, WIDTH),
            change=filled(packs, 2, WIDTH),
            progress=np.zeros(packs, PROGRESS),
        )
        self._set_up = bind(_set_up, self._equations)

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        equations = self._equations
        for pack, members in enumerate(equations.rows.tolist()):
            slots = [slot for slot, row in enumerate(members) if row in rows]
            for slot in slots:
                (crossing, leaving), years = rates(members[slot]), equations.years[pack, slot]
                _set_inflows(equations.inflow[pack], slot, years, crossing, self._arriving)
                if isinstance(leaving, np.ndarray):
                    equations.lost[pack, :, slot] = years * leaving[self._cell_in]
            if slots:
                self._set_up(pack)

    def mover(self, density: Floats, gained: Floats, area: Floats) -> Callable[[], None]:
        """`gained` also gives the first guess."""
        return bind(_solve, self._equations, density, gained, area)


@kernel
def _set_inflows(inflow: Floats, slot: int, years: float, crossing: Floats, edge: NDArray[np.uint32]) -> None:
    for p in range(np.uintp(len(edge))):
        inflow[p, np.uintp(slot)] = years * crossing[edge[p]]


@kernel
def _set_up(equations: Equations, pack: int) -> None:
    """Work out the rest of a pack's equations from its inflows and losses."""
    inflow, kept, first, source = (
        equations.inflow[pack],
        equations.kept[pack],
        equations.first,
        equations.source,
    )
    for k in range(len(kept)):
        put(kept, k, 0, 1.0 + get(equations.lost[pack], k))
    for p in range(len(source)):
        add(kept, source[p], 0, get(inflow, p))
    for k in range(len(kept)):
        put(kept, k, 0, 1.0 / get(kept, k))
    for k in range(len(kept)):
        # The best factor for an even grid, taken from the slowest cell nearby, as a sliver needs none.
        slowest = get(kept, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            slowest = max(slowest, get(kept, source[p]))
        put(equations.overshoot[pack], k, 0, 2.0 / (1.0 + root(slowest * (2.0 - slowest))) - 1.0)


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
    progress.done = not change > equations.tolerance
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
