"""The multi-stanza life history: what stocks take from the food web, and give to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pypath_geo.engine.inputs import AgeStructure
from pypath_geo.engine.populations import Arrays, Clock, Frame, World, joined, own_part
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH
from pypath_geo.ibm.footprint import Footprint
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas.age_maps import AgeMaps
from pypath_geo.ibm.stanzas.cohorts import packet_total
from pypath_geo.ibm.stanzas.packet_stock import PacketStock
from pypath_geo.ibm.stanzas.stock import BIOMASS, EGGS, KINDS, NUMBERS, SEARCH, USUAL_BIOMASS, YEARS, Stock
from pypath_geo.numerics.arrays import Floats


def default_packets(structures: Sequence[AgeStructure], cells: int) -> int:
    """Per cohort: one for each cell, at least 500, and no more than makes five million in all."""
    cohorts = sum(packet_total(ages, 1, 0) for ages in structures)
    return max(500, min(cells, 5_000_000 // cohorts))


@dataclass(frozen=True)
class StanzaPlan:
    """Run the age structures at these positions in the model as packets, or as age maps."""

    positions: tuple[int, ...]
    groups: tuple[int, ...]  # all their stanzas, in order
    per_cohort: int | None  # packets; None stands for infinitely many, which are age maps
    seed: int
    recording: Recording = field(default_factory=Recording)

    def start(self, world: World) -> "StanzaPopulation":
        return StanzaPopulation(self, world)


class StanzaPopulation:
    """Works on the stanzas of all stocks at once, in arrays of [..., stanza, cell]."""

    def __init__(self, plan: StanzaPlan, world: World) -> None:
        self._plan, self._world, self._groups = plan, world, np.array(plan.groups)
        self.has_ages_by_cell = plan.per_cohort is None  # and not only a sample of them
        self.stocks: list[Stock] = [
            PacketStock(world, position, plan.per_cohort, plan.seed, plan.recording)
            if plan.per_cohort
            else AgeMaps(world, position, plan.recording)
            for position in plan.positions
        ]
        self._youngest = np.cumsum([0, *(len(stock.ages.groups) for stock in self.stocks)])
        self._stanzas = {
            stock: slice(*ends) for stock, ends in zip(self.stocks, pairwise(self._youngest), strict=True)
        }
        packets = np.concatenate([stock.effective_packets() for stock in self.stocks])
        self._footprint = Footprint(world, plan.groups, packets.tolist())
        self._sums, self._frame = np.zeros((2, KINDS, len(plan.groups), world.habitat.cells))
        self._months = np.zeros(1)
        for stock, stanzas in self._stanzas.items():
            stock.count(self._sums[:, stanzas])
        self._hand_over()

    def advance(self, clock: Clock, new_rates: set[int]) -> None:
        world, groups = self._world, self._groups
        state, cells = world.state, world.habitat.cells
        mortality, intake = self._footprint.felt(
            np.array([state.mortality[groups, :cells], state.intake[groups, :cells]])
        )
        survival, usual_intake = np.exp(-MONTH * mortality), world.tables.groups["qb"][groups, None]
        relative_intake = np.divide(intake, usual_intake, out=np.ones_like(intake), where=usual_intake > 0)
        for stock, stanzas in self._stanzas.items():
            stock.live(clock, new_rates, survival[stanzas], relative_intake[stanzas])
            stock.count(self._sums[:, stanzas])

        self._footprint.follow(world.habitat.capacity[groups])
        spawned, eggs = self._hand_over(), self._by_stock(self._sums[EGGS].sum(axis=1))
        world.recruitment.eggs[list(self._plan.positions)] = eggs
        for (stock, stanzas), position, laid in zip(
            self._stanzas.items(), self._plan.positions, eggs, strict=True
        ):
            if stock.ages.recruit_where_spawned and laid > 0:
                density = spawned[stanzas].sum(axis=0) / laid
            else:
                density = world.habitat.capacity[stock.ages.groups[0]]
            number, density = world.recruitment.settle(position, clock.conditions, density)
            # The newborn weigh nothing and do not feed yet, so they add only to the numbers.
            self._sums[NUMBERS, stanzas.start] += stock.recruit(clock, number, density * world.habitat.share)
        self._frame += self._sums
        self._months += 1

    def scale(self, group: int, factor: Floats) -> None:
        """Multiply a stanza's numbers by a factor for each cell, as a packet's footprint feels it."""
        row = self._plan.groups.index(group)
        felt = self._footprint.felt(np.tile(factor, (len(self._groups), 1)))[row]
        stock = next(stock for stock in self.stocks if group in stock.ages.groups)
        stock.scale(row - self._stanzas[stock].start, felt)

    def numbers_by_age(self, group: int) -> Floats:
        """Of any stanza but the last, as `Stock.numbers_at` gives them."""
        stock = next(stock for stock in self.stocks if group in stock.ages.groups)
        stanza = stock.ages.groups.tolist().index(group)
        return stock.numbers_at(range(*stock.ages.first_ages[stanza : stanza + 2]))

    def take_frame(self) -> Frame:
        maps = self._footprint.density(self._frame / max(self._months[0], 1))
        self._frame[:] = self._months[:] = 0
        model = self._world.model
        names = [model.groups[g].name for g in self._groups]
        present = maps[USUAL_BIOMASS] > 1e-9 * model.web.biomass[self._groups, None]
        base_eggs = self._world.recruitment.base_eggs[list(self._plan.positions), None]
        return {
            "mean_age": (names, np.where(present, maps[YEARS] / maps[NUMBERS], np.nan)),
            "relative_weight": (names, np.where(present, maps[BIOMASS] / maps[USUAL_BIOMASS], np.nan)),
            "eggs": (
                [stock.ages.name for stock in self.stocks],
                self._by_stock(maps[EGGS]) / np.where(base_eggs > 0, base_eggs, 1),
            ),
        }

    def longer_than(self, length: float, max_length: Floats) -> dict[int, Floats]:
        """Weight goes with the cube of length."""
        amounts = np.zeros_like(self._sums[BIOMASS])
        for stock, stanzas in self._stanzas.items():
            if (most := max_length[stock.ages.groups[0]]) > 0:
                amounts[stanzas] = stock.heavier_than((length / most) ** 3)
        return dict(zip(self._plan.groups, self._footprint.density(amounts), strict=True))

    def take_rows(self) -> dict[str, Arrays]:
        tables: dict[str, Arrays] = {}
        for stock in self.stocks:
            for name, rows in stock.take_rows().items():
                before = tables.get(name)
                tables[name] = (
                    {key: np.concatenate([before[key], rows[key]]) for key in rows} if before else rows
                )
        return tables

    def snapshot(self) -> Arrays:
        own = {"frame": self._frame, "months": self._months, "capacity": self._footprint.capacity}
        return own | joined([stock.snapshot() for stock in self.stocks])

    def restore(self, arrays: Arrays) -> None:
        self._frame, self._months = arrays["frame"], arrays["months"]
        self._footprint.follow(arrays["capacity"])
        for number, stock in enumerate(self.stocks):
            stock.restore(own_part(arrays, number))

    def _by_stock(self, by_stanza: Floats) -> Floats:
        return np.add.reduceat(by_stanza, self._youngest[:-1])

    def _hand_over(self) -> Floats:
        """Show the stocks to the food web. Returns the density of eggs."""
        state, cells = self._world.state, self._world.habitat.cells
        biomass, search, eggs = self._footprint.density(self._sums[[BIOMASS, SEARCH, EGGS]])
        state.biomass[self._groups, :cells] = np.maximum(biomass, LEAST_BIOMASS)
        state.search[self._groups, :cells] = np.maximum(search, LEAST_BIOMASS)
        return np.asarray(eggs)
