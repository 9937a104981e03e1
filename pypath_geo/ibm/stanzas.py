"""The multi-stanza life history: every monthly cohort is divided into packets."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pypath_geo.engine.ages import age_table
from pypath_geo.engine.inputs import AgeStructure, Floats
from pypath_geo.engine.lanes import WIDTH
from pypath_geo.engine.populations import Arrays, Clock, Frame, World
from pypath_geo.engine.seasons import Seasons
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH
from pypath_geo.ibm.chance import stream, systematic_cells
from pypath_geo.ibm.cohorts import BIOMASS, EGGS, NUMBERS, SEARCH, USUAL_BIOMASS, YEARS, Cohorts, packet_total
from pypath_geo.ibm.footprint import Footprint
from pypath_geo.ibm.records import Recorder, Recording
from pypath_geo.ibm.walk import Walk

_PLACING, _RECRUITING, _MOVING = range(3)


def default_packets(structures: Sequence[AgeStructure], cells: int) -> int:
    """Per cohort: one for each cell, at least 500, and no more than makes five million in all."""
    cohorts = sum(packet_total(ages, 1, 0) for ages in structures)
    return max(500, min(cells, 5_000_000 // cohorts))


@dataclass(frozen=True)
class StanzaPlan:
    """Run the age structure at this position in the model as packets."""

    position: int
    groups: tuple[int, ...]
    per_cohort: int
    seed: int
    recording: Recording = field(default_factory=Recording)

    def start(self, world: World) -> "StanzaPackets":
        return StanzaPackets(self, world)


class StanzaPackets:
    def __init__(self, plan: StanzaPlan, world: World) -> None:
        self._plan, self._world = plan, world
        self._ages = ages = world.model.age_structures[plan.position]
        self.cohorts = Cohorts(ages, age_table(world.model, ages), plan.per_cohort, world.habitat.cells)
        self._place_cohorts()
        self.footprint = Footprint(world, plan.groups, self._effective_packets().tolist())
        self._walks: dict[int, Walk] = {}
        walk_bytes = 36 * len(world.movement.pattern.later) if world.movement else 0
        self._seasons: list[Seasons[Walk]] = [Seasons(walk_bytes) for _ in plan.groups]
        self._recorder = Recorder(plan.recording, ages.name, self.cohorts.ring, self.cohorts.oldest // 12)
        self._frame, self._months = np.zeros((len(ages.groups), world.habitat.cells, WIDTH)), np.zeros(1)
        self._hand_over(self.cohorts.sums())

    def advance(self, clock: Clock, new_rates: set[int]) -> None:
        world, groups, cohorts = self._world, self._ages.groups, self.cohorts
        state, cells = world.state, world.habitat.cells
        rates = np.array([state.mortality[groups, :cells], state.intake[groups, :cells]])
        mortality, intake = self.footprint.felt(rates)
        usual_intake = world.tables.groups["qb"][groups, None]
        relative_intake = np.divide(intake, usual_intake, out=np.ones_like(intake), where=usual_intake > 0)
        cohorts.live(np.exp(-MONTH * mortality), relative_intake)
        self._move(clock, new_rates)
        cohorts.grow_older()

        self.footprint.follow(world.habitat.capacity[groups])
        sums = cohorts.sums()
        self._recruit(clock, sums, self._hand_over(sums))
        self._frame += sums
        self._months += 1
        self._recorder.note(clock, cohorts.store)

    def scale(self, group: int, factor: Floats) -> None:
        """Multiply a stanza's numbers by a factor for each cell, as a packet's footprint feels it."""
        stanza = self._plan.groups.index(group)
        felt = self.footprint.felt(np.tile(factor, (len(self._plan.groups), 1)))[stanza]
        for places in self.cohorts.of_stanza(stanza):
            self.cohorts.store["number"][places] *= felt[self.cohorts.store["cell"][places]]

    def take_frame(self) -> Frame:
        sums = self._frame.transpose(2, 0, 1)[[BIOMASS, USUAL_BIOMASS, YEARS, NUMBERS, EGGS]]
        biomass, usual, years, numbers, eggs = self.footprint.density(sums / max(self._months[0], 1))
        self._frame[:] = self._months[:] = 0
        model = self._world.model
        names = [model.groups[g].name for g in self._ages.groups]
        present = usual > 1e-9 * model.web.biomass[self._ages.groups, None]
        base_eggs = self._world.recruitment.base_eggs[self._plan.position] or 1.0
        return {
            "mean_age": (names, np.where(present, years / numbers, np.nan)),
            "relative_weight": (names, np.where(present, biomass / usual, np.nan)),
            "eggs": ([self._ages.name], eggs.sum(axis=0, keepdims=True) / base_eggs),
        }

    def take_rows(self) -> dict[str, Arrays]:
        return self._recorder.take(self.cohorts.packets)

    def snapshot(self) -> Arrays:
        own = {"frame": self._frame, "months": self._months, "capacity": self.footprint.capacity}
        return own | self.cohorts.snapshot() | self._recorder.snapshot()

    def restore(self, arrays: Arrays) -> None:
        self._frame, self._months = arrays["frame"], arrays["months"]
        self.footprint.follow(arrays["capacity"])
        self.cohorts.restore(arrays)
        self._recorder.restore(arrays)

    def _stream(self, *names: int) -> np.uint64:
        return stream(self._plan.seed, self._plan.position, *names)

    def _place_cohorts(self) -> None:
        habitat, ages, cohorts = self._world.habitat, self._ages, self.cohorts
        amounts = {g: habitat.starting_density(g) * habitat.share for g in ages.groups}
        survival = np.exp(-MONTH * (self._world.model.web.pb[ages.groups[-1]] + ages.accumulation_rate))
        for age, g in enumerate(cohorts.layout.ages["group"]):
            places = cohorts.of_age(age)
            cells = systematic_cells(amounts[g], places.stop - places.start, self._stream(_PLACING, age))
            years = MONTH * (age + (survival / (1 - survival) if age == cohorts.oldest else 0))
            cohorts.fill(age, cells, ages.numbers[age], ages.weights[age], years)

    def _effective_packets(self) -> Floats:
        """By stanza: the number of equal packets that would map its biomass as precisely."""
        layout, biomass = self.cohorts.layout, self._ages.numbers * self._ages.weights + 1e-100
        variance = np.add.reduceat(biomass**2 / (layout.end - layout.first), self._ages.first_ages)
        return np.asarray(np.add.reduceat(biomass, self._ages.first_ages) ** 2 / variance)

    def _move(self, clock: Clock, new_rates: set[int]) -> None:
        movement, steps = self._world.movement, self._world.model.steps_per_month
        for stanza, g in enumerate(self._plan.groups):
            if not movement or not movement.moves(g):
                continue
            if g in new_rates or g not in self._walks:
                crossing, seasons = movement.exchange(g).crossing, self._seasons[stanza]
                self._walks[g] = seasons.find(crossing) or seasons.keep(
                    Walk(movement.pattern, crossing, MONTH / steps), crossing
                )
            for places in self.cohorts.of_stanza(stanza):
                for step in range(steps):
                    key = self._stream(_MOVING, clock.done, step, places.start)
                    self._walks[g].move(self.cohorts.layout.cell[places], key)

    def _hand_over(self, sums: Floats) -> Floats | None:
        """Show the packets to the food web. Returns the density of eggs, if recruits settle by it."""
        state, cells, groups = self._world.state, self._world.habitat.cells, self._ages.groups
        amounts = [sums[:, :, BIOMASS], sums[:, :, SEARCH]]
        if self._ages.recruit_where_spawned and (eggs := sums[:, :, EGGS].sum()) > 0:
            amounts.append(sums[:, :, EGGS] / eggs)
        biomass, search, *spawned = self.footprint.density(np.array(amounts))
        state.biomass[groups, :cells] = np.maximum(biomass, LEAST_BIOMASS)
        state.search[groups, :cells] = np.maximum(search, LEAST_BIOMASS)
        return spawned[0].sum(axis=0) if spawned else None

    def _recruit(self, clock: Clock, sums: Floats, spawned: Floats | None) -> None:
        """The newborn weigh nothing and do not feed yet, so they add only to the numbers in `sums`."""
        world, plan = self._world, self._plan
        world.recruitment.eggs[plan.position] = sums[:, :, EGGS].sum()
        density = world.habitat.capacity[plan.groups[0]] if spawned is None else spawned
        number, density = world.recruitment.settle(plan.position, clock.conditions, density)
        cells = systematic_cells(
            density * world.habitat.share, plan.per_cohort, self._stream(_RECRUITING, clock.done)
        )
        self.cohorts.fill(0, cells, number, self._ages.weights[0], 0)
        sums[0, :, NUMBERS] += number / len(cells) * np.bincount(cells, minlength=world.habitat.cells)
