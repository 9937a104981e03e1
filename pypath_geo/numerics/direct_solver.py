"""The implicit movement step, solved exactly for WIDTH groups at once.

Gaussian elimination takes the cells out one by one, and reroutes what flowed through each. Written
this way it only adds and multiplies positive numbers, so mass is conserved to rounding even beside
a sliver of a cell. Its cost does not depend on how fast the groups move.

The map's two halves are worked on at the same time, and then the seam between them. What the first
half adds to the seam goes into a copy of the seam's rows, which follows them in every array.

On a large grid a step waits for memory, so its factors are stored in single precision. Mass is then still
conserved to the rounding of double precision, and densities are right to about seven digits.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.atomics import job
from pypath_geo.numerics.chunks import cells_in, chunk_count
from pypath_geo.numerics.compiling import bind, inlined, kernel
from pypath_geo.numerics.elimination import SEAM, Pattern
from pypath_geo.numerics.lanes import WIDTH, above, add, column, filled, get, prefetch, put, same
from pypath_geo.numerics.packs import Rates, arrange, from_pack, to_pack
from pypath_geo.numerics.thread_pool import parallel_for
from pypath_geo.numerics.yearly_cache import YearlyCache

AHEAD = 24  # couplings, by which fetching the factors runs ahead of their use
SUPERNODE = 12  # the most places in one, so that their factors stay in the cache
NEGLIGIBLE = 1e-36  # smaller shares are dropped, as subnormal numbers are slow
DOWNWARDS = 1 - 2.0**-24  # a share times this is never rounded up in single precision


class Factors(NamedTuple):
    rows: Ints  # [pack, lane]; -1 for an unused lane
    years: Floats  # [pack, lane]: the step
    mass: Floats  # [pack, place, lane]: working space
    entry: Ints  # of each pack in the arrays below: its own, or one that its yearly cache keeps
    # [entry, coupling or place, lane]
    onward: Floats  # share of a place's mass that passes to each later place
    back: Floats  # what returns to it, per unit of the later place's mass
    kept: Floats


def factor_bytes(cells: int, rows: int) -> float:
    """About what the factors take in open water and double precision. A ragged coast makes it less."""
    couplings = cells * max(3.5 * (np.log2(max(cells, 1)) - 6.5), 2.0)
    return float(16 * couplings * -(-rows // WIDTH) * WIDTH)


class DirectSolver:
    """Moves some rows of an array of densities, each by its own rates over its own step."""

    def __init__(
        self, pattern: Pattern, steps: dict[int, float], varying: Collection[int] = (), single: bool = False
    ) -> None:
        """`steps` gives each row's years. A year of factors is kept for the `varying` rows."""
        self._pattern = pattern
        rows, years = arrange(steps, varying)
        self._members = [{row: slot for slot, row in enumerate(pack) if row >= 0} for pack in rows.tolist()]
        packs, couplings, cells = len(rows), len(pattern.later), len(pattern.place)
        self._caches: dict[int, YearlyCache[int]] = {
            pack: YearlyCache(16 * WIDTH * couplings)
            for pack in range(packs)
            if np.isin(rows[pack], [*varying]).any()
        }
        self._rates: dict[int, Floats] = {}  # of the varying packs
        self._spare = list(range(packs, packs + sum(cache.room for cache in self._caches.values())))
        places, couplings = 2 * cells - pattern.seam, 2 * couplings - pattern.first[pattern.seam]
        entries = packs + len(self._spare)
        onward, back = filled(2, entries, couplings, WIDTH, dtype=np.float32 if single else np.float64)
        mass, kept = filled(packs, places, WIDTH), filled(entries, places, WIDTH)
        self.factors = Factors(rows, years, mass, np.arange(packs), onward, back, kept)

    def set_rates(self, rows: Collection[int], rates: Rates) -> None:
        edges, cells = len(self._pattern.source), len(self._pattern.place)
        for pack, members in enumerate(self._members):
            if members.keys().isdisjoint(rows):
                continue
            # Each lane's rates of crossing, and then of leaving.
            known = self._rates[pack] if pack in self._rates else np.zeros((WIDTH, edges + cells))
            for row in members.keys() & rows if pack in self._rates else members:
                known[members[row], :edges], known[members[row], edges:] = rates(row)
            if cache := self._caches.get(pack):
                self._rates[pack] = known
                if (entry := cache.find(known)) is not None:
                    self.factors.entry[pack] = entry
                    continue
                self.factors.entry[pack] = cache.keep(self._spare.pop(), known) if cache.room else pack
            self._factor(pack, known)

    def _factor(self, pack: int, rates: Floats) -> None:
        pattern, factors, years = self._pattern, self.factors, self.factors.years[pack:]
        onward, back, kept = (
            array[factors.entry[pack]] for array in (factors.onward, factors.back, factors.kept)
        )
        if onward.dtype == np.float64:
            _factor(pattern, years, rates, onward, back, kept)
        else:
            exact_onward, exact_back = filled(2, *onward.shape)
            _factor(pattern, years, rates, exact_onward, exact_back, kept)
            _round(pattern, years, rates, exact_onward, exact_back, Step(onward, back, kept))

    def mover(self, density: Floats, gained: Floats, area: Floats) -> Callable[[], None]:
        """A function that moves `density` in place, and puts its net gain per year in `gained`.

        `area` is one row. All three have their cells padded to whole lanes.
        """
        return bind(_spread, self._pattern, self.factors, density, gained, area)


class Step(NamedTuple):
    """The factors of one kind of movement, as in `Factors`."""

    onward: Floats
    back: Floats
    kept: Floats


def factorise(pattern: Pattern, crossing: Floats, leaving: Floats | float, years: float) -> Step:
    """From per-capita rates (1/year) of crossing each edge, and of leaving the map from each cell."""
    solver = DirectSolver(pattern, {0: years})
    solver.set_rates([0], lambda _: (crossing, leaving))
    factors, couplings = solver.factors, len(pattern.later)
    onward, back = factors.onward[0, :couplings, 0], factors.back[0, :couplings, 0]
    return Step(onward.copy(), back.copy(), factors.kept[0, : len(pattern.place), 0].copy())


@kernel
def take_step(pattern: Pattern, step: Step, mass: Floats) -> None:
    """Move 2 WIDTH masses, as [place, column], all in the same way and on the calling thread."""
    first, later = pattern.first, pattern.later
    for k in range(np.uintp(len(mass))):
        left, right = get(mass, k, 0), get(mass, k, WIDTH)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            share_of, to = step.onward[p], later[p]
            add(mass, to, 0, share_of * left)
            add(mass, to, WIDTH, share_of * right)
    for k in range(len(mass) - 1, -1, -1):
        left, right = get(mass, k, 0) * step.kept[k], get(mass, k, WIDTH) * step.kept[k]
        for p in range(first[k + 1] - 1, first[k] - 1, -1):
            left += step.back[np.uintp(p)] * get(mass, later[np.uintp(p)], 0)
            right += step.back[np.uintp(p)] * get(mass, later[np.uintp(p)], WIDTH)
        put(mass, k, 0, left)
        put(mass, k, WIDTH, right)


@kernel
def _places(pattern: Pattern, part: int) -> tuple[int, int, int]:
    """The first and end place of a half or the seam, and the first place that it reaches only by its copy."""
    bounds = 0, pattern.second, pattern.seam, len(pattern.place)
    return bounds[part], bounds[part + 1], bounds[2 if part == 0 else 3]


@kernel
def _merge(array: Floats, first: int, end: int) -> None:
    """Move what is in the copy into the seam's own rows."""
    for row in range(first, end):
        add(array, row, 0, get(array, row + end - first))
        put(array, row + end - first, 0, same(0.0))


@kernel
def _factor(
    pattern: Pattern, years: Floats, rates: Floats, onward: Floats, back: Floats, kept: Floats
) -> None:
    first = pattern.first
    parallel_for(2, job(_factor_half, (pattern, years, rates, onward, back, kept)))
    _merge(kept, pattern.seam, len(pattern.place))
    _merge(onward, first[pattern.seam], first[-1])
    _merge(back, first[pattern.seam], first[-1])
    _eliminate(SEAM, pattern, onward, back, kept)


@kernel
def _factor_half(
    half: int,
    _: int,
    pattern: Pattern,
    years: Floats,
    rates: Floats,
    onward: Floats,
    back: Floats,
    kept: Floats,
) -> None:
    """The second half also sets up the seam's equations."""
    place, first, edges = pattern.place, pattern.first, len(pattern.source)
    start, end = (pattern.second, len(place)) if half else (0, pattern.second)
    for p in range(first[start], first[end]):
        put(onward, p, 0, same(0.0))
        put(back, p, 0, same(0.0))
    for edge, coupling in enumerate(pattern.coupling):
        if first[start] <= coupling < first[end]:
            flows = onward if place[pattern.source[edge]] < place[pattern.target[edge]] else back
            add(flows, coupling, 0, get(years, 0) * column(rates, edge))
    for cell, k in enumerate(place):
        if start <= k < end:
            put(kept, k, 0, 1.0 + get(years, 0) * column(rates, edges + cell))
    _eliminate(half, pattern, onward, back, kept)


@kernel
def _eliminate(part: int, pattern: Pattern, onward: Floats, back: Floats, kept: Floats) -> None:
    """A supernode's places have the same later neighbours, so what flows between those is added only once."""
    first, later, (start, end, copied) = pattern.first, pattern.later, _places(pattern, part)
    while start < end:
        stop = _supernode_end(pattern, start, min(start + SUPERNODE, end))
        for k in range(start, stop):
            sink = pivot = get(kept, k)
            for p in range(first[k], first[k + 1]):
                pivot += get(onward, p)
            staying = 1.0 / pivot
            put(kept, k, 0, staying)
            for p in range(first[k], first[k + 1]):
                put(onward, p, 0, above(get(onward, p) * staying, NEGLIGIBLE))
                shift = len(pattern.place) - copied if later[p] >= copied else 0
                add(kept, later[p] + shift, 0, get(back, p) * sink * staying)
            if k < stop - 1:
                _reroute(first, later, onward, back, k, k, stop - 1 - k, copied)
            else:
                _reroute(first, later, onward, back, start, k, first[k + 1] - first[k], copied)
        for k in range(start, stop):
            for p in range(first[k], first[k + 1]):
                put(back, p, 0, above(get(back, p) * get(kept, k), NEGLIGIBLE))
        start = stop


@kernel
def _supernode_end(pattern: Pattern, start: int, limit: int) -> int:
    """Each of its places is coupled to the next, and to all that the next is coupled to."""
    first, k = pattern.first, start + 1
    while (
        k < limit
        and first[k] - first[k - 1] == first[k + 1] - first[k] + 1
        and pattern.later[first[k - 1]] == k
    ):
        k += 1
    return k


@inlined
def _reroute(
    first: Ints, later: Any, onward: Floats, back: Floats, start: int, last: int, count: int, copied: int
) -> None:
    """Join the first `count` neighbours of place `last` to its others, by way of places `start` to `last`."""
    end = first[last + 1]
    for p in range(first[last], first[last] + count):
        joined, shift = first[later[p]], first[-1] - first[copied] if later[p] >= copied else 0
        for q in range(p + 1, end):
            while later[np.uintp(joined)] != later[np.uintp(q)]:
                joined += 1
            there, here = get(back, p) * get(onward, q), get(onward, p) * get(back, q)
            for k in range(np.uintp(start + 1), np.uintp(last + 1)):
                earlier = first[k] - end  # the lists of neighbours end alike
                there += get(back, p + earlier) * get(onward, q + earlier)
                here += get(onward, p + earlier) * get(back, q + earlier)
            add(onward, joined + shift, 0, there)
            add(back, joined + shift, 0, here)


@kernel
def _round(
    pattern: Pattern, years: Floats, rates: Floats, onward: Floats, back: Floats, single: Step
) -> None:
    """Store the factors in single precision, and let each place keep just what it then does not pass on."""
    sinks = single.kept  # until its turn: the mass that one unit in a place stands for, there and earlier
    for cell, k in enumerate(pattern.place):
        put(sinks, k, 0, 1.0 + get(years, 0) * column(rates, len(pattern.source) + cell))
    for k in range(len(pattern.place)):
        staying = same(1.0)
        for p in range(pattern.first[k], pattern.first[k + 1]):
            put(single.onward, p, 0, get(onward, p) * DOWNWARDS)
            put(single.back, p, 0, get(back, p))
            staying -= get(single.onward, p)
            add(sinks, pattern.later[p], 0, get(single.back, p) * get(sinks, k))
        put(single.kept, k, 0, staying / get(sinks, k))


@kernel
def _spread(pattern: Pattern, factors: Factors, density: Floats, gained: Floats, area: Floats) -> None:
    packs = len(factors.rows)
    parallel_for(chunk_count(area), job(_pack, (pattern.place, factors, density, area)))
    parallel_for(2 * packs, job(_onward, (pattern, factors)))
    parallel_for(packs, job(_across, (pattern, factors)))
    parallel_for(2 * packs, job(_back, (pattern, factors)))
    parallel_for(chunk_count(area), job(_unpack, (pattern.place, factors, density, gained, area)))


@kernel
def _pack(chunk: int, _: int, place: Ints, factors: Factors, density: Floats, area: Floats) -> None:
    for pack, rows in enumerate(factors.rows):
        to_pack(cells_in(chunk, area), density, area, rows, place, factors.mass[pack])


@kernel
def _unpack(
    chunk: int, _: int, place: Ints, factors: Factors, density: Floats, gained: Floats, area: Floats
) -> None:
    cells = cells_in(chunk, area)
    for pack, rows in enumerate(factors.rows):
        from_pack(cells, factors.mass[pack], area, rows, factors.years[pack], place, density, gained)


@kernel
def _across(pack: int, thread: int, pattern: Pattern, factors: Factors) -> None:
    _merge(factors.mass[pack], pattern.seam, len(pattern.place))
    _onward(SEAM * len(factors.rows) + pack, thread, pattern, factors)
    _back(SEAM * len(factors.rows) + pack, thread, pattern, factors)


@kernel
def _onward(task: int, _: int, pattern: Pattern, factors: Factors) -> None:
    """The tasks are each pack's first half, then their second halves, then their seams."""
    part, pack = divmod(task, len(factors.rows))
    first, later, (start, end, copied) = pattern.first, pattern.later, _places(pattern, part)
    onward, mass = factors.onward[factors.entry[pack]], factors.mass[pack]
    shift = len(pattern.place) - copied
    for k in range(np.uintp(start), np.uintp(end)):
        here = get(mass, k)
        for p in range(np.uintp(first[k]), np.uintp(first[k + 1])):
            prefetch(onward, p + AHEAD, 0)
            add(mass, later[p] + (shift if later[p] >= copied else 0), 0, get(onward, p) * here)


@kernel
def _back(task: int, _: int, pattern: Pattern, factors: Factors) -> None:
    part, pack = divmod(task, len(factors.rows))
    first, later, (start, end, _) = pattern.first, pattern.later, _places(pattern, part)
    back, kept, mass = (
        factors.back[factors.entry[pack]],
        factors.kept[factors.entry[pack]],
        factors.mass[pack],
    )
    for k in range(end - 1, start - 1, -1):
        here = get(mass, k) * get(kept, k)
        for p in range(first[k + 1] - 1, first[k] - 1, -1):  # all in one direction, which memory foresees
            prefetch(back, p - AHEAD, 0)
            here += get(back, p) * get(mass, later[np.uintp(p)])
        put(mass, k, 0, here)
