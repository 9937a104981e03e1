"""One multi-stanza group as packets: every monthly cohort is divided into them."""

from typing import NamedTuple

import numpy as np

from pypath_geo.engine.populations import Arrays, Clock, World
from pypath_geo.engine.stanzas.ages import age_table, plus_group_years
from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.records import Recorder, Recording
from pypath_geo.ibm.stanzas import boundary
from pypath_geo.ibm.stanzas.cohorts import Cohorts
from pypath_geo.ibm.walk import Walk
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.random import stream, systematic_cells
from pypath_geo.numerics.yearly_cache import YearlyCache

_PLACING, _RECRUITING, _MOVING, _ENTERING = range(4)


class _Moves(NamedTuple):
    """A stanza's month of movement."""

    walk: Walk
    arrivals: Floats | None  # None where the map's edges are closed to it


class PacketStock:
    def __init__(self, world: World, position: int, per_cohort: int, seed: int, recording: Recording) -> None:
        """`position` is among the model's age structures."""
        self._world, self._position, self._per_cohort, self._seed = world, position, per_cohort, seed
        self.ages = ages = world.model.age_structures[position]
        table, habitat = age_table(world.model, ages), world.habitat
        self.cohorts = Cohorts(ages, table, per_cohort, habitat.cells)
        self._starting = [habitat.starting_density(g) * habitat.share for g in ages.groups]
        self._place_cohorts()
        self._outside = boundary.outside(world.model, ages, table)
        self._moves: dict[int, _Moves] = {}
        walk_bytes = 36 * len(world.movement.pattern.later) if world.movement else 0
        self._caches: list[YearlyCache[_Moves]] = [YearlyCache(walk_bytes) for _ in ages.groups]
        self._recorder = Recorder(recording, ages.name, self.cohorts.ring, self.cohorts.oldest // 12)

    def effective_packets(self) -> Floats:
        layout, biomass = self.cohorts.layout, self.ages.numbers * self.ages.weights + 1e-100
        variance = np.add.reduceat(biomass**2 / (layout.end - layout.first), self.ages.first_ages)
        return np.asarray(np.add.reduceat(biomass, self.ages.first_ages) ** 2 / variance)

    def live(self, clock: Clock, new_rates: set[int], survival: Floats, relative_intake: Floats) -> None:
        self.cohorts.live(survival, relative_intake)
        self._move(clock, new_rates)
        self.cohorts.grow_older()

    def count(self, sums: Floats) -> None:
        self.cohorts.count(sums)

    def heavier_than(self, weight: float) -> Floats:
        layout = self.cohorts.layout
        sums = np.zeros((len(layout.spans), self._world.habitat.cells))
        for own, spans in zip(sums, layout.spans, strict=True):
            for start, stop in spans:
                heavy = start + np.flatnonzero(layout.weight[start:stop] > weight)
                own += np.bincount(layout.cell[heavy], layout.number[heavy] * layout.weight[heavy], len(own))
        return sums

    def recruit(self, clock: Clock, number: float, amounts: Floats) -> Floats:
        cells = systematic_cells(amounts, self._per_cohort, self._stream(_RECRUITING, clock.done))
        self.cohorts.fill(0, cells, number, self.ages.weights[0], 0)
        self._recorder.note(clock, self.cohorts.store)
        return np.asarray(number / len(cells) * np.bincount(cells, minlength=len(amounts)))

    def scale(self, stanza: int, factor: Floats) -> None:
        layout = self.cohorts.layout
        for start, stop in layout.spans[stanza]:
            layout.number[start:stop] *= factor[layout.cell[start:stop]]

    def numbers_at(self, ages: range) -> Floats:
        return np.array([[self.cohorts.layout.number[self.cohorts.of_age(age)].sum()] for age in ages])

    def take_rows(self) -> dict[str, Arrays]:
        return self._recorder.take(self.cohorts.packets)

    def snapshot(self) -> Arrays:
        return self.cohorts.snapshot() | self._recorder.snapshot()

    def restore(self, arrays: Arrays) -> None:
        self.cohorts.restore(arrays)
        self._recorder.restore(arrays)

    def _move(self, clock: Clock, new_rates: set[int]) -> None:
        movement, steps = self._world.movement, self._world.model.steps_per_month
        layout, key = self.cohorts.layout, self._stream(_MOVING, clock.done)
        for stanza, g in enumerate(self.ages.groups.tolist()):
            if not movement or not movement.moves(g):
                continue
            if g in new_rates or stanza not in self._moves:
                self._moves[stanza] = self._find_moves(stanza, g)
            walk, arrivals = self._moves[stanza]
            walk.move(layout.cell, key, steps, layout.spans[stanza])
            if arrivals is not None:
                entered = np.zeros(len(layout.cell), bool)
                own_key = self._stream(_ENTERING, clock.done)
                boundary.cross(layout, stanza, self._outside, arrivals, own_key, entered)
                self._recorder.start_tracks(entered)

    def _find_moves(self, stanza: int, g: int) -> _Moves:
        movement, steps, cache = self._world.movement, self._world.model.steps_per_month, self._caches[stanza]
        assert movement
        exchange = movement.packet_exchange(g)
        rates = np.hstack(exchange)
        if found := cache.find(rates):
            return found
        walk, arrivals = Walk(movement.pattern, exchange.crossing, MONTH / steps, exchange.leaving), None
        if movement.is_open(g):
            starting = self._starting[stanza] / self._starting[stanza].sum()
            arrivals = boundary.arrivals(movement.pattern, exchange, starting, steps)
        return cache.keep(_Moves(walk, arrivals), rates)

    def _stream(self, *names: int) -> np.uint64:
        return stream(self._seed, self._position, *names)

    def _place_cohorts(self) -> None:
        ages, cohorts = self.ages, self.cohorts
        for age, stanza in enumerate(cohorts.layout.ages["stanza"]):
            places, amounts = cohorts.of_age(age), self._starting[stanza]
            cells = systematic_cells(amounts, places.stop - places.start, self._stream(_PLACING, age))
            years = plus_group_years(self._world.model, ages) if age == cohorts.oldest else MONTH * age
            cohorts.fill(age, cells, ages.numbers[age], ages.weights[age], years)
