"""One multi-stanza group in ages mode: the numbers and the biomass of every age in every cell.

Survival and movement do not depend on weight, and growth is linear in it. So these two maps for each age are
what packets tend to as they become more numerous.
"""

import numpy as np

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.populations import Arrays, Clock, World
from pypath_geo.engine.stanzas.ages import age_table, plus_group_years
from pypath_geo.engine.state import MONTH
from pypath_geo.ibm.records import Recording, structure_table
from pypath_geo.ibm.stanzas import age_classes
from pypath_geo.ibm.stanzas.age_classes import LEAST, NW, Classes, Moves, N, age_rules, rings, slot_of
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.direct_solver import Step, factor_bytes, factorise
from pypath_geo.numerics.edges import NO_BORDERS, Edges
from pypath_geo.numerics.elimination import eliminate
from pypath_geo.numerics.lanes import WIDTH, filled
from pypath_geo.numerics.yearly_cache import YearlyCache


def age_map_bytes(ages: AgeStructure, cells: int) -> float:
    """About what one stock takes: its maps, a checkpoint's copy of them, and each stanza's movement."""
    return 2 * 16 * WIDTH * int(rings(ages)[1][-1]) * cells + factor_bytes(cells, 1) * len(ages.groups) / 4


class AgeMaps:
    def __init__(self, world: World, position: int, recording: Recording) -> None:
        """`position` is among the model's age structures."""
        self._world, self._regions, habitat = world, recording.regions, world.habitat
        self.ages = ages = world.model.age_structures[position]
        self._pattern = pattern = (
            world.movement.pattern if world.movement else eliminate(Edges(np.ones(1), NO_BORDERS, 1))
        )
        table, (ring, first_block) = age_table(world.model, ages), rings(ages)
        rules, stanzas = age_rules(ages, table, world.model.web.pb), len(ages.groups)
        self._turns = np.zeros(1, np.int64)
        self._classes = classes = Classes(
            maps=filled(first_block[-1], habitat.cells, 2 * WIDTH),
            cell_in=np.argsort(pattern.place),
            stanza=np.repeat(np.arange(stanzas), np.diff(first_block)),
            first_block=first_block,
            slot_rules=filled(len(rules), WIDTH * first_block[-1]),
            rules=rules,
            ring=ring,
            slot=np.array([slot_of(ring, age, 0) for age in range(len(ring))]),
            part=np.r_[ages.numbers, 1] + LEAST,
        )
        age_classes.set_rules(classes)

        amounts = np.array([habitat.starting_density(g) * habitat.share for g in ages.groups])
        self._starting = (amounts / amounts.sum(axis=1, keepdims=True))[:, classes.cell_in]
        for age, stanza in enumerate(table["stanza"]):
            self._add(age, ages.numbers[age] * self._starting[stanza], ages.weights[age])
        further_years = plus_group_years(world.model, ages) - MONTH * (len(table) - 1)
        self._add(len(table), further_years * ages.numbers[-1] * self._starting[-1], 0)

        moving = [bool(world.movement and world.movement.moves(g)) for g in ages.groups]
        sizes = (len(pattern.later), len(pattern.later), habitat.cells, habitat.cells)
        steps = world.model.steps_per_month * np.array(moving, np.int64)
        self._moves = Moves(steps, *(np.zeros((stanzas, size)) for size in sizes))
        self._caches: dict[int, YearlyCache[Step]] = {}

    def effective_packets(self) -> Floats:
        return np.full(len(self.ages.groups), np.inf)

    def live(self, clock: Clock, new_rates: set[int], survival: Floats, relative_intake: Floats) -> None:
        for stanza, g in enumerate(self.ages.groups.tolist()):
            if self._moves.steps[stanza] and (g in new_rates or stanza not in self._caches):
                self._set_movement(stanza, g)
        age_classes.live(self._classes, self._pattern, self._moves, survival, relative_intake)
        self._turns += 1
        age_classes.grow_older(self._classes, self._turns[0])

    def count(self, sums: Floats) -> None:
        age_classes.count(self._classes, sums)

    def heavier_than(self, weight: float) -> Floats:
        """The cohorts that share a class differ in weight as they do in the Ecopath state."""
        classes, usual = self._classes, self.ages.weights + LEAST
        slot, part = classes.slot[:-1], classes.part[:-1]
        relative = usual / np.bincount(slot, part * usual)[slot]
        block, lane = np.divmod(slot, WIDTH)
        numbers, biomass = classes.maps[block, :, N + lane], classes.maps[block, :, NW + lane]
        biomass *= relative[:, None]
        biomass *= biomass > weight * numbers
        stanzas = classes.stanza[block] == np.arange(len(self.ages.groups))[:, None]
        return np.asarray(np.einsum("sa,ap->sp", stanzas * part, biomass)[:, self._pattern.place])

    def recruit(self, clock: Clock, number: float, amounts: Floats) -> Floats:
        newborn = np.asarray(number / amounts.sum() * amounts)
        self._add(0, newborn[self._classes.cell_in], self.ages.weights[0])
        return newborn

    def scale(self, stanza: int, factor: Floats) -> None:
        classes = self._classes
        classes.maps[slice(*classes.first_block[stanza : stanza + 2])] *= factor[classes.cell_in, None]

    def numbers_at(self, ages: range) -> Floats:
        block, lane = np.divmod(self._classes.slot[ages], WIDTH)
        return np.asarray(self._classes.maps[block, :, N + lane][:, self._pattern.place])

    def take_rows(self) -> dict[str, Arrays]:
        if not self._regions:
            return {}
        classes, held = self._classes, np.zeros((2, len(self._regions), WIDTH * len(self._classes.maps)))
        shares = np.array([share[classes.cell_in] for share in self._regions.values()])
        age_classes.add_up_regions(classes.maps, shares, held)
        slot, parts = classes.slot[:-1], classes.part[:-1] * [[1], [1]]
        parts[1] *= self.ages.weights + LEAST
        parts[1] /= np.bincount(slot, parts[1])[slot]
        years = np.arange(0, len(slot), 12)
        by_year = np.add.reduceat(held[:, :, slot] * parts[:, None], years, axis=2)
        return {
            "age_structure": structure_table(self.ages.name, [*self._regions], "age", years // 12, by_year)
        }

    def snapshot(self) -> Arrays:
        changing = ("maps", "slot", "part", "slot_rules")
        return {name: getattr(self._classes, name) for name in changing} | {"turns": self._turns}

    def restore(self, arrays: Arrays) -> None:
        for name, array in self.snapshot().items():
            array[:] = arrays[name]

    def _add(self, age: int, numbers: Floats, weight: float) -> None:
        """`numbers` are by place."""
        block, lane = divmod(self._classes.slot[age], WIDTH)
        self._classes.maps[block, :, N + lane] += numbers
        self._classes.maps[block, :, NW + lane] += numbers * weight

    def _set_movement(self, stanza: int, g: int) -> None:
        assert self._world.movement
        moves, exchange = self._moves, self._world.movement.exchange(g)
        years, rates = MONTH / moves.steps[stanza], np.append(exchange.crossing, exchange.leaving)
        cache = self._caches.setdefault(stanza, YearlyCache(16 * len(self._pattern.later)))
        step = cache.find(rates) or cache.keep(
            factorise(self._pattern, exchange.crossing, exchange.leaving, years), rates
        )
        moves.onward[stanza], moves.back[stanza], moves.kept[stanza] = step
        entering = np.broadcast_to(exchange.entering, moves.kept[stanza].shape)[self._classes.cell_in]
        moves.entering[stanza] = years * entering * self._starting[stanza]
