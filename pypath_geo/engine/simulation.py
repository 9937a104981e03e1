"""The monthly loop. Ecosim is this loop on one cell."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.engine.calibration import total_nutrients
from pypath_geo.engine.contaminant.tracer import Tracer
from pypath_geo.engine.effects import SeriesEffects
from pypath_geo.engine.ewe.method import ewes_method
from pypath_geo.engine.fishery.accounts import Accounts
from pypath_geo.engine.fishery.fishery import Fishery
from pypath_geo.engine.forcing.forcer import with_forced_rows
from pypath_geo.engine.forcing.recruits import forced_recruits
from pypath_geo.engine.frames import Tally
from pypath_geo.engine.habitat import Nutrients
from pypath_geo.engine.indicators.monitor import IndicatorPlan, Monitor
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.method import Method
from pypath_geo.engine.populations import (
    Arrays,
    Clock,
    Frame,
    Population,
    PopulationPlan,
    World,
    joined,
    own_part,
)
from pypath_geo.engine.rewiring import Rewirer
from pypath_geo.engine.stanzas.ages import Recruitment
from pypath_geo.engine.state import LEAST_BIOMASS, empty_state
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.atomics import CORES
from pypath_geo.numerics.compiling import is_ready
from pypath_geo.numerics.thread_pool import use_threads

CELLS_PER_THREAD = 64  # with fewer, waking a thread costs more than it saves
_CARRIED = ("biomass", "transport", "search", "feeding_time", "handling", "forced", "preference")


class BlowUp(RuntimeError):
    """A group's biomass has run away."""

    def __init__(self, group: str, cell: int, month: int) -> None:
        super().__init__(group, cell, month)
        self.group, self.cell, self.month = group, cell, month


def method_of(model: Model) -> Method:
    return ewes_method(model) if model.match_ewe else Method()


def is_compiled(model: Model) -> bool:
    """Whether the model's main kernel is in memory or in the cache."""
    return is_ready(method_of(model).stepper.growth)


class Simulation:
    """A run in progress. `month` counts the months done, and is negative during spin-up."""

    def __init__(
        self,
        model: Model,
        threads: int | None = None,
        plans: Sequence[PopulationPlan] = (),
        indicators: IndicatorPlan | None = None,
    ) -> None:
        use_threads(1)
        method = method_of(model)
        self._model = model = method.prepare(model)
        self.steps_per_month = model.steps_per_month
        self.month = -model.spin_up_months
        taken = [g for plan in plans for g in plan.groups]
        mixed = [number for number, ages in enumerate(model.age_structures) if ages.groups[0] not in taken]
        stanzas = [int(g) for number in mixed for g in model.age_structures[number].groups]

        self._state = state = empty_state(
            model, model.space.area if model.space else np.ones(1), len(stanzas)
        )
        self._habitat = habitat = method.habitat(model, state)
        self._tables = tables = with_forced_rows(model, method.calibrate(model, habitat))
        for g, biomass in enumerate(model.web.biomass):
            state.biomass[g, : habitat.cells] = np.maximum(
                biomass * habitat.starting_density(g), LEAST_BIOMASS
            )
        state.search[stanzas + taken] = state.biomass[stanzas + taken]  # other rows then take no memory
        state.handling[:] = method.starting_handling(model)[:, None]

        self._threads = threads or CORES
        self._cell_threads = max(1, min(self._threads, habitat.cells // CELLS_PER_THREAD))
        self._nutrients = Nutrients(model, state, total_nutrients(model))
        self._effects = SeriesEffects(model, tables)
        self._effort = method.effort(model, state, tables)
        self._fishery = Fishery(model, state, tables, self._effort, method.penalties) or None
        self._accounts = Accounts(model, self._effort)
        recruits = forced_recruits(model, state, habitat)
        self._recruitment = Recruitment(model.age_structures, recruits)
        self._mixing = method.mixing(model, state, tables, mixed, self._recruitment) if mixed else None
        self._movement = method.movement(model, state, habitat) if model.space else None
        tables.groups["structured"][taken] = True
        tables.groups["reported"][taken + (self._movement.seekers if self._movement else [])] = True

        world = World(model, state, tables, habitat, self._movement, self._recruitment)
        count = len(model.groups)
        rows = {g: g for g in range(count) if g not in stanzas + taken} | dict(enumerate(stanzas, count))
        self._stepper = method.stepper(world, self._mixing, rows)
        use_threads(self._threads)
        self.populations = [plan.start(world) for plan in plans]
        owners = dict.fromkeys(stanzas, self._mixing) | {
            g: population
            for plan, population in zip(plans, self.populations, strict=True)
            for g in plan.groups
        }
        self._forcer = method.forcer(world, owners, recruits) if model.forcings else None
        self._rewirer = Rewirer(world) if model.rewiring else None
        self._tracer = method.tracer(world, owners) if model.contaminant else None
        if self._forcer and self._tracer:
            self._forcer.on_scaling = self._tracer.scale
        self._recorded: list[Population | Tracer] = [*self.populations, *filter(None, [self._tracer])]
        self._tally = Tally(model, state, habitat.cells)
        self._monitor = (
            Monitor(indicators, world, self.populations) if indicators and indicators.names else None
        )
        # The last frame's figures for the whole map, of the variables for which that is not the cells' mean.
        self.wholes: dict[str, Floats] = {}

    @property
    def biomass(self) -> Floats:
        """[group, cell], t/km²."""
        return self._state.biomass[: len(self._model.groups), : self._habitat.cells].copy()

    @property
    def capacity(self) -> Floats:
        """[group, cell]."""
        return self._habitat.capacity.copy()

    @property
    def mean_biomass(self) -> Floats:
        """By group, t/km²."""
        return self._tally.means[0].copy()

    @property
    def mean_catch(self) -> Floats:
        """By group over the last month, t/km²/year."""
        return self._tally.means[1].copy()

    def step(self) -> None:
        """Advance one month. Spin-up repeats the first year's conditions."""
        model = self._model
        month = self.month if self.month >= 0 else self.month % min(12, model.months)
        done = self.month + model.spin_up_months
        use_threads(self._cell_threads)

        new_rates = self._habitat.update(month)
        if self._movement:
            new_rates |= self._movement.update(month)
        self._stepper.begin_month(new_rates)
        if self._mixing:
            self._mixing.begin_month(month)
        self._nutrients.update(month)
        self._effects.update(month)
        self._effort.update(month, done)
        if self._fishery:
            self._fishery.begin_month(month)
        if self._forcer:
            self._forcer.begin_month(month)
        if self._rewirer:
            self._rewirer.update(self.month)
        if self._tracer:
            self._tracer.begin_month(Clock(self.month, month, done), new_rates)

        for step in range(model.steps_per_month):
            self._effort.allocate()
            if self._fishery:
                self._fishery.adjust_effort(month, done)
            if self._forcer:
                self._forcer.begin_step(month)
            if self._fishery:
                self._fishery.sell(month, step)
            self._stepper.step(step)
            if self._forcer and step < model.steps_per_month - 1:
                self._forcer.set_biomass(month)
        if self._mixing:
            self._mixing.advance(month)
        for population in self.populations:
            use_threads(self._threads)
            population.advance(Clock(self.month, month, done), new_rates)
        if self._forcer:
            self._forcer.end_month(month)
        self._stepper.end_month()
        if self._movement:
            self._movement.learn_fitness(done + 1)

        # The padding is stepped like any cell, and could otherwise grow without its predators.
        self._state.biomass[:, self._habitat.cells :] = LEAST_BIOMASS
        if (g := self._tally.add_month()) >= 0:
            raise BlowUp(model.groups[g].name, int(np.argmax(self.biomass[g])), self.month)
        if self._tracer:
            self._tracer.advance(Clock(self.month, month, done))
        if self._monitor:
            self._monitor.add_month()
        self.month += 1
        if self.month == 0:
            self.take_frame()
            self.take_rows()

    def take_frame(self) -> Frame:
        """Each variable's maps, as means over the months since the last call."""
        frame = self._tally.take_frame()
        capacity = self._fishery.take_capacity() if self._fishery else None
        self._accounts.add_to(frame, capacity, max(self.month - 1, 0))
        for population in self._recorded:
            for name, (columns, maps) in population.take_frame().items():
                others, other_maps = frame.get(name, ([], maps[:0]))
                frame[name] = [*others, *columns], np.vstack([other_maps, maps])
        if self._monitor:
            self.wholes = {"indicators": self._monitor.add_to(frame)}
        return frame

    def take_rows(self) -> list[tuple[str, Arrays]]:
        """The populations' tables, by name and column, since the last call."""
        return [table for population in self._recorded for table in population.take_rows().items()]

    def snapshot(self) -> Arrays:
        """Everything that `restore` needs to carry on exactly. The arrays are good until the next step."""
        populations = joined([population.snapshot() for population in self.populations])
        return self._carried() | populations | {"month": np.array(self.month)}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a snapshot of a simulation of the same model."""
        for name, array in self._carried().items():
            array[:] = snapshot[name]
        for number, population in enumerate(self.populations):
            population.restore(own_part(snapshot, number))
        self._stepper.resume()
        if self._fishery:
            self._fishery.resume()
        self.month = int(snapshot["month"])

    def _carried(self) -> Arrays:
        state = self._state._asdict()
        arrays = {
            name: array for name, array in state.items() if name in _CARRIED or name.startswith("summed")
        }
        arrays |= {"means": self._tally.means, "months": self._tally.months}
        arrays |= self._effort.carried() | {"eggs": self._recruitment.eggs}
        if self._fishery:
            arrays |= self._fishery.carried()
        if self._monitor:
            arrays |= self._monitor.carried()
        if self._mixing:
            arrays |= {"numbers": self._mixing.cohorts.numbers, "weights": self._mixing.cohorts.weights}
        if self._movement:
            arrays |= {"fitness": self._movement.fitness, "usual_fitness": self._movement.usual_fitness}
        if self._tracer:
            arrays |= self._tracer.carried()
        return arrays | self._stepper.carried()
