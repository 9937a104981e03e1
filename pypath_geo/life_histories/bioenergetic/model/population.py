"""A bioenergetic group within a run: what it takes from the food web each month, and what it gives back."""

from dataclasses import dataclass

import numpy as np

from pypath_geo.engine.populations import Arrays, Clock, Frame, World
from pypath_geo.engine.state import LEAST_BIOMASS, MONTH
from pypath_geo.ibm.footprint import Footprint
from pypath_geo.ibm.packets import Packets
from pypath_geo.ibm.records import Recorder, Recording
from pypath_geo.ibm.walk import Walk
from pypath_geo.life_histories.bioenergetic.model import cohorts as s
from pypath_geo.life_histories.bioenergetic.model.budget import Budget
from pypath_geo.life_histories.bioenergetic.model.climate import Climate
from pypath_geo.life_histories.bioenergetic.model.fish import TONNES, Fish, shared_losses
from pypath_geo.life_histories.bioenergetic.model.steady import Steady
from pypath_geo.life_histories.bioenergetic.model.swimming import Habits, Swimming
from pypath_geo.numerics.arrays import Floats, Records
from pypath_geo.numerics.random import generator, stream, systematic_cells

MOST_LOST = 0.9  # of the biomass in a month
_PLACING, _SIZING, _RECRUITING, _MOVING = range(100, 104)  # apart from the streams of stanzas


@dataclass(frozen=True)
class BioenergeticPlan:
    group: int
    fish: Fish
    climate: Climate
    habits: Habits
    steady: Steady
    diet: Floats  # by group, at the Ecopath state
    prey_energy: Floats  # kJ/g, by group
    import_energy: float
    per_cohort: int
    length_class: float  # cm
    seed: int
    recording: Recording

    @property
    def groups(self) -> tuple[int]:
        return (self.group,)

    def start(self, world: World) -> "BioenergeticFish":
        return BioenergeticFish(self, world)


class BioenergeticFish:
    def __init__(self, plan: BioenergeticPlan, world: World) -> None:
        self._plan, self._world, self._cells = plan, world, world.habitat.cells
        self._name, fish = world.model.groups[plan.group].name, plan.fish
        self._report_energy_as_growth()
        self.cohorts = s.Cohorts(fish, plan.climate.spawning_months, plan.per_cohort, self._cells)
        # Future recruits per km² of the whole map: [month of spawning, in a ring; cell].
        self._larvae = np.zeros((fish.larval_months + 1, self._cells))
        self._footprint = Footprint.of_packets(world, plan.group, self._place_cohorts())
        self._swimming = Swimming(plan.habits, world, plan.group) if world.movement else None
        self._recorder = Recorder(
            plan.recording, self._name, len(self.cohorts.packets), int(fish.max_age) - 1
        )
        self._frame, self._months = np.zeros((3, self._cells)), np.zeros(1)
        self._budget = Budget(world, plan.group, fish)
        self._counted = self.cohorts.count()
        self._hand_over()

    def advance(self, clock: Clock, new_rates: set[int]) -> None:
        plan, world = self._plan, self._world
        temperature, start = plan.climate.temperature(clock.conditions), self._counted[s.MASS].sum()
        if plan.climate.opens(clock.conditions):
            self.cohorts.packets["had_chance"][:] = False
        lost, spared = self._losses()
        surroundings = self._surroundings(clock, temperature, lost)
        lived = self.cohorts.live(surroundings)
        dead, larvae = self._footprint.density(np.array([lived[s.DIED] + lived[s.SPAWN], lived[s.LARVAE]]))
        self._larvae[clock.done % len(self._larvae)] = larvae * world.habitat.share * lived[s.LARVAE].any()
        self._add_detritus(TONNES * dead - spared)

        self._move(clock, temperature)
        recruits = self._recruit(clock, surroundings)
        self._counted = self.cohorts.count()
        self._budget.add_month(clock.month, (start, recruits, self._counted[s.MASS].sum()), lived, lost)
        self._footprint.follow(world.habitat.capacity[[plan.group]])
        self._hand_over()
        self._frame += self._counted[[s.NUMBERS, s.LENGTH, s.YEARS]]
        self._months += 1
        self._recorder.note(clock, self.cohorts.packets, plan.fish.recruit_age)

    def take_frame(self) -> Frame:
        numbers, lengths, years = self._footprint.density(self._frame / max(self._months[0], 1))[:, None]
        self._frame[:] = self._months[:] = 0
        present = np.where(numbers > 1e-9 * self._plan.steady.numbers[0].sum(), numbers, np.nan)
        maps = {"numbers": numbers, "length": lengths / present, "mean_age": years / present}
        return {variable: ([self._name], values) for variable, values in maps.items()}

    def longer_than(self, length: float, max_length: Floats) -> dict[int, Floats]:
        held = self.cohorts.packets
        biomass = TONNES * held["number"] * (held["weight"] + held["reserve"]) * (held["length"] > length)
        amounts = np.bincount(held["cell"], biomass, self._cells).astype(float)
        return {self._plan.group: self._footprint.density(amounts[None])[0]}

    def take_rows(self) -> dict[str, Arrays]:
        plan, held = self._plan, self.cohorts.packets
        mass = held["weight"] + held["reserve"]
        whole = Packets(held["cell"], held["number"], weight=mass, age=held["age"])
        tables = self._recorder.take(whole) | {"budget": self._budget.take(self._name)}
        if plan.recording.regions:
            # Fish of twice the asymptotic length and more share the last class.
            limits = plan.length_class * np.arange(2 * plan.fish.asymptotic_length // plan.length_class + 1)
            classes = np.fmin(held["length"] / plan.length_class, len(limits) - 1).astype(np.int32)
            tables["size_structure"] = self._recorder.structure(whole, "length_cm", limits.round(6), classes)
        return tables

    def snapshot(self) -> Arrays:
        own = {"larvae": self._larvae, "frame": self._frame, "months": self._months, "counted": self._counted}
        own |= {"budget": self._budget.rows, "capacity": self._footprint.capacity}
        return own | self.cohorts.packets.columns | self._recorder.snapshot()

    def restore(self, arrays: Arrays) -> None:
        self._larvae, self._frame, self._months = arrays["larvae"], arrays["frame"], arrays["months"]
        self._counted, self._budget.rows = arrays["counted"], arrays["budget"]
        self._footprint.follow(arrays["capacity"])
        self.cohorts.packets[:] = Packets(**{name: arrays[name] for name in s.Columns._fields})
        self._recorder.restore(arrays)

    def _stream(self, *names: int) -> np.uint64:
        return stream(self._plan.seed, self._plan.group, *names)

    def _report_energy_as_growth(self) -> None:
        """The engine's `growth` of this group becomes the energy eaten, counted in imported food."""
        plan, tables = self._plan, self._world.tables
        own = tables.links["predator"] == plan.group
        tables.links["energy"][own] = plan.prey_energy[tables.links["prey"][own]] / plan.import_energy
        fields = {"uses_energy": True, "efficiency": 1, "base_energy": 1, "growth_k": 0, "immigration": 0}
        for name, value in fields.items():
            tables.groups[name][plan.group] = value

    def _place_cohorts(self) -> Floats:
        """The steady numbers at von Bertalanffy sizes. Returns each packet's biomass."""
        plan, fish, steady, habitat = self._plan, self._plan.fish, self._plan.steady, self._world.habitat
        amounts, season = habitat.starting_density(plan.group) * habitat.share, plan.climate.spawning_months
        for born in range(-12 * int(fish.max_age), 0):
            if born % 12 not in season:
                continue
            months, position = -1 - born - fish.larval_months, season.index(born % 12)
            if months < 0:
                self._larvae[born % len(self._larvae)] = steady.numbers[0, position] * amounts / amounts.sum()
                continue
            age = fish.recruit_age + MONTH * months
            deviations = generator(self._stream(_SIZING, born)).standard_normal((2, plan.per_cohort))
            weight = fish.weight_at(age, *deviations)
            cells = systematic_cells(amounts, plan.per_cohort, self._stream(_PLACING, born))
            reserve = weight * steady.relative_reserve[months, position]
            self.cohorts.add(
                born, cells, steady.numbers[months, position], age=age, weight=weight, reserve=reserve
            )
        held = self.cohorts.packets
        biomass = TONNES * held["number"] * (held["weight"] + held["reserve"])
        held["number"][:] *= self._world.model.web.biomass[plan.group] / max(biomass.sum(), 1e-300)
        return np.asarray(biomass)

    def _rows(self, *arrays: Floats) -> list[Floats]:
        return [array[self._plan.group, : self._cells] for array in arrays]

    def _losses(self) -> tuple[Floats, Floats]:
        """The share of the biomass that is lost this month, and the t/km² that the engine killed beyond it.

        The engine holds the biomass still, so it overstates a deadly month.
        """
        state = self._world.state
        biomass, mortality, deadly = self._rows(state.biomass, state.mortality, state.environmental_mortality)
        deadly = MONTH * (deadly + self._world.tables.groups["forced_mortality"][self._plan.group])
        lost = np.clip(MONTH * mortality - deadly - np.expm1(-deadly), 0, MOST_LOST)
        return lost, (MONTH * mortality - lost) * biomass

    def _add_detritus(self, amount: Floats) -> None:
        flows = self._world.tables.flows
        for flow in flows[flows["source"] == self._plan.group]:
            detritus = self._world.state.biomass[flow["target"], : self._cells]
            np.maximum(detritus + flow["share"] * amount, LEAST_BIOMASS, out=detritus)

    def _surroundings(self, clock: Clock, temperature: Floats, lost: Floats) -> Records:
        plan, state = self._plan, self._world.state
        biomass, search, growth = self._rows(state.biomass, state.search, state.growth)
        predation = np.minimum(MONTH * self._rows(state.predation)[0], lost)
        exposed = self._footprint.density(TONNES * self._counted[[s.EXPOSED]])[0]
        losses = shared_losses(lost, predation, np.clip(exposed / biomass, 1e-100, 1))
        energy = MONTH * growth * biomass / search * plan.import_energy * plan.steady.search_scale / TONNES

        table = np.empty(self._cells, s.SURROUNDINGS)
        table["energy"], table["even"], table["selective"] = self._footprint.felt(np.array([energy, *losses]))
        table["respired"] = plan.fish.respired(temperature)
        table["next_respired"] = plan.fish.respired(plan.climate.temperature(clock.conditions + 1))
        survival = plan.climate.larval_survival(plan.fish, clock.conditions)
        table["hatching"] = np.minimum(plan.steady.larval_factor * survival, 1)
        return table

    def _move(self, clock: Clock, temperature: Floats) -> None:
        if not self._swimming or not self._world.movement:
            return
        pattern, steps = self._world.movement.pattern, self._world.model.steps_per_month
        roaming, homeward = self._swimming.roaming(), self._swimming.migrating(clock.conditions, temperature)
        young = adults = Walk(pattern, roaming, MONTH / steps)
        if homeward is not None:
            adults = Walk(pattern, roaming + homeward, MONTH / steps)
        for places, mature in self.cohorts.living():
            key = self._stream(_MOVING, clock.done, places.start)
            (adults if mature else young).move(self.cohorts.packets["cell"][places], key, steps)

    def _recruit(self, clock: Clock, surroundings: Records) -> float:
        """Larvae that are old enough settle where they were spawned. Returns their mass."""
        plan, fish = self._plan, self._plan.fish
        born = clock.done - fish.larval_months
        larvae = self._larvae[born % len(self._larvae)]
        if not larvae.any():
            return 0.0
        cells = systematic_cells(larvae, plan.per_cohort, self._stream(_RECRUITING, born))
        pace = fish.recruit_pace(surroundings["energy"], surroundings["next_respired"])[cells]
        self.cohorts.add(
            born, cells, larvae.sum(), age=fish.recruit_age, weight=fish.recruit_weight, pace=pace
        )
        return float(larvae.sum() * fish.recruit_weight)

    def _hand_over(self) -> None:
        """Show the packets to the food web."""
        scales = np.array([[TONNES], [self._plan.steady.search_scale]])
        densities = self._footprint.density(scales * self._counted[[s.MASS, s.APPETITE]])
        state, g = self._world.state, self._plan.group
        state.biomass[g, : self._cells], state.search[g, : self._cells] = np.maximum(densities, LEAST_BIOMASS)
